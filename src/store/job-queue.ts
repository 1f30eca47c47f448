import { sql } from 'kysely';
import { fromKysely, type JobInsert, type PgBoss } from 'pg-boss';
import { type Job, type Step, SyncJob } from '../../schemas/job.ts';
import { signal } from './signals.ts';
import type { Db } from './tables.ts';

/** `train-steps` and `host-steps` need a slot on a host; `steps` and `sync` run in Swell's own process. */
export const QUEUES = ['sync', 'steps', 'train-steps', 'host-steps'] as const;
export type QueueName = (typeof QUEUES)[number];

export const HEARTBEAT_SECONDS = 10;
/** The group of sync jobs that only a process with the App's credentials can do. */
const APP_GROUP = 'app';

const LONGEST_JOB_SECONDS = 23 * 3600;
const TRUSTED_STEPS: Step['kind'][] = ['prepare', 'publish', 'file'];

interface Queues {
  db: Db;
  boss: PgBoss;
}

export async function createQueues(boss: PgBoss): Promise<void> {
  const shared = { heartbeatSeconds: HEARTBEAT_SECONDS, expireInSeconds: LONGEST_JOB_SECONDS, retryLimit: 1000 };
  for (const queue of QUEUES) if (queue !== 'sync') await boss.createQueue(queue, shared);
  // `stately` keeps one waiting and one running for each key, which collapses bursts and keeps order.
  await boss.createQueue('sync', {
    ...shared,
    policy: 'stately',
    retryDelay: 1,
    retryBackoff: true,
    retryDelayMax: 20,
  });
}

function syncJobKey(syncJob: SyncJob): string {
  return Object.entries(syncJob).sort().join('/');
}

function queueFor(job: Job): QueueName {
  if (job.kind !== 'step') return 'sync';
  if (job.step.kind === 'integrate') return 'train-steps';
  return TRUSTED_STEPS.includes(job.step.kind) ? 'steps' : 'host-steps';
}

function jobRow(job: Job): JobInsert {
  if (job.kind === 'step') return { data: job, priority: job.weight, group: { id: job.issueId } };
  const group = { id: 'repositoryId' in job ? job.repositoryId : APP_GROUP };
  const timed = 'at' in job && { startAfter: new Date(job.at) };
  return { data: job, priority: job.kind === 'report' ? 0 : 1, group, singletonKey: syncJobKey(job), ...timed };
}

/** Adds jobs in the caller's transaction, so that they exist exactly when its other writes do. */
export async function enqueue(boss: PgBoss, transaction: Db, jobs: Job[], startAfter?: Date): Promise<void> {
  if (jobs.length === 0) return;
  const keys = jobs.flatMap((job) => (job.kind === 'step' ? [] : syncJobKey(job)));
  if (keys.length > 0) {
    await sql`select pg_advisory_xact_lock_shared(hashtext(key)) from unnest(${keys}::text[]) as key`.execute(
      transaction,
    );
  }
  for (const queue of QUEUES) {
    const rows = jobs.filter((job) => queueFor(job) === queue).map((job) => ({ startAfter, ...jobRow(job) }));
    // In one order everywhere, so that two transactions cannot each wait for a key that the other holds.
    rows.sort((one, other) => (one.singletonKey ?? '').localeCompare(other.singletonKey ?? '', 'en'));
    if (rows.length > 0) await boss.insert(queue, rows, { db: fromKysely(transaction) });
  }
  if (!startAfter) await signal(transaction, { kind: 'jobs' });
}

export async function addSyncJob({ db, boss }: Queues, syncJob: SyncJob): Promise<void> {
  await db.transaction().execute((transaction) => enqueue(boss, transaction, [syncJob]));
}

/**
 * A transaction that found this sync job waiting added none of its own, and may not have committed yet.
 * Waiting for it here lets the job see its writes.
 */
export async function awaitCollapsedWriters(db: Db, syncJob: SyncJob): Promise<void> {
  await sql`select pg_advisory_xact_lock(hashtext(${syncJobKey(syncJob)}))`.execute(db);
}

/** The first release called the queue of sync jobs `chores`, and their partition key `lane`. */
export async function upgradeQueues({ db, boss }: Queues): Promise<void> {
  if (!(await boss.getQueue('chores'))) return;
  await db.transaction().execute(async (transaction) => {
    const { rows } = await sql<{ data: { lane?: string } }>`
      delete from pgboss.job where name = 'chores' and state <= 'active' returning data`.execute(transaction);
    await enqueue(
      boss,
      transaction,
      rows.map(({ data }) => SyncJob.parse({ partitionKey: data.lane, ...data })),
    );
  });
  await boss.deleteQueue('chores');
}

export async function releaseActiveJobs({ db, boss }: Queues): Promise<void> {
  const { rows } = await sql<{ id: string; name: string }>`
    select id, name from pgboss.job where state = 'active'`.execute(db);
  for (const { id, name } of rows) await boss.fail(name, id, { reason: 'Its process ended' });
}

/** The jobs of one queue and group: an issue for steps, a repository or the App for sync jobs. */
export interface JobGroup {
  queue: QueueName;
  group: string;
  /** The rest describes the issue, and is null for sync jobs. */
  repositoryId: string | null;
  priority: number | null;
  createdAt: number | null;
  planning: boolean;
  /** The folder, where the jobs are for a local repository. */
  path: string | null;
  ready: number;
  running: number;
}

/** A wake-up is no work until its time has come. */
export async function jobGroups(db: Db): Promise<JobGroup[]> {
  const { rows } = await sql<JobGroup>`
    select jobs.*, issues.repository_id as "repositoryId", issues.priority, issues.created_at as "createdAt",
      repositories.document::json ->> 'path' as path
    from (
      select name as queue, group_id as "group",
        coalesce(bool_or(data -> 'step' ->> 'kind' = 'plan'), false) as planning,
        count(*) filter (where state < 'active' and start_after <= now())::int as ready,
        count(*) filter (where state = 'active')::int as running
      from pgboss.job where state <= 'active' and group_id is not null
        and (data ->> 'kind' != 'wake' or start_after <= now())
      group by name, group_id
    ) jobs left join issues on issues.id = jobs."group"
    left join repositories on repositories.id = coalesce(issues.repository_id, jobs."group")`.execute(db);
  return rows;
}
