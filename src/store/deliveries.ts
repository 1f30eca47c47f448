import type { SyncJob } from '../../schemas/job.ts';
import { enqueue } from './job-queue.ts';
import type { Store } from './store.ts';
import type { Db } from './tables.ts';

/** In a burst, storing goes before processing: GitHub waits ten seconds for an answer, and never tries again. */
const BURST = 3;
const BURST_WAIT_MS = 1500;

export interface StoredDelivery {
  guid: string;
  /** Deliveries with one key are processed one at a time, in the order of their arrival. */
  partitionKey: string;
  body: unknown;
  receivedAt: number;
}

export type Arrival = Omit<StoredDelivery, 'receivedAt'>;

/** Stores deliveries with the sync jobs that will process them. One that was stored before changes nothing. */
export function storeDeliveries(store: Store, arrivals: Arrival[]): Promise<void> {
  const rows = arrivals.map(({ guid, partitionKey, body }) => ({
    guid,
    partition_key: partitionKey,
    body: JSON.stringify(store.secrets.redactAll(body)),
    received_at: Date.now(),
  }));
  return store.db.transaction().execute(async (transaction) => {
    const stored = await transaction
      .insertInto('deliveries')
      .values(rows)
      .onConflict((conflict) => conflict.column('guid').doNothing())
      .returning('partition_key')
      .execute();
    const syncJobs = stored.map(({ partition_key: partitionKey }): SyncJob => ({ kind: 'deliveries', partitionKey }));
    await enqueue(
      store.boss,
      transaction,
      syncJobs,
      arrivals.length >= BURST ? new Date(Date.now() + BURST_WAIT_MS) : undefined,
    );
  });
}

export async function nextDelivery(db: Db, partitionKey: string): Promise<StoredDelivery | null> {
  const row = await db
    .selectFrom('deliveries')
    .select(['guid', 'body', 'received_at'])
    .where('partition_key', '=', partitionKey)
    .where('processed_at', 'is', null)
    .orderBy('seq')
    .limit(1)
    .executeTakeFirst();
  return row ? { guid: row.guid, partitionKey, body: JSON.parse(row.body), receivedAt: row.received_at } : null;
}

export async function finishDelivery(db: Db, guid: string): Promise<void> {
  await db.updateTable('deliveries').set({ processed_at: Date.now() }).where('guid', '=', guid).execute();
}

/** The time up to which GitHub was asked for the deliveries that failed, or 0 if it never was. */
export async function readRedeliveryCursor(db: Db): Promise<number> {
  return (await db.selectFrom('cursors').select('at').where('name', '=', 'redelivery').executeTakeFirst())?.at ?? 0;
}

export async function saveRedeliveryCursor(db: Db, at: number): Promise<void> {
  await db
    .insertInto('cursors')
    .values({ name: 'redelivery', at })
    .onConflict((conflict) => conflict.column('name').doUpdateSet({ at }))
    .execute();
}
