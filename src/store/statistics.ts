import { sql } from 'kysely';
import type { Db } from './tables.ts';

const COST_KEYS = {
  issue: sql<string>`issue_id`,
  repository: sql<string>`repository_id`,
  day: sql<string>`to_char(to_timestamp(started_at / 1000) at time zone 'UTC', 'YYYY-MM-DD')`,
};

export interface CostRow {
  key: string;
  runs: number;
  input_tokens: number;
  output_tokens: number;
  cost_usd: number;
}

/** Days come newest first, and the others dearest first. */
export function readCosts(
  db: Db,
  { by, repositoryIds, since }: { by: keyof typeof COST_KEYS; repositoryIds?: string[]; since: number },
): Promise<CostRow[]> {
  const query = db
    .selectFrom('agent_runs')
    .select([
      COST_KEYS[by].as('key'),
      sql<number>`count(*)::int`.as('runs'),
      sql<number>`sum(input_tokens)::float8`.as('input_tokens'),
      sql<number>`sum(output_tokens)::float8`.as('output_tokens'),
      sql<number>`sum(cost_usd)`.as('cost_usd'),
    ])
    .where('started_at', '>=', since)
    .groupBy('key')
    .orderBy(by === 'day' ? 'key' : 'cost_usd', 'desc')
    .orderBy('key');
  return (repositoryIds ? query.where('repository_id', 'in', repositoryIds) : query).execute();
}

export async function costsOfIssues(db: Db, ids: string[]): Promise<Map<string, number>> {
  if (ids.length === 0) return new Map();
  const rows = await db
    .selectFrom('agent_runs')
    .select(['issue_id', sql<number>`sum(cost_usd)`.as('usd')])
    .where('issue_id', 'in', ids)
    .groupBy('issue_id')
    .execute();
  return new Map(rows.map((row) => [row.issue_id, row.usd]));
}

export function issueCounts(db: Db): Promise<{ state: string; count: number }[]> {
  return db
    .selectFrom('issues')
    .select(['state', sql<number>`count(*)::int`.as('count')])
    .groupBy('state')
    .execute();
}

/** When each repository was last worked on; `now` for one with work under way or a pull request that is open. */
export async function loadRepositoryUse(db: Db, now: number): Promise<Map<string, number>> {
  const { rows } = await sql<{ id: string; at: number; busy: boolean }>`
    select repository_id as id, max(updated_at)::float8 as at,
      bool_or(state in ('planning', 'queued', 'executing', 'verifying', 'in-review', 'waiting')) as busy
    from issues group by repository_id`.execute(db);
  return new Map(rows.map(({ id, at, busy }) => [id, busy ? now : at]));
}

/** Ended agent runs of one role and outcome, whose durations lie between the same two bounds. */
interface RunGroup {
  role: string;
  outcome: string;
  count: number;
  meanSeconds: number;
  costUsd: number;
  inputTokens: number;
  outputTokens: number;
}

export async function runGroups(db: Db, boundsInSeconds: number[]): Promise<RunGroup[]> {
  // A duration on a bound belongs below it, as in a Prometheus histogram.
  const bounds = sql.join(boundsInSeconds.map((seconds) => sql.lit(seconds * 1000 + 1)));
  const { rows } = await sql<RunGroup>`
    select role, outcome, count(*)::int as count, avg(ended_at - started_at)::float8 / 1000 as "meanSeconds",
      sum(cost_usd) as "costUsd", sum(input_tokens)::float8 as "inputTokens", sum(output_tokens)::float8 as "outputTokens"
    from agent_runs where ended_at is not null
    group by role, outcome, width_bucket(ended_at - started_at, array[${bounds}]::bigint[])`.execute(db);
  return rows;
}
