import type { Repository } from '../../../schemas/repository.ts';
import type { QueueEntry } from '../../domain/queue/entry.ts';
import { planTrain, type Seat, type TrainDecision, trainOf, unmerged } from '../../domain/train/plan-train.ts';
import type { Mirror } from '../../git/mirror.ts';
import { dispatch } from '../../store/dispatch.ts';
import { findIssue, hasLanded } from '../../store/issues.ts';
import { openMirror, type Services } from '../services.ts';

/** As GitHub would merge it: from git's own merge base, and with no union of changelogs. */
async function conflictsWithBase(mirror: Mirror, { car }: Seat, base: string): Promise<boolean> {
  if (car.base === base) return false;
  await mirror.ensureCommit(car.head);
  const from = await mirror.mergeBase(base, car.head);
  return from === null || (await mirror.mergeTrees(from, base, car.head)).conflicts.length > 0;
}

/** Whether its user has merged or deleted a local branch, or has made it their own with further commits. */
async function hasLeft(mirror: Mirror, { branch, published }: QueueEntry, base: string): Promise<boolean> {
  if (!branch || !published || (await mirror.fetchBranch(branch)) !== published.head) return true;
  if (await mirror.isAncestor(published.head, base)) return true;
  return (await mirror.mergeTrees(published.base, base, published.head)).tree === (await mirror.treeOf(base));
}

/** The local branches that belong in a train on this base. The user may have checked out another line of work. */
async function sortLocalBranches(
  mirror: Mirror,
  entries: QueueEntry[],
  base: string,
): Promise<{ kept: QueueEntry[]; left: string[] }> {
  const [kept, left]: [QueueEntry[], string[]] = [[], []];
  const elsewhere = new Set<string>();
  for (const { entry, car } of trainOf(entries).filter(({ entry }) => entry.finished)) {
    if (await hasLeft(mirror, entry, base)) left.push(entry.id);
    else if (
      entry.parents.length === 0
        ? !(await mirror.isAncestor(car.base, base))
        : car.parents.some((id) => elsewhere.has(id))
    ) {
      elsewhere.add(entry.id);
    }
  }
  kept.push(...entries.filter(({ id }) => !left.includes(id) && !elsewhere.has(id)));
  return { kept, left };
}

async function decide(
  services: Services,
  mirror: Mirror,
  all: QueueEntry[],
  baseBranch: string,
): Promise<TrainDecision[]> {
  const { db } = services.store;
  const base = await mirror.fetchBranch(baseBranch);
  if (!base) return [];
  const { kept: entries, left } = await sortLocalBranches(mirror, all, base);
  const baseTree = await mirror.treeOf(base);
  const [next] = unmerged(trainOf(entries), baseTree);
  const nextConflicts = next !== undefined && !next.entry.finished && (await conflictsWithBase(mirror, next, base));

  const queued = new Set(entries.map(({ id }) => id));
  const landed = new Set<string>();
  for (const id of new Set(entries.flatMap(({ parents }) => parents.map((parent) => parent.id)))) {
    const parent = queued.has(id) ? null : await findIssue(db, id);
    if (parent && (await hasLanded(db, parent))) landed.add(id);
  }
  const absent = new Set(entries.map(({ id }) => id).filter((id) => services.attends?.(id) === false));
  const leaving = left.map((id): TrainDecision => ({ id, event: { type: 'train-left' } }));
  return [...leaving, ...planTrain(entries, { base, baseTree, nextConflicts, landed, absent })];
}

/** Observes each base branch, and tells the issues of its train what follows from that. */
export async function advanceTrains(services: Services, repository: Repository, entries: QueueEntry[]): Promise<void> {
  const concerned = entries.filter(({ ready, train, parents, finished }) => {
    return !finished && (ready !== null || train.status !== 'out' || parents.length > 0);
  });
  for (const baseBranch of new Set(concerned.map((entry) => entry.baseBranch))) {
    const train = entries.filter((entry) => entry.baseBranch === baseBranch);
    for (const { id, event } of await decide(services, await openMirror(services, repository), train, baseBranch)) {
      await dispatch(services.store, id, event, { actor: 'swell' });
    }
  }
}
