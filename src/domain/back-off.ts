const SHORTEST_MS = 5000;
const LONGEST_MS = 5 * 60_000;

/**
 * When to try again after a fault that has lasted from `since`. It waits half as long as the fault has lasted, so it
 * needs no count of tries. `random` is in [0, 1), and keeps those who met one fault from coming back together.
 */
export function backOff(since: number, now: number, random: number): number {
  const wait = Math.min(LONGEST_MS, Math.max(SHORTEST_MS, (now - since) / 2));
  return Math.round(now + wait * (1 - random / 4));
}
