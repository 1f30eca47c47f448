import { type Selectable, sql } from 'kysely';
import type { EventBody } from '../../schemas/event.ts';
import { type Db, storable, type Tables } from './tables.ts';
import { readEventBody } from './upgrade.ts';

export type PastEvent = Pick<Tables['events'], 'at' | 'actor' | 'state' | 'refusal'> & { seq: number; body: EventBody };
export type PastRun = Pick<Tables['agent_runs'], 'role' | 'task' | 'started_at' | 'ended_at'>;

/** Oldest first. */
export async function latestEvents(db: Db, issueId: string, most: number): Promise<PastEvent[]> {
  const query = db.selectFrom('events').select(['seq', 'at', 'actor', 'state', 'refusal', 'body']);
  const rows = await query.where('issue_id', '=', issueId).orderBy('seq', 'desc').limit(most).execute();
  return rows.reverse().map((row) => ({ ...row, body: readEventBody(row.body) }));
}

/** Whoever last started or approved the work. Under `swell:auto`, that is who added the label. */
export async function findRequester(db: Db, issueId: string): Promise<string | null> {
  const row = await db
    .selectFrom('events')
    .select('actor')
    .where('issue_id', '=', issueId)
    .where('type', 'in', ['trigger', 'plan', 'run', 'approve'])
    .where('refusal', 'is', null)
    .orderBy('seq', 'desc')
    .limit(1)
    .executeTakeFirst();
  return row?.actor ?? null;
}

export function runTimes(db: Db, issueId: string): Promise<PastRun[]> {
  const query = db.selectFrom('agent_runs').select(['role', 'task', 'started_at', 'ended_at']);
  return query.where('issue_id', '=', issueId).orderBy('started_at').execute();
}

/** The key of the patch that was accepted at that moment; null if the task changed nothing. */
export async function loadAcceptedPatchKey(db: Db, issueId: string, at: number): Promise<string | null> {
  const rows = await db
    .selectFrom('events')
    .select('body')
    .where('issue_id', '=', issueId)
    .where('at', '=', at)
    .execute();
  for (const { body } of rows) {
    const event = readEventBody(body);
    if (event.type === 'step-finished' && event.result.kind === 'task-done') return event.result.change?.patch ?? null;
  }
  return null;
}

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

interface Passage {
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
