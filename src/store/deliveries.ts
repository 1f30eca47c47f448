import { enqueue } from './job-queue.ts';
import type { Store } from './store.ts';
import type { Db } from './tables.ts';

export interface StoredDelivery {
  guid: string;
  /** Deliveries of one lane are processed one at a time, in the order of their arrival. */
  lane: string;
  body: unknown;
  receivedAt: number;
}

/** Stores a delivery with the chore that will process it. False for one that was stored before. */
export function storeDelivery(
  store: Store,
  { guid, lane, body }: Omit<StoredDelivery, 'receivedAt'>,
): Promise<boolean> {
  const text = JSON.stringify(store.secrets.redactAll(body));
  return store.db.transaction().execute(async (transaction) => {
    const stored = await transaction
      .insertInto('deliveries')
      .values({ guid, lane, body: text, received_at: Date.now() })
      .onConflict((conflict) => conflict.column('guid').doNothing())
      .returning('seq')
      .executeTakeFirst();
    if (stored) await enqueue(store.boss, transaction, [{ kind: 'deliveries', lane }]);
    return stored !== undefined;
  });
}

export async function nextDelivery(db: Db, lane: string): Promise<StoredDelivery | null> {
  const row = await db
    .selectFrom('deliveries')
    .select(['guid', 'body', 'received_at'])
    .where('lane', '=', lane)
    .where('processed_at', 'is', null)
    .orderBy('seq')
    .limit(1)
    .executeTakeFirst();
  return row ? { guid: row.guid, lane, body: JSON.parse(row.body), receivedAt: row.received_at } : null;
}

export async function finishDelivery(db: Db, guid: string): Promise<void> {
  await db.updateTable('deliveries').set({ processed_at: Date.now() }).where('guid', '=', guid).execute();
}
