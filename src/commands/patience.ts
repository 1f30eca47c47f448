import type { Issue } from '../../schemas/issue.ts';
import { timeText } from '../render/layout.ts';
import { type Terminal, typed } from './terminal.ts';

const PATIENCE_MS = 5 * 60_000;

/**
 * Gives the function that decides whether a command in the foreground sits out an issue's wait. All its waits
 * together take five minutes at most. Each is announced once, with its time.
 */
export function patience(terminal: Pick<Terminal, 'warn'>): (issue: Issue) => boolean {
  const decided = new Map<string, boolean>();
  let [leftMs, coveredUntil] = [PATIENCE_MS, 0];
  return ({ id, suspension }) => {
    if (suspension?.kind !== 'waiting') return false;
    const { reason, until } = suspension;
    const known = decided.get(`${id} ${until}`);
    if (known !== undefined) return known;
    const furtherMs = Math.max(0, until - Math.max(Date.now(), coveredUntil));
    const stays = furtherMs <= leftMs;
    if (stays) [leftMs, coveredUntil] = [leftMs - furtherMs, Math.max(coveredUntil, until)];
    decided.set(`${id} ${until}`, stays);
    terminal.warn(
      stays ? `${id} waits until ${timeText(until)}. ${typed(reason)}` : `${id} can go on at ${timeText(until)}.`,
    );
    return stays;
  };
}
