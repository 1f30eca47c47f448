import { afterEach, expect, test, vi } from 'vitest';
import { Pace } from '../../src/github/pace.ts';

afterEach(() => vi.useRealTimers());

test('writes are one spacing apart and notifying ones three, while reads never wait', async () => {
  vi.useFakeTimers();
  const pace = new Pace(1000);
  const start = performance.now();
  const kinds = ['write', 'notifying', 'notifying', 'read', 'write'] as const;
  const times = Promise.all(kinds.map((kind) => pace.admit(kind).then(() => performance.now() - start)));
  await vi.runAllTimersAsync();
  expect(await times).toEqual([0, 2000, 5000, 0, 1000]);
});

test('a write that waited its turn is refused when a limit came meanwhile, and goes once that has passed', async () => {
  vi.useFakeTimers();
  const pace = new Pace(1000);
  await pace.admit('write');
  const waiting = pace.admit('write').catch((error) => error);
  await vi.advanceTimersByTimeAsync(0);
  await pace.closeFor(30);
  await vi.advanceTimersByTimeAsync(1000);
  expect(await waiting).toMatchObject({ name: 'TransientError', retryAfterSeconds: 29 });
  await vi.advanceTimersByTimeAsync(29_000);
  await expect(pace.admit('write')).resolves.toBeUndefined();
});

test("an installation is busy once half of the hour's writes are used, until that hour has passed", async () => {
  vi.useFakeTimers();
  const pace = new Pace(1000);
  const writes = Array.from({ length: 250 }, () => pace.admit('write'));
  await vi.advanceTimersByTimeAsync(200_000);
  expect(pace.isBusy).toBe(false);
  await vi.advanceTimersByTimeAsync(50_000);
  await Promise.all(writes);
  expect(pace.isBusy).toBe(true);
  await vi.advanceTimersByTimeAsync(3_600_000);
  expect(pace.isBusy).toBe(false);
});
