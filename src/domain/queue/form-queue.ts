import type { Conflict, Placement, Queue, QueueItem } from '../../../schemas/queue.ts';
import { type Claim, type Clash, clashOf, type Resource } from './claims.ts';
import { type Collisions, collisionsOf, resolutionOf } from './conflicts.ts';
import { type Member, membersOf } from './member.ts';
import { append } from './ordered-groups.ts';
import type { QueueEntry } from './queue-entry.ts';
import { blockedReason, QUEUE_PAUSED } from './reasons.ts';
import { type Sequence, sequenceOf } from './sequence.ts';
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

/** For each issue, the earlier ones that create or delete a file that it changes too. These conflict for certain. */
function certainConflicts(order: readonly Member[]): Map<Member, Map<Member, Clash>> {
  const users = new Map<Resource, Record<NonNullable<Claim['action']>, { member: Member; claim: Claim }[]>>();
  const all = new Map<Member, Map<Member, Clash>>();
  for (const member of order) {
    const found = new Map<Member, Clash>();
    for (const claim of member.claims) {
      if (!claim.action || claim.resource.claimants === 1) continue;
      const earlier = users.get(claim.resource) ?? { create: [], modify: [], delete: [] };
      users.set(claim.resource, earlier);
      const rivals = [...earlier.create.slice(-1), ...earlier.delete.slice(-1)];
      if (claim.action !== 'modify') rivals.push(...earlier.modify.splice(0));
      for (const rival of rivals) found.set(rival.member, clashOf(rival.claim, claim));
      if (!isStalled(member)) earlier[claim.action].push({ member, claim });
    }
    if (found.size > 0) all.set(member, found);
  }
  return all;
}

/** It has nothing to build on, and will not by itself. Only what declared a dependency on it waits for it. */
function isStalled({ entry }: Member): boolean {
  return entry.halted !== null && entry.published === null;
}

/** What has to be ready before an issue starts, each with its conflict; null for a declared dependency. */
function predecessorsOf(
  member: Member,
  collisions: Collisions,
  certain?: Map<Member, Clash>,
): Map<Member, Clash | null> {
  const predecessors = new Map<Member, Clash | null>();
  for (const [other, clashes] of collisions) {
    const clash = waitsForMerges(member) ? clashes[0] : clashes.find(({ severity }) => severity === 'high');
    if (clash && !isStalled(other)) predecessors.set(other, clash);
  }
  for (const [other, clash] of certain ?? []) predecessors.set(other, clash);
  for (const other of [...member.dependencies, ...member.parents]) predecessors.set(other, null);
  return predecessors;
}

/** A local branch is merged by hand, at a time that Swell does not hear of. */
function waitsForMerges({ entry }: Member): boolean {
  return entry.onConflict === 'wait' && entry.number !== null;
}

function go(parents: string[]): Placement {
  return { kind: 'go', stackOn: parents.at(-1) ?? null, parents };
}

function waitFor(member: Member, predecessors: Map<Member, Clash | null>, sequence: Sequence): Placement | null {
  const until = waitsForMerges(member) ? 'merged' : 'ready';
  const blockers = [...predecessors]
    .filter(([{ entry }]) => until === 'merged' || entry.published === null || entry.changing)
    .map(([other, clash]) => {
      const tied = clash?.severity === 'high' && other.entry.priority === member.entry.priority;
      return { entry: other.entry, clash, byApproval: tied && !sequence.dictates(other, member) };
    });
  return blockers.length > 0 ? { kind: 'wait', reason: blockedReason(blockers, until) } : null;
}

/**
 * One repository's queue: its order, its conflicts, and what each issue may do now. A predicted conflict only
 * orders issues. Whether one has to build on another is for the merge train to observe.
 */
export function formQueue(entries: readonly QueueEntry[], { unfinished, paused }: Surroundings): Queue {
  const sequence = sequenceOf(membersOf(entries));
  const standstill = standstillOf(sequence, unfinished);
  const { parked, placements, disputes } = standstill;
  const order = sequence.members.toSorted((a, b) => Number(parked.has(a)) - Number(parked.has(b)));
  const collisions = collisionsOf(order, disputes);
  const certain = certainConflicts(order);

  const items = new Map<Member, QueueItem>();
  for (const [member, earlier] of collisions) {
    const predecessors = predecessorsOf(
      member,
      member.started ? new Map() : earlier,
      member.started ? undefined : certain.get(member),
    );
    const ahead = [...predecessors.keys()].filter((other) => items.has(other));
    const needed = ahead.filter((other) => predecessors.get(other) === null || certain.get(member)?.has(other));
    const start = (): Placement =>
      paused ? { kind: 'wait', reason: QUEUE_PAUSED } : go(needed.map(({ entry }) => entry.id));
    const placement = member.started
      ? go(member.parents.map(({ entry }) => entry.id))
      : (placements.get(member) ?? waitFor(member, predecessors, sequence) ?? start());
    const group = 1 + ahead.reduce((latest, other) => Math.max(latest, items.get(other)?.group ?? 0), 0);
    const { id, label, title, priority, stage, halted } = member.entry;
    const after = ahead.map((other) => other.entry.id);
    items.set(member, { id, label, title, priority, stage, halted, group, after, placement });
  }
  return { items: [...items.values()], conflicts: listConflicts(collisions, standstill) };
}
