import { type Selectable, sql } from 'kysely';
import { type Db, storable, type Tables } from './tables.ts';

interface IssueFilter {
  ids?: string[];
  repositoryIds?: string[];
  states?: string[];
  priority?: number;
  number?: number;
  /** A part of the title, in any letter case. */
  search?: string;
}

const COLUMNS = ['id', 'repository_id', 'number', 'pull_number', 'title', 'state', 'priority'] as const;
const TIMES = ['created_at', 'updated_at'] as const;

export type IssueListRow = Pick<Selectable<Tables['issues']>, (typeof COLUMNS | typeof TIMES)[number]> & {
  cost_usd: number;
};

/** One page, newest first. It reads no document, so that its cost does not grow with the issues' size. */
export async function listIssues(
  db: Db,
  { ids, repositoryIds, states, priority, number, search }: IssueFilter,
  page: { limit: number; offset: number } | null = null,
): Promise<{ rows: IssueListRow[]; total: number }> {
  let matching = db.selectFrom('issues');
  if (ids) matching = matching.where(sql<boolean>`id = any(${ids}::text[])`);
  if (repositoryIds) matching = matching.where(sql<boolean>`repository_id = any(${repositoryIds}::text[])`);
  if (states?.length) matching = matching.where('state', 'in', states);
  if (priority !== undefined) matching = matching.where('priority', '=', priority);
  if (number !== undefined) matching = matching.where('number', '=', number);
  if (search) matching = matching.where(sql<boolean>`strpos(lower(title), lower(${storable(search)})) > 0`);

  const ordered = matching
    .select([...COLUMNS, ...TIMES])
    .orderBy('created_at', 'desc')
    .orderBy('id', 'desc');
  const rows = await db
    .selectFrom((page ? ordered.limit(page.limit).offset(page.offset) : ordered).as('page'))
    .selectAll()
    .select(sql<number>`(select coalesce(sum(cost_usd), 0) from agent_runs where issue_id = page.id)`.as('cost_usd'))
    .orderBy('created_at', 'desc')
    .orderBy('id', 'desc')
    .execute();
  if (!page) return { rows, total: rows.length };
  const { total } = await matching.select(sql<number>`count(*)::int`.as('total')).executeTakeFirstOrThrow();
  return { rows, total };
}

/** The issues of a local repository that were read from, or published to, an address that ends like this. */
export async function linkedIssueIds(db: Db, repositoryId: string | null, urlEnd: string): Promise<string[]> {
  let query = db.selectFrom('issues').select(['id', 'document']).where('number', 'is', null);
  if (repositoryId) query = query.where('repository_id', '=', repositoryId);
  const end = storable(urlEnd).toLowerCase();
  const rows = await query
    .where(sql<boolean>`strpos(lower(document), ${`${end}"`}) > 0`)
    .orderBy('id')
    .execute();
  return rows.filter(({ document }) => JSON.parse(document).url?.toLowerCase().endsWith(end)).map(({ id }) => id);
}

/** The newest few hundred, which is where a duplicate is likely to be. */
export async function openIssueTexts(
  db: Db,
  repositoryId: string,
): Promise<{ id: string; title: string; body: string }[]> {
  const rows = await db
    .selectFrom('issues')
    .select(['id', 'title', 'document'])
    .where('repository_id', '=', repositoryId)
    .where('state', 'not in', ['completed', 'cancelled'])
    .orderBy('created_at', 'desc')
    .limit(500)
    .execute();
  return rows.map(({ id, title, document }) => ({ id, title, body: JSON.parse(document).snapshot.body }));
}
