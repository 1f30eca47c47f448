import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { openWire } from '../../src/host/ssh/wire.ts';

test("a message for an SSH host arrives whole, with Unicode's line separators in it", async () => {
  const cable = new PassThrough();
  const [sent, received] = [[] as string[], [] as string[]];
  cable.on('data', (chunk) => sent.push(String(chunk)));
  const wire = openWire(cable, cable, (json) => received.push(json));
  const message = { output: 'one\u2028two\u2029three\r\nfour' };
  wire.send(message);
  cable.end();
  await wire.closed;
  expect(received.map((json) => JSON.parse(json))).toEqual([message]);
  // The other end may be a newer Node than this one.
  expect(sent.join('')).not.toMatch(/[\u2028\u2029]/);
});
