import { sql } from 'kysely';
import type { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { EventBody, IssueEvent } from '../../schemas/event.ts';
import { Issue } from '../../schemas/issue.ts';
import { advance } from '../domain/advance.ts';
import { isMerged, lessonsOf } from '../domain/lessons.ts';
import { findIssueBy, issueRow, lockIssue } from './issue-documents.ts';
import { enqueue } from './job-queue.ts';
import { saveLessons } from './notes.ts';
import { signal } from './signals.ts';
import type { Store } from './store.ts';
import { type Db, storable } from './tables.ts';

export interface Origin {
  /** A GitHub login, `operator` or `swell`. */
  actor: string;
  /** An event with a key applies once. Sent again, it gives the first refusal or none. */
  key?: string;
}

export interface Dispatched {
  issue: Issue;
  /** Why the event changed nothing, in words for the person who sent it. */
  refusal: string | null;
}

export class UnknownIssueError extends InputError {
  override readonly name: string = 'UnknownIssueError';
}

async function apply(
  store: Store,
  transaction: Db,
  before: Issue,
  body: EventBody,
  origin: Origin,
): Promise<Dispatched> {
  const stored = store.secrets.redactAll(body);
  const event: IssueEvent = { ...stored, at: Date.now(), actor: origin.actor };
  const { issue, jobs, refusal } = advance(before, event);
  await transaction
    .insertInto('events')
    .values({
      issue_id: issue.id,
      key: origin.key ?? null,
      type: event.type,
      actor: event.actor,
      at: event.at,
      state: issue.state,
      refusal: refusal && storable(refusal),
      body: JSON.stringify(stored),
    })
    .execute();
  if (refusal) return { issue, refusal };
  const { id, repository_id, number, import_key, ...changing } = issueRow(issue);
  await transaction.updateTable('issues').set(changing).where('id', '=', id).execute();
  if (isMerged(issue) && !isMerged(before)) {
    await saveLessons(transaction, repository_id, lessonsOf(issue), {
      pull: issue.pull?.number ?? null,
      issue: id,
      at: event.at,
    });
  }
  await enqueue(store.boss, transaction, jobs);
  await signal(transaction, { kind: 'issue', issueId: id });
  return { issue, refusal };
}

/** Applies an event. The event, the state that it leads to and the jobs that it starts commit together. */
export function dispatch(store: Store, issueId: string, body: EventBody, origin: Origin): Promise<Dispatched> {
  return store.db.transaction().execute(async (transaction) => {
    const issue = await lockIssue(transaction, issueId);
    if (!issue) throw new UnknownIssueError(`There is no issue ${issueId}. \`swell issue list\` shows them.`);
    const earlier = origin.key
      ? await transaction.selectFrom('events').select('refusal').where('key', '=', origin.key).executeTakeFirst()
      : undefined;
    return earlier ? { issue, refusal: earlier.refusal } : apply(store, transaction, issue, body, origin);
  });
}

export type NewIssue = Pick<
  z.input<typeof Issue>,
  'repositoryId' | 'number' | 'snapshot' | 'url' | 'importKey' | 'adopted' | 'priority' | 'after' | 'request'
>;

/** Also serialises registrations, since it holds the counter's row until the transaction ends. */
async function countUp(transaction: Db, day: string, by: 0 | 1): Promise<string> {
  const { count } = await transaction
    .insertInto('issue_counters')
    .values({ day, count: by })
    .onConflict((conflict) => conflict.column('day').doUpdateSet({ count: sql`issue_counters.count + ${by}` }))
    .returning('count')
    .executeTakeFirstOrThrow();
  return String(count);
}

async function alreadyRegistered(db: Db, { repositoryId, number, importKey }: NewIssue): Promise<Issue | null> {
  if (number !== null) return findIssueBy(db, repositoryId, { number });
  return importKey ? findIssueBy(db, repositoryId, { import_key: storable(importKey) }) : null;
}

/**
 * Stores an issue, in a repository that is stored, and starts nothing. One that is known by its number or
 * import key is returned as it is. Priority and dependencies are read from its labels and text.
 */
export function registerIssue(
  store: Store,
  fields: NewIssue,
  actor: string,
): Promise<{ issue: Issue; created: boolean }> {
  return store.db.transaction().execute(async (transaction) => {
    const now = Date.now();
    const day = new Date(now).toISOString().slice(0, 10).replaceAll('-', '');
    await countUp(transaction, day, 0);
    const known = await alreadyRegistered(transaction, fields);
    if (known) return { issue: known, created: false };
    const id = `ISS-${day}-${(await countUp(transaction, day, 1)).padStart(3, '0')}`;
    const blank = Issue.parse({
      ...store.secrets.redactAll(fields),
      id,
      phase: 'registered',
      createdAt: now,
      updatedAt: now,
    });
    await transaction.insertInto('issues').values(issueRow(blank)).execute();
    const { issue } = await apply(store, transaction, blank, { type: 'registered' }, { actor });
    return { issue, created: true };
  });
}
