import { sql } from 'kysely';
import type { Issue, IssueState } from '../../schemas/issue.ts';
import { type Db, storable } from './tables.ts';
import { readIssueDocument } from './upgrade.ts';

/** Counting stops here, so that the board costs the same however many issues are stored. */
export const MOST_COUNTED = 100;

interface BoardFilter {
  repositoryId?: string;
  /** A part of the title, a number or an id. */
  search?: string;
}

interface BoardColumn {
  /** At most `MOST_COUNTED`. */
  count: number;
  /** The most recently changed first. */
  issues: Issue[];
}

function matching({ repositoryId, search }: BoardFilter): ReturnType<typeof sql> {
  const text = storable(search?.trim().toLowerCase() ?? '');
  const conditions = [sql`true`];
  if (repositoryId) conditions.push(sql`repository_id = ${storable(repositoryId)}`);
  if (text) {
    conditions.push(
      sql`(strpos(lower(title), ${text}) > 0 or lower(id) = ${text} or number::text = ${text.replace(/^#/, '')})`,
    );
  }
  return sql.join(conditions, sql` and `);
}

async function loadCounts(db: Db, groups: IssueState[][], filter: BoardFilter): Promise<number[]> {
  const counts = groups.map(
    (states) => sql`(select count(*)::int from (
      select from issues where state in (${sql.join(states)}) and ${matching(filter)} limit ${MOST_COUNTED}
    ) counted)`,
  );
  const { rows } = await sql<{ counts: number[] }>`select array[${sql.join(counts)}] as counts`.execute(db);
  return rows[0]?.counts ?? [];
}

/** Gives one column for each group of states. */
export async function boardColumns(
  transaction: Db,
  groups: IssueState[][],
  filter: BoardFilter,
  shown: number,
): Promise<BoardColumn[]> {
  // Without fresh statistics, which the embedded database often lacks, the planner reads a whole state and sorts it.
  await sql`select set_config('enable_seqscan', 'off', true), set_config('enable_bitmapscan', 'off', true)`.execute(
    transaction,
  );
  const wanted = groups.flatMap((states, list) => states.map((state) => sql`(${sql.lit(list)}, ${sql.lit(state)})`));
  const { rows } = await sql<{ list: number; document: string }>`
    select list, (select document from issues where id = ranked.id) as document
    from (
      select list, latest.id, row_number() over (partition by list order by latest.updated_at desc, latest.id) as place
      from (values ${sql.join(wanted)}) wanted (list, state), lateral (
        select id, updated_at from issues where state = wanted.state and ${matching(filter)}
        order by updated_at desc limit ${shown}
      ) latest
    ) ranked
    where place <= ${shown} order by list, place`.execute(transaction);
  const counts = await loadCounts(transaction, groups, filter);
  return groups.map((_, list) => ({
    count: counts[list] ?? 0,
    issues: rows.filter((row) => row.list === list).map(({ document }) => readIssueDocument(document)),
  }));
}
