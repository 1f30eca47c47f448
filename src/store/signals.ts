import { sql } from 'kysely';
import type { Db } from './tables.ts';

export const SIGNAL_CHANNEL = 'swell';

/** A hint that something changed. One can be missed, so every listener also looks by itself now and then. */
export type Signal = { kind: 'jobs' } | { kind: 'queue' } | { kind: 'issue' | 'activity'; issueId: string };

/** In a transaction, it is heard when that commits. */
export async function signal(db: Db, what: Signal): Promise<void> {
  await sql`select pg_notify(${SIGNAL_CHANNEL}, ${JSON.stringify(what)})`.execute(db);
}
