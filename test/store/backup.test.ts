import { createWriteStream, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync, gzipSync } from 'node:zlib';
import { sql } from 'kysely';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import type { Dismissal } from '../../schemas/workflows.ts';
import { endRun, saveActivity, startRun } from '../../src/store/agent-runs.ts';
import { BACKED_UP, checkBackup } from '../../src/store/backup-file.ts';
import { readCache, writeCache } from '../../src/store/cache.ts';
import { readRedeliveryCursor, saveRedeliveryCursor, storeDeliveries } from '../../src/store/deliveries.ts';
import { loadDismissals, saveDismissal } from '../../src/store/dismissals.ts';
import { readLastWrite, saveLastWrite } from '../../src/store/github-writes.ts';
import { findIssue } from '../../src/store/issue-documents.ts';
import { saveLessons } from '../../src/store/notes.ts';
import { ownCommits, recordOwnCommits } from '../../src/store/own-commits.ts';
import { loadPatch, savePatch } from '../../src/store/patches.ts';
import { readPause, setPause } from '../../src/store/queues.ts';
import { restoreBackup } from '../../src/store/restore.ts';
import type { Db } from '../../src/store/tables.ts';
import { writeBackup } from '../../src/store/write-backup.ts';
import { type Actions, openActions } from '../commands/support.ts';
import { needs } from '../support/needs.ts';
import { startPostgres } from '../support/postgres.ts';
import { scratchFolder } from '../support/scratch.ts';
import { runSwell } from '../support/swell.ts';

/** Never made anew: every later release must go on reading it. */
const FIRST_FORMAT = fileURLToPath(new URL('fixtures/backup-v1.jsonl.gz', import.meta.url));
const BYTES = Buffer.from([0, 255, 10, 13, 92]);
const DISMISSAL: Dismissal = { path: 'src/a.js', quote: 'a \0 b', title: 'Not a bug', perspectives: ['bug'] };

let source: Actions;
let file: string;
let id: string;
let patch: string;
beforeAll(async () => {
  source = await openActions();
  const { db } = source.store;
  ({ id } = await source.call('issue.new', { repo: source.repository('project').path, text: 'Keep all of it' }));
  await source.call('issue.edit', { id, body: 'NUL \0, a separator \u2028 and 日本語 🌊' });
  await source.call('issue.plan', { id });
  const repository_id = (await findIssue(db, id))!.repositoryId;
  const run = await startRun(
    db,
    { issue_id: id, repository_id, attempt: 1, lease: 'c', role: 'plan', task: null, host: 'h' },
    1,
  );
  await endRun(db, run, { outcome: 'done', costUsd: 0.1 + 0.2, inputTokens: 2 ** 40, outputTokens: 1 });
  await saveActivity(
    db,
    id,
    run,
    Array.from({ length: 2001 }, (_, at) => ({ at, kind: 'text', text: `Line ${at}` })),
  );
  await storeDeliveries(source.store, [{ guid: 'waiting', partitionKey: 'issue-1', body: {} }]);
  patch = await savePatch(db, BYTES);
  // More than one page of a table whose key has two columns.
  await recordOwnCommits(
    db,
    id,
    Array.from({ length: 1001 }, (_, at) => String(at).padStart(40, '0')),
  );
  await saveLessons(db, repository_id, [{ subject: 'tabs', kind: 'convention', text: 'Use tabs' }], { pull: 2, at: 1 });
  await saveDismissal(db, repository_id, DISMISSAL);
  await setPause(db, repository_id, 'Paused');
  await saveLastWrite(db, id, 'label', 'swell:planning');
  await saveRedeliveryCursor(db, Date.now());
  await writeCache(db, 'entry', 1, 3600_000);
  file = join(source.cwd, 'backup.jsonl.gz');
  await writeBackup(db, createWriteStream(file));
});
afterAll(() => source?.close());

async function contents(db: Db) {
  const tables: Record<string, unknown[]> = {};
  for (const table of Object.keys(BACKED_UP)) {
    const { rows } = await sql<{
      row: string;
    }>`select to_jsonb(t)::text as row from ${sql.id(table)} t`.execute(db);
    tables[table] = rows.map(({ row }) => row).sort();
  }
  return tables;
}

const jobs = async (db: Db) =>
  (await sql<{ data: object }>`select data from pgboss.job`.execute(db)).rows.map(({ data }) => data);

function altered(change: (text: string) => string, original = file) {
  const path = join(scratchFolder(), 'altered.gz');
  writeFileSync(path, gzipSync(change(gunzipSync(readFileSync(original)).toString())));
  return path;
}

test('a backup covers every table but the runners', async () => {
  const tables = (await source.store.db.introspection.getTables()).filter(({ schema }) => schema === 'public');
  expect(tables.map(({ name }) => name).sort()).toEqual([...Object.keys(BACKED_UP), 'runners'].sort());
});

test('the embedded database restores whole into PostgreSQL, with its pending jobs and its counters', async (context) => {
  needs(context, 'initdb');
  const postgres = await startPostgres();
  onTestFinished(() => postgres.stop());
  const env = { DATABASE_URL: postgres.url };
  expect(await runSwell(['restore', file], { env })).toMatchObject({ code: 0, stderr: '' });
  const target = await openActions({ env });
  onTestFinished(target.close);
  const { db } = target.store;
  const expected = await contents(source.store.db);
  expect(Object.values(expected).every((rows) => rows.length > 0)).toBe(true);
  expect(await contents(db)).toEqual(expected);
  expect(await loadPatch(db, patch)).toEqual(BYTES);
  expect(await jobs(db)).toEqual(expect.arrayContaining(await jobs(source.store.db)));

  const back = join(target.cwd, 'back.gz');
  await writeBackup(db, createWriteStream(back));
  expect(await checkBackup(back)).toEqual(await checkBackup(file));
  expect((await target.call('issue.new', { repo: target.repository('next').path, text: 'Next' })).id).not.toBe(id);
  await expect(restoreBackup(target.store, file)).rejects.toThrow('a restore replaces nothing');

  await sql`insert into kysely_migration values ('9999-future', 'later')`.execute(db);
  const before = [await contents(db), await jobs(db)];
  const refused = await runSwell(['issue', 'list'], { env });
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('newer release') });
  expect([await contents(db), await jobs(db)]).toEqual(before);
});

test('a newer or damaged file leaves nothing behind, and the first format still restores', async () => {
  const target = await openActions();
  onTestFinished(target.close);
  const cut = join(target.cwd, 'cut.gz');
  writeFileSync(cut, readFileSync(file).subarray(0, -4));
  const refusals: [string, string][] = [
    [altered((text) => text.replace(/"version":\d+/, '"version":999')), 'newer release'],
    [altered((text) => text.replace('"migrations":[', '"migrations":["9999-future",')), 'newer release'],
    [altered((text) => text.replace(/.*"Line 7".*\n/, '')), 'rows are missing'],
    [altered((text) => text.replace(/\{"rows".*\n/, '')), 'rows are missing'],
    [altered((text) => text.replace('"text":"Line 2000"', '"text":null')), 'is damaged'],
    [altered((text) => text.replace('"0001-initial",', '')), 'a migration is missing'],
    [altered((text) => text.replace('"table":"cache"', '"table":"kysely_migration"')), 'no table of Swell'],
    [altered((text) => text.replace(/(?<="table":"issues".*"document":")/, 'x')), `the issue ${id} is unreadable`],
    [altered(() => ''), 'is damaged'],
    [cut, 'is damaged'],
    [fileURLToPath(import.meta.url), 'no backup of Swell'],
    [join(target.cwd, 'absent'), 'cannot be read'],
  ];
  for (const [path, reason] of refusals) await expect(restoreBackup(target.store, path)).rejects.toThrow(reason);
  expect(Object.values(await contents(target.store.db)).flat()).toEqual([]);

  await restoreBackup(target.store, FIRST_FORMAT);
  const { issues } = await target.call('issue.list', { full: true });
  expect(issues).toMatchObject([
    { title: 'Write B', state: 'planning', after: [issues[1]?.id] },
    { title: 'Write A', state: 'completed', tasks: [{ id: 'A', status: 'completed' }] },
  ]);
  expect(await jobs(target.store.db)).toMatchObject([{ issueId: issues[0]?.id, step: { kind: 'plan' } }]);
});

test('each kind of row that the first format kept under a key reaches its own table', async () => {
  const target = await openActions();
  onTestFinished(target.close);
  const { db } = target.store;
  const day = new Date().toISOString().slice(0, 10).replaceAll('-', '');
  const queue = { items: [], conflicts: [] };
  const pause = { reason: 'A \0 and 日本語', afterEvent: 3 };
  const memos: [key: string, value: unknown, expiresAt?: number][] = [
    [`issue-counter:${day}`, 41],
    ['own-commits:ISS-1', ['a1', 'b2']],
    [`dismissed/github:7/${'d'.repeat(64)}`, DISMISSAL],
    ['queue:github:7', queue],
    ['queue-pause:github:7', pause],
    ['queue-pause:*', pause],
    ['report/ISS-1/reply/5/T1', 'posted'],
    ['redelivery/swept-until', 1_790_000_000_000],
    ['redelivery/a-guid', 2, Date.now() + 3600_000],
  ];
  const lines = memos.map(([key, value, expires_at = null]) => {
    return `${JSON.stringify({ table: 'memos', row: { key, value: JSON.stringify(value), expires_at } })}\n`;
  });
  const replaced = (text: string) =>
    text.replace(/(\{"table":"memos".*\n){2}\{"rows":27\}/, `${lines.join('')}{"rows":${25 + lines.length}}`);
  await restoreBackup(target.store, altered(replaced, FIRST_FORMAT));

  expect(await ownCommits(db, 'ISS-1')).toEqual(new Set(['a1', 'b2']));
  expect(await loadDismissals(db, 'github:7')).toEqual([DISMISSAL]);
  expect(await db.selectFrom('queues').select(['repository_id', 'document']).orderBy('document').execute()).toEqual([
    { repository_id: 'github:7', document: JSON.stringify(queue) },
    { repository_id: '*', document: null },
  ]);
  expect([await readPause(db, 'github:7'), await readPause(db, '*')]).toEqual([pause, pause]);
  expect(await readLastWrite(db, 'ISS-1', 'reply/5/T1', z.string())).toBe('posted');
  expect(await readRedeliveryCursor(db)).toBe(1_790_000_000_000);
  expect(await db.selectFrom('cache').select('key').execute()).toEqual([{ key: 'redelivery/a-guid' }]);
  expect(await readCache(db, 'redelivery/a-guid', z.number())).toBe(2);
  const next = await target.call('issue.new', { repo: target.repository('next').path, text: 'Next' });
  expect(next.id).toBe(`ISS-${day}-042`);
});

test('a backup replaces no file, and is not taken of a database that is not there', async () => {
  expect((await runSwell(['backup', file], { database: false })).stderr).toContain('replaces nothing');
  const path = join(scratchFolder(), 'new.gz');
  expect((await runSwell(['backup', path], { database: false })).stderr).toContain('There is no database');
  expect(existsSync(path)).toBe(false);
});
