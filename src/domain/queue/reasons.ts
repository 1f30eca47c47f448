import type { Clash } from './claims.ts';
import type { QueueEntry } from './queue-entry.ts';

// Each change of a reason edits a comment, so none of them holds a position or a count.

const MAX_NAMED = 3;
const MAX_CAUSE_CHARS = 200;

export const QUEUE_PAUSED = 'Waits because the queue is paused.';

function listOf<Item>(items: readonly Item[], name: (item: Item) => string): string {
  const names = items.slice(0, MAX_NAMED).map(name);
  if (items.length > MAX_NAMED) names.push('others');
  const last = names.pop() ?? '';
  return names.length > 0 ? `${names.join(', ')} and ${last}` : last;
}

function causeOf({ reason }: Clash): string {
  const cause = reason.replace(/\s+/g, ' ').trim().replace(/\.$/, '');
  return cause.length > MAX_CAUSE_CHARS ? `${[...cause].slice(0, MAX_CAUSE_CHARS).join('')}…` : cause;
}

export function suspendedReason(entry: QueueEntry): string {
  return entry.halted === 'failed' ? 'Waits to be retried.' : 'Waits to be resumed.';
}

export function unfinishedOpening(reference: string): string {
  return `Waits for ${reference}, which it depends on: `;
}

export function unfinishedReason(reference: string, why: string): string {
  return `${unfinishedOpening(reference)}${why.replace(/\.$/, '')}.`;
}

export function cycleReason(entry: QueueEntry, cycle: readonly QueueEntry[]): string {
  const remedy =
    entry.number === null
      ? 'Remove one of the dependencies, or cancel one of the issues.'
      : 'Comment "/swell after none" on the one that should go first, or "/swell cancel" on one of them.';
  return `${listOf(cycle, ({ label }) => label)} depend on each other in a cycle. ${remedy}`;
}

export function disputeReason(entry: QueueEntry, other: QueueEntry, clash: Clash): string {
  const remedy =
    entry.number === null
      ? 'Make one depend on the other, or give them different priorities.'
      : `Comment "/swell after ${other.label}" here to go second, or "/swell after ${entry.label}" on ${other.label} ` +
        'to go first, or give them different priorities with "/swell priority 1".';
  return `Conflicts with ${other.label} (${causeOf(clash)}), and nothing says which goes first. ${remedy}`;
}

export interface Blocker {
  entry: QueueEntry;
  /** Null for a declared dependency. */
  clash: Clash | null;
  /** No rule settled the order, and nobody was there to ask. */
  byApproval: boolean;
}

const HALTS: Record<NonNullable<QueueEntry['halted']>, string> = {
  failed: 'it has failed',
  paused: 'it is paused',
  waiting: 'it is waiting',
  'needs-input': 'it needs a person',
};

function blockerName({ entry, clash, byApproval }: Blocker): string {
  const notes = [clash ? causeOf(clash) : 'a declared dependency'];
  if (byApproval) notes.push('no rule says which goes first, so the order of approval does');
  if (entry.halted) notes.push(HALTS[entry.halted]);
  return `${entry.label} (${notes.join('; ')})`;
}

export function blockedReason(blockers: readonly Blocker[], until: 'ready' | 'merged'): string {
  return `Waits for ${listOf(blockers, blockerName)}${until === 'merged' ? ' to merge' : ''}.`;
}
