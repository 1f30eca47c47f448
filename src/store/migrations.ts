import { type Kysely, type Migration, Migrator, sql } from 'kysely';
import { InputError } from '../../schemas/errors.ts';
import type { Db } from './tables.ts';

function statements(...texts: string[]): Migration {
  return {
    async up(db: Kysely<unknown>): Promise<void> {
      for (const text of texts) await sql.raw(text).execute(db);
    },
  };
}

/** Append only: a released migration is never edited. They also upgrade old backups, so they touch only Swell's tables. */
const MIGRATIONS: Record<string, Migration> = {
  '0001-initial': statements(
    'create table repositories (id text primary key, document text not null)',
    `create table issues (
      id text primary key, repository_id text not null references repositories, number integer,
      pull_number integer, branch text, import_key text, title text not null, state text not null,
      priority integer not null, created_at bigint not null, updated_at bigint not null,
      queue_entry text, document text not null,
      unique (repository_id, number), unique (repository_id, import_key))`,
    'create index issues_by_state on issues (state, updated_at desc)',
    'create index issues_by_pull on issues (repository_id, pull_number) where pull_number is not null',
    'create index issues_by_branch on issues (repository_id, branch) where branch is not null',
    'create index issues_in_queue on issues (repository_id) where queue_entry is not null',
    `create table events (
      seq bigserial primary key, issue_id text not null, key text unique, type text not null,
      actor text not null, at bigint not null, state text not null, refusal text, body text not null)`,
    'create index events_by_issue on events (issue_id, seq)',
    `create table deliveries (
      seq bigserial primary key, guid text not null unique, lane text not null, body text not null,
      received_at bigint not null, processed_at bigint)`,
    'create index deliveries_waiting on deliveries (lane, seq) where processed_at is null',
    'create table patches (key text primary key, data bytea not null)',
    `create table agent_runs (
      id text primary key, issue_id text not null, repository_id text not null, attempt integer not null,
      claim text not null, role text not null, task text, host text not null, started_at bigint not null,
      ended_at bigint, outcome text, reserved_usd double precision not null, cost_usd double precision not null,
      input_tokens bigint not null, output_tokens bigint not null)`,
    'create index agent_runs_by_issue on agent_runs (issue_id)',
    'create index agent_runs_by_time on agent_runs (started_at)',
    `create table activity (
      seq bigserial primary key, run_id text not null, at bigint not null, kind text not null, text text not null)`,
    'create index activity_by_run on activity (run_id, seq)',
    'create table memos (key text primary key, value text not null, expires_at bigint)',
    'create table runners (id text primary key, seen_at bigint not null, document text not null)',
  ),
  '0002-vocabulary': statements(
    'alter table deliveries rename column lane to partition_key',
    'alter table agent_runs rename column claim to lease',

    'create table issue_counters (day text primary key, count integer not null)',
    `insert into issue_counters
      select split_part(key, ':', 2), value::int from memos where key like 'issue-counter:%'`,
    'create table own_commits (issue_id text, sha text, primary key (issue_id, sha))',
    `insert into own_commits
      select split_part(key, ':', 2), json_array_elements_text(value::json) from memos where key like 'own-commits:%'`,
    'create table dismissals (repository_id text, digest text, document text not null, primary key (repository_id, digest))',
    `insert into dismissals
      select substring(key from '^dismissed/(.*)/'), right(key, 64), value from memos where key like 'dismissed/%'`,
    'create table queues (repository_id text primary key, document text, pause text)',
    `insert into queues
      select substring(key from ':(.*)'),
        max(value) filter (where key like 'queue:%'), max(value) filter (where key like 'queue-pause:%')
      from memos where key ~ '^queue(-pause)?:' group by 1`,
    'create table github_writes (issue_id text, part text, value text not null, primary key (issue_id, part))',
    `insert into github_writes
      select split_part(key, '/', 2), substring(key from '^report/[^/]*/(.*)'), value from memos where key like 'report/%'`,
    'create table cursors (name text primary key, at bigint not null)',
    `insert into cursors select 'redelivery', value::bigint from memos where key = 'redelivery/swept-until'`,

    // What had no end is exactly what has just been moved.
    'delete from memos where expires_at is null',
    'alter table memos rename to cache',
    'alter table cache alter column expires_at set not null',
    'alter index memos_pkey rename to cache_pkey',
  ),
  '0003-notes': statements(
    'create table notes (repository_id text, id text, at bigint not null, document text not null, primary key (repository_id, id))',
  ),
};

export const MIGRATION_NAMES: readonly string[] = Object.keys(MIGRATIONS);

/** Runs these migrations and records nothing, for a restore that builds the tables anew. */
export async function replayMigrations(transaction: Db, names: readonly string[]): Promise<void> {
  for (const name of names) await MIGRATIONS[name]?.up(transaction);
}

async function appliedMigrations(db: Db): Promise<string[]> {
  const table = await sql<{ name: string | null }>`select to_regclass('kysely_migration')::text as name`.execute(db);
  if (!table.rows[0]?.name) return [];
  const { rows } = await sql<{ name: string }>`select name from kysely_migration`.execute(db);
  return rows.map((row) => row.name);
}

/** The migrations that the database has had. One of a newer release is refused. */
export async function knownMigrations(db: Db): Promise<string[]> {
  const applied = await appliedMigrations(db);
  if (applied.length > 0 && !applied.some((name) => Object.hasOwn(MIGRATIONS, name))) {
    throw new InputError(
      "DATABASE_URL names another application's database, which was left untouched. Give Swell its own.",
    );
  }
  const unknown = applied.find((name) => !Object.hasOwn(MIGRATIONS, name));
  if (unknown) {
    throw new InputError(
      `This database was written by a newer release of Swell (migration ${unknown}) and was left untouched. Upgrade Swell.`,
    );
  }
  return applied;
}

export async function migrate(db: Db): Promise<void> {
  const applied = await knownMigrations(db);
  if (applied.length === Object.keys(MIGRATIONS).length) return;
  const { error } = await new Migrator({ db, provider: { getMigrations: async () => MIGRATIONS } }).migrateToLatest();
  if (error) throw error;
}
