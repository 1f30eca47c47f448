import { existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { Kysely, PostgresDialect, sql } from 'kysely';
import type { PoolClient } from 'pg';
import { type ConstructorOptions, fromPglite } from 'pg-boss';
import type { Logger } from 'pino';
import { hasCode, InputError, isTransient, messageOf } from '../../schemas/errors.ts';
import { type FolderLock, lockFolder } from './folder-lock.ts';
import { pgliteDialect } from './pglite-dialect.ts';
import type { Db, Tables } from './tables.ts';

/** Kept open, so that a burst of deliveries does not wait for the server to start its processes. */
const WARM_CONNECTIONS = 4;

const BYTEA = 17;
/** PGlite's own makes an object of every byte, which for one patch of 5 MB takes 500 MB. */
const BYTEA_CODEC = {
  serializers: {
    [BYTEA]: (data: Uint8Array): string =>
      `\\x${Buffer.from(data.buffer, data.byteOffset, data.byteLength).toString('hex')}`,
  },
  parsers: { [BYTEA]: (text: string): Buffer => Buffer.from(text.slice(2), 'hex') },
};

export interface Connection {
  db: Db;
  /** The same database, on which a query waits for the server to be back, until `signal` aborts. */
  waitingDb(signal: AbortSignal): Db;
  boss: ConstructorOptions;
  /** Held while the embedded database is open; null on PostgreSQL. */
  lock: FolderLock | null;
}

export async function connectEmbedded(dataDir: string): Promise<Connection> {
  await mkdir(dataDir, { recursive: true, mode: 0o700 });
  const lock = await lockFolder(dataDir);
  try {
    // Optimising PGlite's WebAssembly costs seconds of CPU and much memory, and queries this small gain little.
    setFlagsFromString('--liftoff-only');
    const { PGlite } = await import('@electric-sql/pglite');
    const path = join(dataDir, 'database');
    if (!existsSync(path)) {
      // Made aside and renamed, so that a crash during the first start leaves no half of a database.
      const draft = `${path}.new`;
      await rm(draft, { recursive: true, force: true });
      await (await PGlite.create(draft)).close();
      await rename(draft, path);
    }
    const pglite = await PGlite.create(path, BYTEA_CODEC);
    const db = new Kysely<Tables>({ dialect: pgliteDialect(pglite) });
    return { db, waitingDb: () => db, boss: { db: fromPglite(pglite), backend: 'pglite' }, lock };
  } catch (error) {
    await lock.release();
    throw error;
  }
}

export async function connectPostgres(connectionString: string, log: Logger): Promise<Connection> {
  const { default: pg } = await import('pg');
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const pool = new pg.Pool({
    connectionString,
    types,
    min: WARM_CONNECTIONS,
    max: 16,
    connectionTimeoutMillis: 10_000,
    // A frozen runner must not keep an issue's row locked against the runner that takes over.
    idle_in_transaction_session_timeout: 15_000,
  });
  const dropped = (error: Error): void => log.warn({ reason: error.message }, 'A database connection was dropped');
  pool.on('error', dropped).on('connect', (client) => client.on('error', dropped));
  const db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) });
  try {
    await Promise.all(Array.from({ length: WARM_CONNECTIONS }, () => sql`select 1`.execute(db)));
  } catch (error) {
    await db.destroy();
    const reason = messageOf(error instanceof AggregateError ? error.errors[0] : error);
    throw new InputError(`PostgreSQL did not answer (${reason}). Check DATABASE_URL, and that the server is up.`);
  }
  const waitingDb = (signal: AbortSignal): Db => {
    const connect = (): Promise<PoolClient> => untilStored(() => pool.connect(), signal);
    return new Kysely<Tables>({ dialect: new PostgresDialect({ pool: { connect, end: async () => {} } }) });
  };
  return { db, waitingDb, boss: { connectionString, max: 4 }, lock: null };
}

const RETRY_MS = 500;

/**
 * Repeats `write` for as long as the database is away. Once `signal` has aborted, it tries only once. A write whose
 * reply was lost is sent twice, so it must be one that can be.
 */
export async function untilStored<T>(write: () => Promise<T>, signal: AbortSignal): Promise<T> {
  for (;;) {
    try {
      return await write();
    } catch (error) {
      if (signal.aborted || !isTransient(error) || hasCode(error, 'ENOSPC')) throw error;
      await delay(RETRY_MS);
    }
  }
}
