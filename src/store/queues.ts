import { z } from 'zod';
import { Queue } from '../../schemas/queue.ts';
import { signal } from './signals.ts';
import type { Db } from './tables.ts';

const Pause = z.object({
  reason: z.string(),
  afterEvent: z.number(),
  /** The rest is of the model's pause: when the fault began, when to try again, and when a run went ahead to try. */
  since: z.number().optional(),
  until: z.number().optional(),
  probedAt: z.number().optional(),
  /** A person has to mend it. */
  refused: z.boolean().optional(),
});
export type Pause = z.infer<typeof Pause>;

/** Stands for every repository: the model limits or refuses Swell, so no agent can run anywhere. */
export const EVERY_QUEUE = '*';

async function readColumn(db: Db, repositoryId: string, column: 'document' | 'pause'): Promise<unknown> {
  const row = await db.selectFrom('queues').select(column).where('repository_id', '=', repositoryId).executeTakeFirst();
  return JSON.parse(row?.[column] ?? 'null');
}

async function upsert(
  db: Db,
  repositoryId: string,
  change: { document: string } | { pause: string | null },
): Promise<void> {
  await db
    .insertInto('queues')
    .values({ repository_id: repositoryId, ...change })
    .onConflict((conflict) => conflict.column('repository_id').doUpdateSet(change))
    .execute();
}

/** The queue as it was last formed. */
export async function readQueue(db: Db, repositoryId: string): Promise<Queue> {
  return Queue.parse((await readColumn(db, repositoryId, 'document')) ?? { items: [], conflicts: [] });
}

export async function saveQueue(db: Db, repositoryId: string, queue: Queue): Promise<void> {
  await upsert(db, repositoryId, { document: JSON.stringify(queue) });
  await signal(db, { kind: 'queue' });
}

export async function readPause(db: Db, repositoryId: string): Promise<Pause | null> {
  return Pause.nullable().parse(await readColumn(db, repositoryId, 'pause'));
}

/** A null reason lifts the pause. */
export async function setPause(
  db: Db,
  repositoryId: string,
  reason: string | null,
  more: Omit<Pause, 'reason' | 'afterEvent'> = {},
): Promise<void> {
  const last = await db.selectFrom('events').select('seq').orderBy('seq', 'desc').limit(1).executeTakeFirst();
  await upsert(db, repositoryId, {
    pause: reason === null ? null : JSON.stringify({ reason, afterEvent: last?.seq ?? 0, ...more }),
  });
  await signal(db, { kind: 'jobs' });
}
