import type { SelectQueryBuilder } from 'kysely';
import { type Issue, IssueState } from '../../schemas/issue.ts';
import { isQueued, type QueueEntry, queueEntry } from '../domain/queue/queue-entry.ts';
import { type Db, storable, type Tables } from './tables.ts';
import { readIssueDocument } from './upgrade.ts';

type IssueQuery = SelectQueryBuilder<Tables, 'issues', { document: string }>;

export const UNDER_WAY = IssueState.exclude(['registered', 'completed', 'cancelled']).options;

function documents(db: Db): IssueQuery {
  return db.selectFrom('issues').select('document');
}

async function all(query: IssueQuery): Promise<Issue[]> {
  return (await query.execute()).map((row) => readIssueDocument(row.document));
}

async function first(query: IssueQuery): Promise<Issue | null> {
  return (await all(query.limit(1)))[0] ?? null;
}

export function issueRow(issue: Issue): Tables['issues'] {
  return {
    id: issue.id,
    repository_id: issue.repositoryId,
    number: issue.number,
    pull_number: issue.pull?.number ?? null,
    branch: issue.branch,
    import_key: issue.importKey === null ? null : storable(issue.importKey),
    title: storable(issue.snapshot.title),
    state: issue.state,
    priority: issue.priority,
    created_at: issue.createdAt,
    updated_at: issue.updatedAt,
    queue_entry: isQueued(issue) ? JSON.stringify(queueEntry(issue)) : null,
    document: JSON.stringify(issue),
  };
}

export function findIssue(db: Db, id: string): Promise<Issue | null> {
  return first(documents(db).where('id', '=', id));
}

/** Holds the issue's row until the transaction ends, so that its events apply one at a time. */
export function lockIssue(transaction: Db, id: string): Promise<Issue | null> {
  return first(documents(transaction).where('id', '=', id).forUpdate());
}

type IssueKey = { number: number } | { pull_number: number } | { branch: string } | { import_key: string };

export function findIssueBy(db: Db, repositoryId: string, key: IssueKey): Promise<Issue | null> {
  const query = documents(db).where((row) => row.and({ repository_id: repositoryId, ...key }));
  return first(query.orderBy('updated_at', 'desc'));
}

/** By a reference as people write it: `#12`, or an id. */
export function findIssueByRef(db: Db, repositoryId: string, ref: string): Promise<Issue | null> {
  const number = /^#(\d{1,9})$/.exec(ref)?.[1];
  return number ? findIssueBy(db, repositoryId, { number: Number(number) }) : findIssue(db, storable(ref));
}

export function issuesInStates(db: Db, states: IssueState[], repositoryId?: string): Promise<Issue[]> {
  const query = documents(db).where('state', 'in', states).orderBy('created_at');
  return all(repositoryId ? query.where('repository_id', '=', repositoryId) : query);
}

export function loadIssuesUnderWay(db: Db, repositoryId: string): Promise<Issue[]> {
  return issuesInStates(db, UNDER_WAY, repositoryId);
}

/** Newest first. */
export function lastCompleted(db: Db, repositoryId: string, most: number): Promise<Issue[]> {
  const query = documents(db).where('state', '=', 'completed').where('repository_id', '=', repositoryId);
  return all(query.orderBy('created_at', 'desc').limit(most));
}

export async function queueEntries(db: Db, repositoryId: string): Promise<QueueEntry[]> {
  const rows = await db
    .selectFrom('issues')
    .select('queue_entry')
    .where('repository_id', '=', repositoryId)
    .where('queue_entry', 'is not', null)
    .$narrowType<{ queue_entry: string }>()
    .execute();
  const entries: QueueEntry[] = rows.map((row) => JSON.parse(row.queue_entry));
  // One that the first release stored is made anew from its issue.
  const outdated = entries.filter((entry) => !('train' in entry)).map(({ id }) => id);
  if (outdated.length === 0) return entries;
  const remade = (await all(documents(db).where('id', 'in', outdated))).map(queueEntry);
  return [...entries.filter((entry) => 'train' in entry), ...remade];
}

/** The issue into whose branch this one's pull request goes; null where that is the base or a join. */
export async function loadTargetIssue(db: Db, { execution }: Issue): Promise<Issue | null> {
  for (const { id } of execution?.parents ?? []) {
    const parent = await findIssue(db, id);
    if (parent?.branch === execution?.publication?.target) return parent;
  }
  return null;
}

/** Whether all of the issue's work has reached the base. One that was merged into its parent gets there with that. */
export async function hasLanded(db: Db, issue: Issue): Promise<boolean> {
  if (issue.phase !== 'completed' || issue.execution?.publication?.missing.length) return false;
  const parent = issue.pull && (await loadTargetIssue(db, issue));
  return !parent || (parent.pull?.state === 'merged' && hasLanded(db, parent));
}

/** The issues whose pull requests were merged into this one's branch. */
export async function mergedInto(db: Db, parent: Issue): Promise<{ issue: Issue; number: number }[]> {
  const later = await all(
    documents(db)
      .where('state', '=', 'completed')
      .where('updated_at', '>=', parent.execution?.approvedAt ?? 0)
      .where('repository_id', '=', parent.repositoryId)
      .where('document', 'like', `%"target":${JSON.stringify(parent.branch)}%`),
  );
  return later.flatMap((issue) =>
    issue.execution?.publication?.target === parent.branch && issue.number ? { issue, number: issue.number } : [],
  );
}
