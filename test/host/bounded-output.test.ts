import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BoundedOutput } from '../../src/host/bounded-output.ts';

test('keeps a short output whole, and whole characters from both ends of a long one', () => {
  const texts = fc.string({ unit: fc.constantFrom('a', 'b', '\n', 'é', '€', '🌊'), maxLength: 600, size: 'max' });
  fc.assert(
    fc.property(texts, fc.integer({ min: 1, max: 700 }), fc.integer({ min: 200, max: 900 }), (text, step, limit) => {
      const bytes = Buffer.from(text);
      const output = new BoundedOutput(limit);
      for (let start = 0; start < bytes.length; start += step) output.add(bytes.subarray(start, start + step));
      const kept = output.text();
      expect(Buffer.byteLength(kept)).toBeLessThanOrEqual(limit);
      if (bytes.length <= limit) return void expect(kept).toBe(text);
      const [head, count, tail] = kept.split(/\n\[… (\d+) bytes left out …\]\n/) as [string, string, string];
      expect([text.startsWith(head), text.endsWith(tail), tail.length > 0]).toEqual([true, true, true]);
      expect(Buffer.byteLength(head + tail) + Number(count)).toBeGreaterThanOrEqual(bytes.length - 3);
    }),
    { seed: 1, numRuns: 300 },
  );
});
