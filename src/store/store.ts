import { PgBoss } from 'pg-boss';
import type { Logger } from 'pino';
import type { Settings } from '../../schemas/settings.ts';
import type { Secrets } from '../settings/secrets.ts';
import { connectEmbedded, connectPostgres } from './connection.ts';
import type { FolderLock } from './folder-lock.ts';
import { createQueues, releaseActiveJobs, upgradeQueues } from './job-queue.ts';
import { migrate } from './migrations.ts';
import { SIGNAL_CHANNEL, type Signal } from './signals.ts';
import type { Db } from './tables.ts';

export interface Store {
  db: Db;
  /** For work that must not fail with a restart of PostgreSQL: its queries wait, until `signal` aborts. */
  waitingDb(signal: AbortSignal): Db;
  boss: PgBoss;
  secrets: Secrets;
  /** Held while the embedded database is open; null on PostgreSQL. */
  lock: FolderLock | null;
  /** Hears the signals of every process on this database. Returns the way to stop. */
  subscribe(listener: (signal: Signal) => void): () => void;
  close(): Promise<void>;
}

interface StoreOptions {
  settings: Pick<Settings, 'dataDir' | 'databaseUrl'>;
  secrets: Secrets;
  log: Logger;
}

export async function openStore({ settings, secrets, log }: StoreOptions): Promise<Store> {
  const { db, waitingDb, lock, ...connection } = settings.databaseUrl
    ? await connectPostgres(settings.databaseUrl, log)
    : await connectEmbedded(settings.dataDir);
  // In a fleet the runners supervise, since they know when the database was away.
  const fleet = lock ? {} : { supervise: false, monitorIntervalSeconds: 2 };
  const boss = new PgBoss({ ...connection.boss, ...fleet, schedule: false, registerInstance: false });
  boss.on('error', (error) => log.warn({ reason: error.message }, 'The job queue met an error'));
  const listeners = new Set<(signal: Signal) => void>();
  let listening: { close(): Promise<void> } | undefined;

  const close = async (): Promise<void> => {
    await listening?.close();
    await boss.stop({ graceful: false });
    await db.destroy();
    await lock?.release();
  };
  // Deferred, because PGlite delivers a notification while its one connection is still taken.
  const tell = (payload: string): void => {
    setImmediate(() => {
      for (const listener of listeners) listener(JSON.parse(payload));
    });
  };

  try {
    await migrate(db);
    await boss.start();
    await createQueues(boss);
    await upgradeQueues({ db, boss });
    // Nobody else can have the embedded database open, so whatever looks active died with an earlier process.
    if (lock) await releaseActiveJobs({ db, boss });
    listening = await boss.getDb().listen?.(SIGNAL_CHANNEL, tell, () => tell('{"kind":"jobs"}'));
  } catch (error) {
    await close();
    throw error;
  }

  return {
    db,
    waitingDb,
    boss,
    secrets,
    lock,
    subscribe(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
    close,
  };
}
