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
