import type { Conflict, Placement, Queue, QueueItem } from '../../../schemas/queue.ts';
import { type Collisions, collisionsOf, resolutionOf } from './conflicts.ts';
import type { QueueEntry } from './entry.ts';
import { append } from './graph.ts';
import { type Member, membersOf } from './member.ts';
import { blockedReason, QUEUE_PAUSED } from './reasons.ts';
import { sequenceOf } from './sequence.ts';
import { footingOf, stackHeights } from './stacks.ts';
import { type Standstill, standstillOf } from './standstill.ts';

interface Surroundings {
  /** Declared dependencies, as written, that are neither in the queue nor done, each with the words for why. */
  unfinished: ReadonlyMap<string, string>;
  /** Nothing further starts. */
  paused: boolean;
}

function listConflicts(collisions: Map<Member, Collisions>, { parked, disputes }: Standstill): Conflict[] {
  const disputed = new Map<Member, Member[]>();
  for (const { first, second } of disputes) append(disputed, second, first);
  const conflicts: Conflict[] = [];
  for (const [second, earlier] of collisions) {
    for (const [first, clashes] of earlier) {
      const resolution = disputed.get(second)?.includes(first) ? null : resolutionOf(first, second, parked);
      for (const clash of clashes) {
        conflicts.push({ first: first.entry.id, second: second.entry.id, ...clash, resolution });
      }
    }
  }
  return conflicts;
}

/**
 * Started work stays on its parent. Once that has left the queue, it moves to what is left of the stack below, or to
 * the base branch.
 */
function placeStarted(member: Member, predecessors: Member[], height: number): Placement {
  if (!member.parent && member.entry.stackOn !== null) {
    const footing = footingOf(member.entry, predecessors, height);
    if ('parent' in footing) member.parent = footing.parent;
  }
  return { kind: 'go', stackOn: member.parent?.entry.id ?? null };
}

function placeWaiting(member: Member, predecessors: Member[], collisions: Collisions, paused: boolean): Placement {
  const footing = footingOf(member.entry, predecessors, 1);
  if ('parent' in footing) {
    return paused ? { kind: 'wait', reason: QUEUE_PAUSED } : { kind: 'go', stackOn: footing.parent?.entry.id ?? null };
  }
  const declared = new Set(member.dependencies);
  const blockers = footing.blockers.map((other) => ({
    entry: other.entry,
    clash: declared.has(other) ? null : (collisions.get(other)?.[0] ?? null),
  }));
  return { kind: 'wait', reason: blockedReason(blockers, footing.obstacle) };
}

/** One repository's queue: its order, its conflicts, and what each issue may do now. */
export function formQueue(entries: readonly QueueEntry[], { unfinished, paused }: Surroundings): Queue {
  const sequence = sequenceOf(membersOf(entries));
  const standstill = standstillOf(sequence, unfinished);
  const { parked, placements, disputes } = standstill;
  const order = sequence.members.toSorted((a, b) => Number(parked.has(a)) - Number(parked.has(b)));
  const collisions = collisionsOf(order, disputes);
  const heights = stackHeights(order);

  const items = new Map<Member, QueueItem>();
  for (const [member, earlier] of collisions) {
    const linked = new Set([...(member.parent ? [member.parent] : []), ...member.dependencies, ...earlier.keys()]);
    const predecessors = [...linked].filter((other) => items.has(other));
    const placement = member.started
      ? placeStarted(member, predecessors, heights.get(member) ?? 1)
      : (placements.get(member) ?? placeWaiting(member, predecessors, earlier, paused));
    const group = 1 + predecessors.reduce((latest, other) => Math.max(latest, items.get(other)?.group ?? 0), 0);
    const { id, label, title, priority, stage } = member.entry;
    const after = predecessors.map((other) => other.entry.id);
    items.set(member, { id, label, title, priority, stage, group, after, placement });
  }
  return { items: [...items.values()], conflicts: listConflicts(collisions, standstill) };
}
