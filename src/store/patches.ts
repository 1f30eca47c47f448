import { createHash } from 'node:crypto';
import type { Db } from './tables.ts';

export async function savePatch(db: Db, data: Buffer): Promise<string> {
  const key = createHash('sha256').update(data).digest('hex');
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
