import type { QueueEntry } from '../queue/queue-entry.ts';
import type { Seat } from './plan-train.ts';

/** How long a request waits for required checks and reviews. */
const PATIENCE_MS = 24 * 3600_000;

export type MergeDecision =
  { kind: 'merge'; seat: Seat } | { kind: 'stop'; entry: QueueEntry; reason: string } | { kind: 'wait' };

function obstacleOf({ merge, changeId, halted, train }: QueueEntry, isMember: boolean, now: number): string | null {
  if (merge?.changeId !== changeId) return 'It has changed since the merge was asked for.';
  if ('reason' in train) return train.reason;
  if (!isMember) return 'It is no longer in the merge train.';
  if (halted === 'paused' || halted === 'failed') return `Its work is ${halted}.`;
  return now - merge.at > PATIENCE_MS ? "GitHub's required checks and reviews were not met within a day." : null;
}

/**
 * What to do about the merges that a maintainer asked for; null without any. Those lead the train, and `nextIsTested`
 * says that the first passed on the base as it is now.
 */
export function decideMerge(
  entries: readonly QueueEntry[],
  train: Seat[],
  nextIsTested: boolean,
  now: number,
): MergeDecision | null {
  const asked = entries.filter(({ merge }) => merge !== null);
  if (asked.length === 0) return null;
  const [next] = train;
  // Those ahead of an obstacle are still merged.
  const entry = next?.entry.merge ? next.entry : asked.find((each) => !train.some((seat) => seat.entry === each));
  const reason = entry && obstacleOf(entry, entry === next?.entry, now);
  if (entry && reason) return { kind: 'stop', entry, reason };
  const ready = next?.entry.merge && nextIsTested && !next.entry.changing && next.entry.parents.length === 0;
  return ready ? { kind: 'merge', seat: next } : { kind: 'wait' };
}
