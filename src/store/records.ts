import { type Selectable, sql } from 'kysely';
import { type Db, storable, type Tables } from './tables.ts';

/** The latest events before a place in the log, oldest first. */
export async function readEvents(
  db: Db,
  filter: { issueId?: string; repositoryIds?: string[]; before?: number; limit: number },
): Promise<Selectable<Tables['events']>[]> {
  const { issueId, repositoryIds, before, limit } = filter;
  let query = db.selectFrom('events').selectAll().orderBy('seq', 'desc').limit(limit);
  if (issueId) query = query.where('issue_id', '=', storable(issueId));
  if (repositoryIds) {
    query = query.where(
      'issue_id',
      'in',
      db.selectFrom('issues').select('id').where('repository_id', 'in', repositoryIds),
    );
  }
  if (before !== undefined) query = query.where('seq', '<', before);
  return (await query.execute()).reverse();
}

export type TranscriptRow = Selectable<Tables['activity']> & Pick<Tables['agent_runs'], 'role' | 'task'>;

export function readTranscript(
  db: Db,
  { issueId, task, after, limit }: { issueId: string; task?: string; after: number; limit: number },
): Promise<TranscriptRow[]> {
  const query = db
    .selectFrom('activity')
    .innerJoin('agent_runs', 'agent_runs.id', 'activity.run_id')
    .selectAll('activity')
    .select(['role', 'task'])
    .where('issue_id', '=', issueId)
    .where('seq', '>', after)
    .orderBy('seq')
    .limit(limit);
  return (task === undefined ? query : query.where('task', '=', storable(task))).execute();
}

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

export interface Passage {
  id: string;
  queued_at: number;
  started_at: number | null;
}

/** The issues that have joined a queue, the latest first. */
export function readPassages(db: Db, repositoryIds: string[] | undefined, limit: number): Promise<Passage[]> {
  const query = db
    .selectFrom('events')
    .innerJoin('issues', 'issues.id', 'events.issue_id')
    .select([
      'issues.id',
      sql<number>`min(at) filter (where events.state = 'queued')`.as('queued_at'),
      sql<number | null>`min(at) filter (where events.state = 'executing')`.as('started_at'),
    ])
    .groupBy('issues.id')
    .having(sql<boolean>`bool_or(events.state = 'queued')`)
    .orderBy('queued_at', 'desc')
    .limit(limit);
  return (repositoryIds ? query.where('repository_id', 'in', repositoryIds) : query).execute();
}
