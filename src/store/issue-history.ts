import type { EventBody } from '../../schemas/event.ts';
import type { Db, Tables } from './tables.ts';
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
