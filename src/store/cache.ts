import type { z } from 'zod';
import type { Db } from './tables.ts';

/** A memo is a small note under a key: a cached result, or what was last written to GitHub. */
export async function readCache<T>(db: Db, key: string, schema: z.ZodType<T>): Promise<T | null> {
  const row = await db.selectFrom('memos').select(['value', 'expires_at']).where('key', '=', key).executeTakeFirst();
  if (!row || (row.expires_at !== null && row.expires_at < Date.now())) return null;
  return schema.parse(JSON.parse(row.value));
}

export async function writeCache(db: Db, key: string, value: unknown, keepMs?: number): Promise<void> {
  const row = { value: JSON.stringify(value), expires_at: keepMs === undefined ? null : Date.now() + keepMs };
  await db
    .insertInto('memos')
    .values({ key, ...row })
    .onConflict((conflict) => conflict.column('key').doUpdateSet(row))
    .execute();
}

export async function deleteCache(db: Db, key: string): Promise<void> {
  await db.deleteFrom('memos').where('key', '=', key).execute();
}
