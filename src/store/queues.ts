import { z } from 'zod';
import { Queue } from '../../schemas/queue.ts';
import { deleteCache, readCache, writeCache } from './cache.ts';
import { signal } from './signals.ts';
import type { Db } from './tables.ts';

const Pause = z.object({ reason: z.string(), afterEvent: z.number() });
export type Pause = z.infer<typeof Pause>;

/** Stands for every repository: the model refuses Swell, so no agent can run anywhere. */
export const EVERY_QUEUE = '*';

/** The queue as it was last formed. */
export async function readQueue(db: Db, repositoryId: string): Promise<Queue> {
  return (await readCache(db, `queue:${repositoryId}`, Queue)) ?? { items: [], conflicts: [] };
}

export async function saveQueue(db: Db, repositoryId: string, queue: Queue): Promise<void> {
  await writeCache(db, `queue:${repositoryId}`, queue);
  await signal(db, { kind: 'queue' });
}

export function readPause(db: Db, repositoryId: string): Promise<Pause | null> {
  return readCache(db, `queue-pause:${repositoryId}`, Pause);
}

/** A null reason lifts the pause. */
export async function setPause(db: Db, repositoryId: string, reason: string | null): Promise<void> {
  const key = `queue-pause:${repositoryId}`;
  const last = await db.selectFrom('events').select('seq').orderBy('seq', 'desc').limit(1).executeTakeFirst();
  await (reason === null ? deleteCache(db, key) : writeCache(db, key, { reason, afterEvent: last?.seq ?? 0 }));
  await signal(db, { kind: 'jobs' });
}
