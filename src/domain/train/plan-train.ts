import { createHash } from 'node:crypto';
import type { TrainEvent } from '../../../schemas/event.ts';
import type { Car, TrainPlace } from '../../../schemas/train.ts';
import { matching } from '../path-matcher.ts';
import type { QueueEntry } from '../queue/queue-entry.ts';
import { withAncestors } from './try-place.ts';

export interface Seat {
  entry: QueueEntry;
  car: Car;
}

/** What was observed of the repository. */
export interface TrainFacts {
  base: string;
  baseTree: string;
  /** GitHub cannot merge the next pull request as it is. */
  nextConflicts: boolean;
  /** Parents that have left the queue by reaching the base. */
  landed: ReadonlySet<string>;
  /** Issues whose jobs no process takes at present. */
  absent: ReadonlySet<string>;
}

export interface TrainDecision {
  id: string;
  event: TrainEvent;
}

type Ranked = Seat & { isAsked: boolean; position: number; depth: number };

/**
 * The train in merge order: by the time of joining, each after its parents, and first those that Swell was asked to
 * merge. An issue whose parent is outside the train is outside it too.
 */
export function trainOf(entries: readonly QueueEntry[]): Seat[] {
  const byId = new Map(entries.map((entry) => [entry.id, entry]));
  const seats = new Map<string, Ranked | null>();
  const seat = (entry: QueueEntry): Ranked | null => {
    const { id, train, published } = entry;
    if (seats.has(id)) return seats.get(id) ?? null;
    seats.set(id, null);
    if (train.status !== 'member' || !published) return null;
    const parents = entry.parents.flatMap((parent) => byId.get(parent.id) ?? []).map(seat);
    if (!parents.every((parent) => parent !== null)) return null;
    const { label, base, head } = published;
    const seated = {
      entry,
      car: { id, label, base, head, parents: parents.map(({ car }) => car.id) },
      position: Math.max(train.position, ...parents.map(({ position }) => position)),
      isAsked: entry.merge !== null && parents.every(({ isAsked }) => isAsked),
      depth: Math.max(0, ...parents.map(({ depth }) => depth + 1)),
    };
    seats.set(id, seated);
    return seated;
  };
  return entries
    .flatMap((entry) => seat(entry) ?? [])
    .sort(
      (a, b) =>
        Number(b.isAsked) - Number(a.isAsked) ||
        a.position - b.position ||
        a.depth - b.depth ||
        a.car.id.localeCompare(b.car.id),
    );
}

/** The base can show a merge before the pull request's own event says so. */
export function unmerged(members: Seat[], baseTree: string): Seat[] {
  const merged = members.findLastIndex(
    ({ entry: { train } }) => train.status === 'member' && train.test.tree === baseTree && train.test.onto !== baseTree,
  );
  return members.slice(merged + 1);
}

/** The key of each place, from the first to the one behind the last member. */
function placeKeys(members: Seat[], baseTree: string): string[] {
  const hash = createHash('sha256').update(baseTree);
  return [baseTree, ...members.map(({ car }) => hash.update(car.head).copy().digest('hex'))];
}

/** Whether each member's test still speaks of the tree that merging in order would give. */
function testedInPlace(members: Seat[], keys: string[], baseTree: string): boolean[] {
  let tip: string | null = baseTree;
  return members.map(({ entry: { train, published } }, index) => {
    const test = train.status === 'member' && train.test.subject === published?.tree ? train.test : null;
    const holds = test !== null && (test.key === keys[index] || test.onto === tip);
    tip = holds ? test.tree : null;
    return holds;
  });
}

/** Whether the first member's green check is about the base as it is. */
export function isNextTested(members: Seat[], baseTree: string): boolean {
  const next = members.slice(0, 1);
  return (testedInPlace(next, placeKeys(next, baseTree), baseTree)[0] ?? false) && !isPending(next[0]?.entry);
}

/** A branch moves when a parent's change differs or is withdrawn, and when the last of them has merged. */
function lostFooting(entry: QueueEntry, byId: Map<string, QueueEntry>, { landed }: TrainFacts): boolean {
  const { parents, train } = entry;
  if (entry.moving || entry.stage === 'waiting' || entry.number === null) return false;
  if (train.status === 'blocked') return train.needs.every((id) => !byId.has(id));
  const differs = parents.some(({ id, changeId }) => {
    const parent = byId.get(id);
    return parent ? parent.changeId !== changeId : !landed.has(id);
  });
  return differs || (parents.length > 0 && parents.every(({ id }) => !byId.has(id)));
}

function isPending(entry: QueueEntry | undefined): boolean {
  return entry?.train.status === 'member' && entry.train.pending;
}

/** Adapting it now would be wasted if a change to the same files is about to join. */
function sharesFiles(entry: QueueEntry, adapting: QueueEntry[]): boolean {
  const paths = new Set(entry.files.map(({ path }) => path));
  const shared = adapting.flatMap(({ files }) => files.filter(({ path }) => paths.has(path)));
  if (shared.length === 0) return false;
  const isUnion = matching(
    entry.union.map((glob) => `**/${glob}`),
    { anyCase: true },
  );
  return !shared.every(({ path }) => isUnion(path));
}

/** What has to happen for the issues of one base branch to be a train in which each member was tested in its place. */
export function planTrain(entries: readonly QueueEntry[], facts: TrainFacts): TrainDecision[] {
  const { base, baseTree, absent } = facts;
  const byId = new Map(entries.map((entry) => [entry.id, entry]));
  const members = unmerged(trainOf(entries), baseTree);
  const cars = members.map(({ car }) => car);
  const keys = placeKeys(members, baseTree);
  const tested = testedInPlace(members, keys, baseTree);
  const indexOf = new Map(members.map(({ car }, index) => [car.id, index]));
  const decisions = new Map<string, TrainEvent>();
  const awaitsParent = ({ parents }: QueueEntry): boolean =>
    withAncestors(
      cars,
      parents.map(({ id }) => id),
    ).some(({ id }) => isPending(byId.get(id)));
  const place = (entry: QueueEntry, index: number, head: TrainPlace['head']): void => {
    const key = keys[index] ?? '';
    // A check before a push is left to finish, or a busy base would keep the issue out for ever.
    const running = entry.testing && (entry.testing.key === key || entry.testing.head === 'unpublished');
    if (running || decisions.has(entry.id) || awaitsParent(entry)) return;
    const ahead = cars.slice(0, index);
    decisions.set(entry.id, { type: 'train-placed', place: { key, base, baseTree, ahead, head } });
  };

  const holdsTurn = ({ id, testing, train, published, changing, ready }: QueueEntry): boolean =>
    !indexOf.has(id) && (testing !== null || (train.status === 'member' && !published && changing && !ready));
  for (const entry of entries) {
    if (absent.has(entry.id) && holdsTurn(entry)) decisions.set(entry.id, { type: 'train-left' });
    else if (lostFooting(entry, byId, facts)) decisions.set(entry.id, { type: 'parents-changed' });
  }

  const present = entries.filter(({ id }) => !absent.has(id) && !decisions.has(id));
  const adapting = present.filter((entry) => entry.train.status === 'adapting' && entry.changing && !entry.ready);
  const parentsOutside = ({ parents }: QueueEntry): QueueEntry[] =>
    parents.flatMap(({ id }) => (indexOf.has(id) ? [] : (byId.get(id) ?? [])));
  const isOnItsWay = (entry: QueueEntry): boolean =>
    !absent.has(entry.id) && (entry.changing || entry.ready !== null) && parentsOutside(entry).every(isOnItsWay);
  const entrants: QueueEntry[] = [];
  for (const entry of present) {
    if (!entry.ready) continue;
    const index = indexOf.get(entry.id);
    const outside = parentsOutside(entry);
    if (entry.number === null && entry.parents.some(({ id }) => !indexOf.has(id)))
      decisions.set(entry.id, { type: 'train-bypassed' });
    else if (index !== undefined) place(entry, index, entry.ready.head);
    else if (outside.length === 0) entrants.push(entry);
    else if (entry.ready.head === 'unpublished' && !outside.every(isOnItsWay)) {
      decisions.set(entry.id, { type: 'train-bypassed' });
    }
  }

  // One joins at a time, so that each is checked behind all that are ahead of it.
  const isAdapted = ({ train }: QueueEntry): number => Number(train.status === 'adapting');
  const joining = present.some(holdsTurn);
  const [entrant] = entrants
    .filter((entry) => !awaitsParent(entry) && (isAdapted(entry) || !sharesFiles(entry, adapting)))
    .sort((a, b) => isAdapted(b) - isAdapted(a) || (a.ready?.since ?? 0) - (b.ready?.since ?? 0));
  if (!joining && entrant?.ready) place(entrant, members.length, entrant.ready.head);

  // Whoever joins checks the tip too.
  const settled = !joining && !entrant && decisions.size === 0 && members.every(({ entry }) => !entry.changing);
  for (const [index, { entry }] of members.entries()) {
    const { train, published } = entry;
    if (train.status !== 'member' || !published || decisions.has(entry.id)) continue;
    // A local branch belongs to its user, and a head that has its place is about to be pushed.
    if (entry.finished || (entry.changing && train.test.subject !== published.tree)) continue;
    // Its parent has merged, and the event that says so is about to move it.
    if (index === 0 && parentsOutside(entry).length > 0) continue;
    const isStranded = facts.nextConflicts || published.target !== entry.baseBranch;
    if (index === 0 && (isStranded || entry.moving)) {
      const due = entry.halted || (train.pending ? !entry.changing : isStranded || !tested[0]);
      if (due) decisions.set(entry.id, { type: 'train-outdated' });
    } else if (!entry.ready && (!tested[index] || train.pending)) {
      const due = index === 0 || train.pending || (settled && index === members.length - 1);
      if (due) place(entry, index, 'published');
    }
  }
  return [...decisions].map(([id, event]) => ({ id, event }));
}
