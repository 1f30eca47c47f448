import { isDeepStrictEqual } from 'node:util';
import type { ExternalEvent } from '../../../schemas/event.ts';
import type { Placement, Queue } from '../../../schemas/queue.ts';
import type { Repository } from '../../../schemas/repository.ts';
import { itsStateIs } from '../../../schemas/state-names.ts';
import { isInquiry } from '../../domain/inquiries.ts';
import { formQueue } from '../../domain/queue/form-queue.ts';
import { comparePeers } from '../../domain/queue/peers.ts';
import { isSuspended, type QueueEntry } from '../../domain/queue/queue-entry.ts';
import { isIssueOpen } from '../../github/issues-api.ts';
import { dispatch } from '../../store/dispatch.ts';
import { findIssue, findIssueByRef, hasLanded, queueEntries } from '../../store/issue-documents.ts';
import { readPause, saveQueue } from '../../store/queues.ts';
import { findRepository } from '../../store/repositories.ts';
import { appOf, type Services } from '../services.ts';
import { advanceTrains } from './advance-trains.ts';
import { scheduleBacklogIssue } from './backlog-issue.ts';

/** Why a declared dependency that is not in the queue is not done; null when it is. */
async function whyUnfinished(services: Services, repository: Repository, ref: string): Promise<string | null> {
  const known = await findIssueByRef(services.store.db, repository.id, ref);
  if (known && (await hasLanded(services.store.db, known))) return null;
  const idle = !known || known.adopted || ['registered', 'cancelled', 'completed'].includes(known.state);
  if (!idle) return 'it has no approved plan yet';
  if (repository.kind === 'local') return known && itsStateIs(known.state);
  const number = known?.number ?? Number(/^#(\d{1,9})$/.exec(ref)?.[1]);
  return number && (await isIssueOpen(appOf(services).client(repository), number)) ? 'it is still open' : null;
}

export async function currentQueue(
  services: Services,
  repository: Repository,
): Promise<{ queue: Queue; entries: QueueEntry[] }> {
  const { db } = services.store;
  const entries = await queueEntries(db, repository.id);
  const queued = new Set(entries.flatMap(({ id, label }) => [id, label]));
  const unfinished = new Map<string, string>();
  for (const ref of new Set(entries.flatMap(({ stage, after }) => (stage === 'waiting' ? after : [])))) {
    const why = queued.has(ref) ? null : await whyUnfinished(services, repository, ref);
    if (why) unfinished.set(ref, why);
  }
  const paused = (await readPause(db, repository.id)) !== null;
  // A local issue that no process works on will not become ready, so it holds up only its dependants.
  const isAbsent = ({ id, stage, finished }: QueueEntry): boolean =>
    stage === 'running' && !finished && services.attends?.(id) === false;
  const present = entries.map(
    (entry): QueueEntry => (isAbsent(entry) ? { ...entry, halted: entry.halted ?? 'waiting' } : entry),
  );
  const { items, conflicts } = formQueue(present, { unfinished, paused });
  const finished = new Set(entries.filter((entry) => entry.finished).map(({ id }) => id));
  const open = {
    items: items.filter(({ id }) => !finished.has(id)),
    conflicts: conflicts.filter(({ second }) => !finished.has(second)),
  };
  return { queue: open, entries };
}

async function placementEvent(
  { store }: Services,
  entry: QueueEntry,
  placement: Placement,
  entries: QueueEntry[],
): Promise<ExternalEvent | null> {
  if (placement.kind !== 'go') return { type: 'placed', placement };
  if (entry.number === null) {
    // A local dependency may have a branch to build on although it is outside the train. The move looks at that.
    const parents = [...new Set([...placement.parents, ...entry.after])];
    return { type: 'placed', placement: { ...placement, parents } };
  }
  const peers = entry.comparison ? [] : comparePeers(entry, entries);
  if (peers.length === 0) return { type: 'placed', placement };
  return (await findIssue(store.db, entry.id))?.active.some(({ step }) => !isInquiry(step))
    ? null
    : { type: 'compare-needed', peers };
}

/** Forms the repository's queue, lets start what may start, and moves its merge train on. */
export async function reformQueue(services: Services, repositoryId: string): Promise<void> {
  const { store } = services;
  const repository = await findRepository(store.db, repositoryId);
  if (!repository) return;
  const { queue, entries } = await currentQueue(services, repository);
  await saveQueue(store.db, repositoryId, queue);

  const byId = new Map(entries.map((entry) => [entry.id, entry]));
  for (const { id, placement } of queue.items) {
    const entry = byId.get(id);
    if (entry?.stage !== 'waiting' || isSuspended(entry) || isDeepStrictEqual(entry.placement, placement)) continue;
    const event = await placementEvent(services, entry, placement, entries);
    if (event) await dispatch(store, id, event, { actor: 'swell' });
  }
  if (repository.kind === 'github') await scheduleBacklogIssue(services, repositoryId, entries);
  await advanceTrains(services, repository, entries);
}
