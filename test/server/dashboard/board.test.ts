import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sql } from 'kysely';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Issue, type IssueState } from '../../../schemas/issue.ts';
import type { CommandContext } from '../../../src/commands/command.ts';
import { showBoard } from '../../../src/commands/dashboard-board.ts';
import { boardColumns } from '../../../src/store/board-columns.ts';
import { connectEmbedded } from '../../../src/store/connection.ts';
import { issueRow } from '../../../src/store/issue-documents.ts';
import { migrate } from '../../../src/store/migrations.ts';
import { saveRepository } from '../../../src/store/repositories.ts';
import { runGroups } from '../../../src/store/statistics.ts';
import type { Db } from '../../../src/store/tables.ts';

const STATES: IssueState[] = ['planned', 'failed', 'completed'];
const GROUPS: IssueState[][] = [['planned', 'failed'], ['completed'], ['queued']];
const folder = mkdtempSync(join(tmpdir(), 'swell-'));
let db: Db;
let release: () => Promise<unknown>;

async function store(first: number, last: number) {
  for (let from = first; from <= last; from += 500) {
    const rows = Array.from({ length: 500 }, (_, offset) => {
      const number = from + offset;
      const title = number === 7 ? "Take 50% off O'Brien's order" : `Issue ${number}`;
      const snapshot = { title, body: '', author: 'a', labels: [], comments: [], blockedBy: [], unreviewed: false };
      const times = { createdAt: number, updatedAt: number };
      const repositoryId = `local:${number % 2}`;
      return issueRow(
        Issue.parse({
          id: `ISS-${number}`,
          repositoryId,
          number,
          phase: 'registered',
          state: STATES[number % 3],
          snapshot,
          ...times,
        }),
      );
    });
    await db.insertInto('issues').values(rows).execute();
  }
}

function board(filter = {}) {
  return db.transaction().execute(async (transaction) => {
    // Rows of the table and entries of its indexes alike.
    const rowsRead = async () => {
      const { rows } = await sql<{ n: number }>`
        select sum(pg_stat_get_xact_tuples_returned(oid))::int as n from pg_class
        where relname = 'issues' or oid in (select indexrelid from pg_index where indrelid = 'issues'::regclass)`.execute(
        transaction,
      );
      return rows[0]!.n;
    };
    const before = await rowsRead();
    const columns = await boardColumns(transaction, GROUPS, filter, 3);
    const numbers = columns.map(({ issues }) => issues.map(({ number }) => number));
    return { numbers, counts: columns.map(({ count }) => count), read: (await rowsRead()) - before };
  });
}

beforeAll(async () => {
  const connection = await connectEmbedded(folder);
  db = connection.db;
  release = () => db.destroy().then(() => connection.lock?.release());
  await migrate(db);
  for (const path of ['0', '1']) await saveRepository(db, { kind: 'local', id: `local:${path}`, path });
  await store(1, 1000);
});
afterAll(async () => {
  await release?.();
  rmSync(folder, { recursive: true, force: true });
});

test('a column has the latest issues of its states, and a count that stops at 100', async () => {
  expect(await board()).toMatchObject({ numbers: [[1000, 999, 997], [998, 995, 992], []], counts: [100, 100, 0] });
});

test.each([
  [{ search: '%' }, [[7], [], []]],
  [{ search: " o'brien " }, [[7], [], []]],
  [{ search: '#998' }, [[], [998], []]],
  [{ search: 'iss-3' }, [[3], [], []]],
  [{ search: 'no\0such' }, [[], [], []]],
  [{ repositoryId: 'local:1' }, [[999, 997, 993], [995, 989, 983], []]],
])('the filter %j', async (filter, numbers) => {
  expect((await board(filter)).numbers).toEqual(numbers);
});

test('the board reads no more rows among 10,000 issues than among 1,000, with or without statistics', async () => {
  const { read } = await board();
  expect(read).toBeGreaterThanOrEqual(200);
  expect(read).toBeLessThan(250);
  await store(1001, 10_000);
  expect((await board()).read).toBeLessThanOrEqual(read);
  await sql`analyze issues`.execute(db);
  expect((await board()).read).toBeLessThanOrEqual(read);
});

test('an issue that waits for a time needs nobody, so it is shown as in progress', async () => {
  await db.updateTable('issues').set({ state: 'waiting' }).where('id', '=', 'ISS-7').execute();
  const { columns } = await showBoard.run({ store: { db } } as CommandContext, { search: '#7', shown: 1 });
  expect(columns.filter(({ count }) => count > 0).map(({ name }) => name)).toEqual(['working']);
});

test('a run that ends on a bound is grouped below it, and one under way is left out', async () => {
  const same = { issue_id: 'ISS-1', repository_id: 'local:1', attempt: 1, lease: 'c', role: 'plan', host: 'local' };
  const usage = { outcome: 'ok', reserved_usd: 0, cost_usd: 0.5, input_tokens: 10, output_tokens: 1 };
  const runs = [1000, 5000, 5001, null].map((ended_at) => ({
    ...same,
    ...usage,
    id: `${ended_at}`,
    started_at: 0,
    ended_at,
  }));
  await db.insertInto('agent_runs').values(runs).execute();
  expect((await runGroups(db, [5, 15])).sort((a, b) => a.meanSeconds - b.meanSeconds)).toMatchObject([
    { count: 2, meanSeconds: 3, costUsd: 1, inputTokens: 20 },
    { count: 1, meanSeconds: 5.001 },
  ]);
});
