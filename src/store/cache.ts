import type { z } from 'zod';
import type { Db } from './tables.ts';

// Every entry expires, and losing one costs only work that is done again. What must last has a table of its own.

export async function readCache<T>(db: Db, key: string, schema: z.ZodType<T>): Promise<T | null> {
  const row = await db.selectFrom('cache').select(['value', 'expires_at']).where('key', '=', key).executeTakeFirst();
  if (!row || row.expires_at < Date.now()) return null;
  return schema.parse(JSON.parse(row.value));
}

export async function writeCache(db: Db, key: string, value: unknown, keepMs: number): Promise<void> {
  const row = { value: JSON.stringify(value), expires_at: Date.now() + keepMs };
  await db
    .insertInto('cache')
    .values({ key, ...row })
    .onConflict((conflict) => conflict.column('key').doUpdateSet(row))
    .execute();
}

export async function deleteCache(db: Db, key: string): Promise<void> {
  await db.deleteFrom('cache').where('key', '=', key).execute();
}
