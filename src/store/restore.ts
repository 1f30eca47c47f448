import { sql } from 'kysely';
import { InputError } from '../../schemas/errors.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Job } from '../../schemas/job.ts';
import { actionsRequired } from '../domain/actions-required.ts';
import { stepJobs, wakeJobs } from '../domain/advance.ts';
import { isQueued } from '../domain/queue/queue-entry.ts';
import {
  BACKED_UP,
  type BackupHeader,
  type BackupRow,
  damaged,
  isUnreadable,
  readBackup,
  readHeader,
} from './backup-file.ts';
import { findIssue } from './issue-documents.ts';
import { enqueue } from './job-queue.ts';
import { MIGRATION_NAMES, replayMigrations } from './migrations.ts';
import { liveRunners } from './runners.ts';
import type { Store } from './store.ts';
import type { Db, Tables } from './tables.ts';
import { abandonRun, openRuns } from './upkeep.ts';

// A restore builds the tables as they were when the backup was taken, fills them, and runs the migrations that came
// since. So an old backup is upgraded by the same statements as an old database.

const TABLES = [...Object.keys(BACKED_UP), 'runners'] as (keyof Tables)[];
/** A start of Swell fills these by itself, so they do not make a database used. */
const INCIDENTAL: (keyof Tables)[] = ['repositories', 'queues', 'cursors', 'cache', 'runners'];
/** An issue that ended longer before the backup has had its last report. */
const REPORT_WINDOW_MS = 24 * 3600_000;
const BATCH = { rows: 500, characters: 2 ** 22 };

async function dropEmptyTables(transaction: Db): Promise<void> {
  const names = sql.join(TABLES.map((table) => sql.id(table)));
  await sql`lock table ${names}`.execute(transaction);
  for (const table of TABLES.filter((name) => !INCIDENTAL.includes(name))) {
    if (!(await transaction.selectFrom(table).select(sql`1`.as('found')).limit(1).executeTakeFirst())) continue;
    throw new InputError(
      `The database holds ${table} already, and a restore replaces nothing. Point SWELL_DATA_DIR or DATABASE_URL at an empty one.`,
    );
  }
  await sql`drop table ${names}`.execute(transaction);
}

async function listTables(db: Db): Promise<string[]> {
  const query = sql<{
    name: string;
  }>`select tablename::text as name from pg_tables where schemaname = current_schema()`;
  return (await query.execute(db)).rows.map(({ name }) => name);
}

/** Gives their names, since a row of the file may go to no other table. */
async function createTables(transaction: Db, migrations: string[]): Promise<string[]> {
  const others = await listTables(transaction);
  await replayMigrations(transaction, migrations);
  return (await listTables(transaction)).filter((name) => !others.includes(name));
}

async function insert(transaction: Db, path: string, batch: BackupRow[]): Promise<void> {
  const table = batch[0]?.table;
  if (!table) return;
  const rows = batch.map(({ row }) =>
    table === 'patches' ? { ...row, data: Buffer.from(String(row.data), 'base64') } : row,
  );
  await transaction
    .insertInto(table as keyof Tables)
    .values(rows)
    .execute()
    .catch(blameRows(path));
}

/** These classes of SQLSTATE are about the data, and not about the server. */
function blameRows(path: string): (error: unknown) => never {
  return (error) => {
    const aboutRows = error instanceof Error && 'code' in error && /^(22|23|42703|42804)/.test(String(error.code));
    throw aboutRows ? damaged(path, error.message) : error;
  };
}

async function continueSequences(transaction: Db, tables: string[]): Promise<void> {
  const { rows } = await sql<{ table: string; column: string }>`
    select table_name::text as "table", column_name::text as "column" from information_schema.columns
    where table_schema = current_schema() and table_name = any(${tables}::text[]) and column_default like 'nextval(%'`.execute(
    transaction,
  );
  for (const { table, column } of rows) {
    await sql`select setval(pg_get_serial_sequence(${table}, ${column}), coalesce(max(${sql.id(column)}), 0) + 1, false)
      from ${sql.id(table)}`.execute(transaction);
  }
}

async function loadRows(transaction: Db, path: string, tables: string[]): Promise<void> {
  let batch: BackupRow[] = [];
  let characters = 0;
  for await (const line of readBackup(path)) {
    if (!('table' in line)) continue;
    if (!tables.includes(line.table)) throw damaged(path, 'a row belongs to no table of Swell');
    if (batch[0]?.table !== line.table || batch.length >= BATCH.rows || characters >= BATCH.characters) {
      await insert(transaction, path, batch);
      [batch, characters] = [[], 0];
    }
    batch.push(line);
    for (const value of Object.values(line.row)) characters += String(value).length;
  }
  await insert(transaction, path, batch);
  await continueSequences(transaction, tables);
}

/** Sync jobs reconcile, so one too many does no harm. */
function issueJobs(issue: Issue, backedUpAt: number): Job[] {
  const { id: issueId, repositoryId } = issue;
  const jobs: Job[] = [...stepJobs(issue, 0), ...wakeJobs(issue)];
  if (isQueued(issue)) jobs.push({ kind: 'queue', repositoryId });
  const ended = issue.state === 'completed' || issue.state === 'cancelled';
  const settled = issue.phase === 'registered' || (ended && issue.updatedAt < backedUpAt - REPORT_WINDOW_MS);
  if (issue.number === null || settled) return jobs;
  const notifications = actionsRequired(issue).map(({ key }): Job => ({ kind: 'notify', issueId, key }));
  return [...jobs, { kind: 'report', issueId }, ...notifications];
}

async function loadPendingJobs(db: Db, path: string, { created_at }: BackupHeader): Promise<Job[]> {
  const waiting = db.selectFrom('deliveries').select('partition_key').distinct().where('processed_at', 'is', null);
  const jobs = (await waiting.execute()).map((row): Job => ({ kind: 'deliveries', partitionKey: row.partition_key }));
  for (const { id } of await db.selectFrom('issues').select('id').orderBy('id').execute()) {
    const issue = await findIssue(db, id).catch((error: unknown) => {
      throw isUnreadable(error) ? damaged(path, `the issue ${id} is unreadable`) : error;
    });
    if (issue) jobs.push(...issueJobs(issue, created_at));
  }
  return [...new Map(jobs.map((job) => [JSON.stringify(job), job])).values()];
}

/** Fills an empty database from a backup, wholly or not at all, and gives it the jobs that were pending. */
export async function restoreBackup(store: Store, path: string): Promise<void> {
  if (!store.lock && (await liveRunners(store.db)).length > 0) {
    throw new InputError('Swell is running on this database. Stop `swell serve` and every runner, then restore.');
  }
  const header = await readHeader(path);
  await store.db.transaction().execute(async (transaction) => {
    await dropEmptyTables(transaction);
    await loadRows(transaction, path, await createTables(transaction, header.migrations));
    await replayMigrations(transaction, MIGRATION_NAMES.slice(header.migrations.length)).catch(blameRows(path));
    // No agent of the backup's time is running, and what it had reserved of the budgets is free.
    for (const { id } of await openRuns(transaction)) await abandonRun(transaction, id);
    await enqueue(store.boss, transaction, await loadPendingJobs(transaction, path, header));
  });
}
