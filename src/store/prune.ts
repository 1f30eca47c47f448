import { sql } from 'kysely';
import type { Db } from './tables.ts';

const DAY_MS = 24 * 3600 * 1000;
/** Longer than GitHub offers a delivery again, so that a redelivery is still known as a duplicate. */
const DELIVERY_DAYS = 8;
const TRANSCRIPT_DAYS = 30;

/** Drops what only served a moment. Issues, patches, costs and the event log stay. */
export async function pruneStore(db: Db, now: number): Promise<void> {
  const before = (days: number): number => now - days * DAY_MS;
  await db.deleteFrom('deliveries').where('processed_at', '<', before(DELIVERY_DAYS)).execute();
  await db.deleteFrom('activity').where('at', '<', before(TRANSCRIPT_DAYS)).execute();
  await db.deleteFrom('cache').where('expires_at', '<', now).execute();
  await db.deleteFrom('runners').where('seen_at', '<', before(1)).execute();
  // The embedded database has no autovacuum.
  await sql`vacuum (analyze) issues, deliveries, cache, activity, agent_runs, patches, pgboss.job`.execute(db);
}
