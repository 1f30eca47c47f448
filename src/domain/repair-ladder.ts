import type { TaskAnswer } from '../../schemas/answers.ts';
import type { Config } from '../../schemas/config.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { shorten } from '../intake/shorten.ts';

const TRY_CHARS = 3 * LIMITS.findingsChars;

/** The first repair stays in the task's conversation. Each later one starts anew, free of its wrong ideas. */
export function startsAfresh(round: number): boolean {
  return round > 1;
}

/** The model that takes the engineer's place in a round, if one does. */
export function escalation(round: number, { repair_rounds, models }: Config): string | undefined {
  return round > 0 && round >= repair_rounds ? models.escalate : undefined;
}

/** The round after one that failed; null if there is none. After one that changed nothing, only another model is tried. */
export function nextRound(round: number, changed: boolean, { repair_rounds, models }: Config): number | null {
  if (round >= repair_rounds) return null;
  if (changed) return round + 1;
  return models.escalate ? repair_rounds : null;
}

/** What one round tried, in the agent's own words; null if it said nothing. */
export function tryText(round: number, { findings, ruled_out = [] }: TaskAnswer): string | null {
  const said = [findings.trim(), ruled_out.length > 0 && `Ruled out: ${ruled_out.join('; ')}`]
    .filter(Boolean)
    .join(' ');
  return said ? `${round === 0 ? 'First try' : `Repair round ${round}`}: ${shorten(said, TRY_CHARS)}` : null;
}
