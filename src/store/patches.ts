import { createHash } from 'node:crypto';
import type { Db } from './tables.ts';

/** Equal patches share a row, unless one has an `owner`, who may then delete it. */
export async function savePatch(db: Db, data: Buffer, owner = ''): Promise<string> {
  const key = createHash('sha256').update(owner).update(data).digest('hex');
  await db
    .insertInto('patches')
    .values({ key, data })
    .onConflict((conflict) => conflict.column('key').doNothing())
    .execute();
  return key;
}

export async function loadPatch(db: Db, key: string): Promise<Buffer> {
  const row = await db.selectFrom('patches').select('data').where('key', '=', key).executeTakeFirstOrThrow();
  return Buffer.from(row.data);
}

export async function deletePatch(db: Db, key: string): Promise<void> {
  await db.deleteFrom('patches').where('key', '=', key).execute();
}
