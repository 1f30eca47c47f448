import type { Repository } from '../../../schemas/repository.ts';
import type { QueueEntry } from '../../domain/queue/queue-entry.ts';
import { decideMerge } from '../../domain/train/merge-requests.ts';
import { isNextTested, planTrain, type Seat, trainOf, unmerged } from '../../domain/train/plan-train.ts';
import type { Mirror } from '../../git/mirror.ts';
import { dispatch } from '../../store/dispatch.ts';
import { findIssue, hasLanded } from '../../store/issue-documents.ts';
import { openMirror, type Services } from '../services.ts';
import { continueMerging } from './merge-on-command.ts';

const SWELL = { actor: 'swell' };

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
  return (await mirror.mergeTrees(published.base, base, published.head)).tree === (await mirror.readTreeId(base));
}

/** Leaves out the local branches that have left the train, or belong to a line of work that is not checked out. */
export async function withoutDepartedBranches(
  { store }: Services,
  mirror: Mirror,
  entries: QueueEntry[],
  base: string,
): Promise<QueueEntry[]> {
  const finished = new Map(entries.filter((entry) => entry.finished).map((entry) => [entry.id, entry]));
  const isElsewhere = async ({ parents, published }: QueueEntry): Promise<boolean> => {
    if (parents.length === 0) return published !== null && !(await mirror.isAncestor(published.base, base));
    const below = parents.flatMap(({ id }) => finished.get(id) ?? []);
    return (await Promise.all(below.map(isElsewhere))).includes(true);
  };
  const kept: QueueEntry[] = [];
  for (const entry of entries) {
    if (entry.finished && (await hasLeft(mirror, entry, base)))
      await dispatch(store, entry.id, { type: 'train-left' }, SWELL);
    else if (!entry.finished || !(await isElsewhere(entry))) kept.push(entry);
  }
  return kept;
}

async function loadLanded({ store }: Services, entries: QueueEntry[]): Promise<Set<string>> {
  const queued = new Set(entries.map(({ id }) => id));
  const landed = new Set<string>();
  for (const id of new Set(entries.flatMap(({ parents }) => parents.map((parent) => parent.id)))) {
    const parent = queued.has(id) ? null : await findIssue(store.db, id);
    if (parent && (await hasLanded(store.db, parent))) landed.add(id);
  }
  return landed;
}

async function advanceTrain(
  services: Services,
  repository: Repository,
  all: QueueEntry[],
  baseBranch: string,
): Promise<void> {
  const mirror = await openMirror(services, repository);
  const base = await mirror.fetchBranch(baseBranch);
  if (!base) return;
  const entries = await withoutDepartedBranches(services, mirror, all, base);
  const baseTree = await mirror.readTreeId(base);
  const train = unmerged(trainOf(entries), baseTree);
  const [next] = train;
  const nextConflicts = next !== undefined && !next.entry.finished && (await conflictsWithBase(mirror, next, base));
  const landed = await loadLanded(services, entries);
  const absent = new Set(entries.map(({ id }) => id).filter((id) => services.attends?.(id) === false));
  for (const { id, event } of planTrain(entries, { base, baseTree, nextConflicts, landed, absent })) {
    await dispatch(services.store, id, event, SWELL);
  }

  const merging = decideMerge(entries, train, !nextConflicts && isNextTested(train, baseTree), Date.now());
  if (merging && repository.kind === 'github') await continueMerging(services, repository, entries, merging);
}

/** Observes each base branch, and tells the issues of its train what follows from that. */
export async function advanceTrains(services: Services, repository: Repository, entries: QueueEntry[]): Promise<void> {
  const concerned = entries.filter(({ ready, train, parents, finished, merge }) => {
    return !finished && (ready !== null || train.status !== 'out' || parents.length > 0 || merge !== null);
  });
  for (const baseBranch of new Set(concerned.map((entry) => entry.baseBranch))) {
    const own = entries.filter((entry) => entry.baseBranch === baseBranch);
    await advanceTrain(services, repository, own, baseBranch);
  }
}
