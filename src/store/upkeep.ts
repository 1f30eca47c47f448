import { sql } from 'kysely';
import type { Job } from '../../schemas/job.ts';
import { UNDER_WAY } from './issue-documents.ts';
import type { Db } from './tables.ts';

/** What should never happen, and is put right when it does. */
const REPAIRS = ['missing-job', 'stalled-issue', 'open-reservation', 'leaked-slot', 'unreadable-job'] as const;
export type Repair = (typeof REPAIRS)[number];

/** The counts are cache entries: to Prometheus, one that is lost is a counter that was reset. */
const KEEP_MS = 365 * 24 * 3600_000;
const keyOf = (repair: Repair): string => `repairs:${repair}`;

export async function countRepair(db: Db, repair: Repair): Promise<void> {
  const expires_at = Date.now() + KEEP_MS;
  await db
    .insertInto('cache')
    .values({ key: keyOf(repair), value: '1', expires_at })
    .onConflict((conflict) =>
      conflict.column('key').doUpdateSet({ value: sql`(cache.value::int + 1)::text`, expires_at }),
    )
    .execute();
}

export async function loadRepairCounts(db: Db): Promise<[Repair, number][]> {
  const rows = await db.selectFrom('cache').select(['key', 'value']).where('key', 'in', REPAIRS.map(keyOf)).execute();
  return REPAIRS.map((repair) => [repair, Number(rows.find(({ key }) => key === keyOf(repair))?.value ?? 0)]);
}

/** Those of an issue's steps and wake-ups that neither wait nor run in the job queue. */
export async function missingJobs(db: Db, issueId: string, jobs: Job[]): Promise<Job[]> {
  if (jobs.length === 0) return [];
  const { rows } = await sql<{ mark: string }>`
    select coalesce(data ->> 'attempt', data ->> 'at') as mark from pgboss.job
    where state <= 'active' and data ->> 'issueId' = ${issueId} and data ->> 'kind' in ('step', 'wake')`.execute(db);
  const present = new Set(rows.map(({ mark }) => Number(mark)));
  return jobs.filter((job) => !present.has(job.kind === 'step' ? job.attempt : job.kind === 'wake' ? job.at : -1));
}

export async function unfinishedIssueIds(db: Db): Promise<string[]> {
  const query = db.selectFrom('issues').select('id').where('state', 'in', UNDER_WAY);
  return (await query.execute()).map(({ id }) => id);
}

export function openRuns(db: Db): Promise<{ id: string; issue_id: string; lease: string }[]> {
  return db.selectFrom('agent_runs').select(['id', 'issue_id', 'lease']).where('ended_at', 'is', null).execute();
}

/** False if it has ended by itself meanwhile. */
export async function abandonRun(db: Db, id: string): Promise<boolean> {
  const { numUpdatedRows } = await db
    .updateTable('agent_runs')
    .set({ ended_at: Date.now(), outcome: 'abandoned' })
    .where('id', '=', id)
    .where('ended_at', 'is', null)
    .executeTakeFirstOrThrow();
  return numUpdatedRows > 0;
}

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
