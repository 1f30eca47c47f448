import { sql } from 'kysely';
import type { Db } from './tables.ts';

export function issueCounts(db: Db): Promise<{ state: string; count: number }[]> {
  return db
    .selectFrom('issues')
    .select(['state', sql<number>`count(*)::int`.as('count')])
    .groupBy('state')
    .execute();
}

/** Ended agent runs of one role and outcome, whose durations lie between the same two bounds. */
export interface RunGroup {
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
