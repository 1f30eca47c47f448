import { sql } from 'kysely';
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

/** The database's clock, since the runners' clocks differ. */
const NOW = sql`(extract(epoch from clock_timestamp()) * 1000)::bigint`;

/** Moments that every process on a database respects. Each is the expiry of an entry in the cache. */
export class SharedPace {
  readonly #db: Db;

  constructor(db: Db) {
    this.#db = db;
  }

  /** Takes the next free turn, `gapMs` before the one after it, and gives the time until it comes. */
  async takeTurn(key: string, gapMs: number): Promise<number> {
    const { rows } = await sql<{ wait: number }>`
      insert into cache (key, value, expires_at) values (${key}, 'null', ${NOW} + ${gapMs})
      on conflict (key) do update set expires_at = greatest(cache.expires_at, ${NOW}) + ${gapMs}
      returning (expires_at - ${gapMs} - ${NOW})::int as wait`.execute(this.#db);
    return Math.max(0, rows[0]?.wait ?? 0);
  }

  async hold(key: string, ms: number): Promise<void> {
    await sql`
      insert into cache (key, value, expires_at) values (${key}, 'null', ${NOW} + ${ms})
      on conflict (key) do update set expires_at = greatest(cache.expires_at, excluded.expires_at)`.execute(this.#db);
  }

  /** How long the latest `hold` still lasts. */
  async readHold(key: string): Promise<number> {
    const { rows } = await sql<{ wait: number }>`
      select (expires_at - ${NOW})::int as wait from cache where key = ${key} and expires_at > ${NOW}`.execute(
      this.#db,
    );
    return rows[0]?.wait ?? 0;
  }
}
