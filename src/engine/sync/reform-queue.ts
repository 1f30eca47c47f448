import { isDeepStrictEqual } from 'node:util';
import type { Queue } from '../../../schemas/queue.ts';
import type { Repository } from '../../../schemas/repository.ts';
import type { QueueEntry } from '../../domain/queue/entry.ts';
import { formQueue } from '../../domain/queue/form.ts';
import { isIssueOpen } from '../../github/issues.ts';
import { dispatch } from '../../store/dispatch.ts';
import { findIssueByRef, hasLanded, queueEntries } from '../../store/issues.ts';
import { readPause, saveQueue } from '../../store/queues.ts';
import { findRepository } from '../../store/repositories.ts';
import { appOf, type Services } from '../services.ts';
import { placementEvent } from './placement.ts';

/** Why a declared dependency that is not in the queue is not done; null when it is. */
async function whyUnfinished(services: Services, repository: Repository, ref: string): Promise<string | null> {
  const known = await findIssueByRef(services.store.db, repository.id, ref);
  if (known && (await hasLanded(services.store.db, known))) return null;
  const idle = !known || known.adopted || ['registered', 'cancelled', 'completed'].includes(known.state);
  if (!idle) return 'it has no approved plan yet';
  if (repository.kind === 'local') return known && `it is ${known.state}`;
  const number = known?.number ?? Number(/^#(\d{1,9})$/.exec(ref)?.[1]);
  return number && (await isIssueOpen(appOf(services).client(repository), number)) ? 'it is still open' : null;
}

/** Local branches all start from HEAD and never merge by themselves, so a conflict is shown but waited for by nobody. */
function formLocalQueue(entries: QueueEntry[], options: Parameters<typeof formQueue>[1]): Queue {
  const touches = { apis: [], models: [], packages: [] };
  const apart = entries.map((entry) => ({ ...entry, files: [], scopes: [], touches }));
  return { items: formQueue(apart, options).items, conflicts: formQueue(entries, options).conflicts };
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
  const form = repository.kind === 'local' ? formLocalQueue : formQueue;
  return { queue: form(entries, { unfinished, paused }), entries };
}

/** Forms the repository's queue, lets go what may go, and moves stacked work after its parent. */
export async function reformQueue(services: Services, repositoryId: string): Promise<void> {
  const { store } = services;
  const repository = await findRepository(store.db, repositoryId);
  if (!repository) return;
  const { queue, entries } = await currentQueue(services, repository);
  await saveQueue(store.db, repositoryId, queue);
  const byId = new Map(entries.map((entry) => [entry.id, entry]));
  for (const { id, placement } of queue.items) {
    const entry = byId.get(id);
    if (!entry) continue;
    const waiting = entry.stage === 'waiting';
    if (waiting ? entry.hold || isDeepStrictEqual(entry.placement, placement) : !entry.stackOn) continue;
    const news = await placementEvent({ ...services, repository, entries }, entry, placement);
    if (news) await dispatch(store, id, news, { actor: 'swell' });
  }
}
