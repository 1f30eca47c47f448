import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { observeSurface } from './surface.ts';

test('every command, flag, label, route, action, tool, metric, field and setting of b4c4eb2 is still there', async () => {
  const recorded = readFileSync(new URL('fixtures/b4c4eb2/surface.txt', import.meta.url), 'utf8')
    .trimEnd()
    .split('\n');
  const present = new Set(await observeSurface());
  expect(recorded.filter((fact) => !present.has(fact))).toEqual([]);
});
