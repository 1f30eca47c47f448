import { setTimeout as delay } from 'node:timers/promises';

/** Waits until `probe` gives something truthy, and returns it. */
export async function until<T>(what: string, probe: () => T | Promise<T>, timeoutMs = 300_000) {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    const value = await probe();
    if (value) return value as Exclude<NonNullable<T>, false>;
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
    await delay(50);
  }
}
