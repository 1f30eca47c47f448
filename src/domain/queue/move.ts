import type { Queue, QueueItem } from '../../../schemas/queue.ts';
import { formQueue } from './form-queue.ts';
import type { QueueEntry } from './queue-entry.ts';
import { unfinishedOpening } from './reasons.ts';

type Ordering = Pick<QueueEntry, 'priority' | 'rank'>;

function dependsOn(entry: QueueEntry, other: QueueEntry): boolean {
  return entry.after.includes(other.id) || entry.after.includes(other.label);
}

function refusalOf(entry: QueueEntry, ahead: QueueEntry[], behind: QueueEntry[]): string | null {
  const { label } = entry;
  if (entry.stage !== 'waiting') return `${label} has started, and started work keeps its place.`;
  const needed = behind.find((other) => dependsOn(entry, other));
  if (needed) return `${label} depends on ${needed.label}, so it cannot go before it. Move ${needed.label} first.`;
  const running = behind.findLast((other) => other.stage !== 'waiting');
  if (running) return `${running.label} has started and keeps its place. Choose a position after it.`;
  const dependant = ahead.find((other) => other.stage === 'waiting' && dependsOn(other, entry));
  return dependant ? `${dependant.label} depends on ${label}, so ${label} cannot go after it.` : null;
}

/** Orderings just after one neighbour or just before the other; first those that leave the priority alone. */
function orderingsBetween(entry: QueueEntry, ahead: QueueEntry[], behind: QueueEntry[]): Ordering[] {
  const others = [...ahead, ...behind];
  const beside = ({ priority, rank }: QueueEntry, side: 1 | -1): Ordering => {
    const gap = others
      .filter((other) => other.priority === priority && (other.rank - rank) * side > 0)
      .reduce((least, other) => Math.min(least, Math.abs(other.rank - rank)), 2);
    return { priority, rank: rank + (side * gap) / 2 };
  };
  // The next issue may have been pulled forward by a dependant, whose ordering is then the one to beat.
  const strongest = behind.toSorted((a, b) => a.priority - b.priority || a.rank - b.rank).slice(0, 1);
  return [
    ...ahead.slice(-1).map((other) => beside(other, 1)),
    ...[...behind.slice(0, 1), ...strongest].map((other) => beside(other, -1)),
  ].sort((a, b) => Math.abs(a.priority - entry.priority) - Math.abs(b.priority - entry.priority));
}

/** The dependencies outside the queue that it was formed with, as far as they hold an issue back. */
function unfinishedIn(items: readonly QueueItem[], entries: Map<string, QueueEntry>): Map<string, string> {
  const unfinished = new Map<string, string>();
  for (const { id, placement } of items) {
    for (const reference of entries.get(id)?.after ?? []) {
      if (placement.kind === 'wait' && placement.reason.startsWith(unfinishedOpening(reference))) {
        unfinished.set(reference, 'it is not done');
      }
    }
  }
  return unfinished;
}

/** The priority and rank that put an issue at `position`, counted from 1, proved by forming the queue with them. */
export function moveInQueue(
  queue: Queue,
  entries: readonly QueueEntry[],
  id: string,
  position: number,
): Ordering | { refusal: string } {
  const byId = new Map(entries.map((entry) => [entry.id, entry]));
  const order = queue.items.flatMap((item) => byId.get(item.id) ?? []);
  const entry = order.find((other) => other.id === id);
  if (!entry) return { refusal: `${id} is not in the queue. An issue joins it when its plan is approved.` };
  if (!Number.isInteger(position) || position < 1 || position > order.length) {
    return { refusal: `There is no position ${position}. Choose one from 1 to ${order.length}.` };
  }
  if (order[position - 1] === entry) return { priority: entry.priority, rank: entry.rank };

  const others = order.filter((other) => other !== entry);
  const [ahead, behind] = [others.slice(0, position - 1), others.slice(position - 1)];
  const refusal = refusalOf(entry, ahead, behind);
  if (refusal) return { refusal };

  const surroundings = { unfinished: unfinishedIn(queue.items, byId), paused: false };
  const lands = (ordering: Ordering): boolean =>
    formQueue([...others, { ...entry, ...ordering }], surroundings).items[position - 1]?.id === id;
  return (
    orderingsBetween(entry, ahead, behind).find(lands) ?? {
      refusal:
        `No priority puts ${entry.label} at position ${position}: dependencies, conflicts or held issues fix the ` +
        'order there. Choose another position, or declare a dependency.',
    }
  );
}
