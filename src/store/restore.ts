import { sql } from 'kysely';
import { InputError } from '../../schemas/errors.ts';
import { Issue } from '../../schemas/issue.ts';
import type { Job } from '../../schemas/job.ts';
import { actionsRequired } from '../domain/actions-required.ts';
import { stepJobs } from '../domain/advance.ts';
import { isQueued } from '../domain/queue/entry.ts';
import { BACKED_UP, type BackedUpTable, type BackupRow, damaged, readBackup } from './backup-file.ts';
import { enqueue } from './job-queue.ts';
import { liveRunners } from './runners.ts';
import type { Store } from './store.ts';
import type { Db } from './tables.ts';

const TABLES = Object.keys(BACKED_UP) as BackedUpTable[];
/** A start of Swell fills these by itself, so they do not make a database used. */
const INCIDENTAL: BackedUpTable[] = ['memos', 'repositories'];
/** An issue that ended longer before the backup has had its last report. */
const REPORT_WINDOW_MS = 24 * 3600_000;

async function claimEmpty(transaction: Db): Promise<void> {
  await sql`lock table ${sql.join(TABLES.map((table) => sql.id(table)))} in exclusive mode`.execute(transaction);
  for (const table of TABLES.filter((name) => !INCIDENTAL.includes(name))) {
    if (!(await transaction.selectFrom(table).select(sql`1`.as('found')).limit(1).executeTakeFirst())) continue;
    throw new InputError(
      `The database holds ${table} already, and a restore replaces nothing. Point SWELL_DATA_DIR or DATABASE_URL at an empty one.`,
    );
  }
  for (const table of INCIDENTAL) await transaction.deleteFrom(table).execute();
}

/** Chores reconcile, so one too many does no harm. */
function jobsOf(issue: Issue, backedUpAt: number): Job[] {
  const { id: issueId, repositoryId } = issue;
  const jobs: Job[] = stepJobs(issue, 0);
  if (isQueued(issue)) jobs.push({ kind: 'queue', repositoryId });
  const ended = issue.state === 'completed' || issue.state === 'cancelled';
  const settled = issue.phase === 'registered' || (ended && issue.updatedAt < backedUpAt - REPORT_WINDOW_MS);
  if (issue.number === null || settled) return jobs;
  if (issue.phase === 'in-review') jobs.push({ kind: 'watch', repositoryId });
  const calls = actionsRequired(issue).map((call): Job => ({ kind: 'notify', issueId, ...call }));
  return [...jobs, { kind: 'report', issueId }, ...calls];
}

function pendingJobs(path: string, { table, row }: BackupRow, backedUpAt: number): Job[] {
  if (table === 'deliveries')
    return row.processed_at === null ? [{ kind: 'deliveries', partitionKey: String(row.partition_key) }] : [];
  if (table !== 'issues') return [];
  try {
    return jobsOf(Issue.parse(JSON.parse(String(row.document))), backedUpAt);
  } catch {
    throw damaged(path, `the issue ${row.id} is unreadable`);
  }
}

async function insert(transaction: Db, path: string, batch: BackupRow[]): Promise<void> {
  const table = batch[0]?.table;
  if (!table) return;
  const rows = batch.map(({ row }) =>
    table === 'patches' ? { ...row, data: Buffer.from(String(row.data), 'base64') } : row,
  );
  try {
    await transaction.insertInto(table).values(rows).execute();
  } catch (error) {
    // These classes of SQLSTATE are about the data, and not about the server.
    const aboutRows = error instanceof Error && 'code' in error && /^(22|23|42703|42804)/.test(String(error.code));
    throw aboutRows ? damaged(path, error.message) : error;
  }
}

async function loadRows(transaction: Db, path: string): Promise<Job[]> {
  const jobs = new Map<string, Job>();
  let backedUpAt = 0;
  let batch: BackupRow[] = [];
  for await (const line of readBackup(path)) {
    if (!('table' in line)) {
      backedUpAt = line.created_at;
      continue;
    }
    if (batch[0]?.table !== line.table || batch.length >= BACKED_UP[line.table].page) {
      await insert(transaction, path, batch);
      batch = [];
    }
    batch.push(line);
    for (const job of pendingJobs(path, line, backedUpAt)) jobs.set(JSON.stringify(job), job);
  }
  await insert(transaction, path, batch);
  return [...jobs.values()];
}

/** Fills an empty database from a backup, wholly or not at all, and gives it the jobs that were pending. */
export async function restoreBackup(store: Store, path: string): Promise<void> {
  if (!store.lock && (await liveRunners(store.db)).length > 0) {
    throw new InputError('Swell is running on this database. Stop `swell serve` and every runner, then restore.');
  }
  await store.db.transaction().execute(async (transaction) => {
    await claimEmpty(transaction);
    await enqueue(store.boss, transaction, await loadRows(transaction, path));
    for (const table of TABLES.filter((name) => BACKED_UP[name].key === 'seq')) {
      await sql`select setval(pg_get_serial_sequence(${table}, 'seq'), coalesce(max(seq), 0) + 1, false)
        from ${sql.id(table)}`.execute(transaction);
    }
  });
}
