import { createWriteStream, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync, gzipSync } from 'node:zlib';
import { sql } from 'kysely';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { endRun, saveActivity, startRun } from '../../src/store/agent-runs.ts';
import { writeBackup } from '../../src/store/backup.ts';
import { BACKED_UP, checkBackup } from '../../src/store/backup-file.ts';
import { storeDeliveries } from '../../src/store/deliveries.ts';
import { findIssue } from '../../src/store/issues.ts';
import { loadPatch, savePatch } from '../../src/store/patches.ts';
import { restoreBackup } from '../../src/store/restore.ts';
import type { Db } from '../../src/store/tables.ts';
import { type Actions, openActions } from '../commands/support.ts';
import { needs } from '../support/needs.ts';
import { startPostgres } from '../support/postgres.ts';
import { scratchFolder } from '../support/scratch.ts';
import { runSwell } from '../support/swell.ts';

/** Never made anew: every later release must go on reading it. */
const FIRST_FORMAT = fileURLToPath(new URL('fixtures/backup-v1.jsonl.gz', import.meta.url));
const BYTES = Buffer.from([0, 255, 10, 13, 92]);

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
  await storeDeliveries(source.store, [{ guid: 'waiting', partitionKey: 'lane-1', body: {} }]);
  patch = await savePatch(db, BYTES);
  file = join(source.cwd, 'backup.jsonl.gz');
  await writeBackup(db, createWriteStream(file));
});
afterAll(() => source?.close());

async function contents(db: Db) {
  const tables: Record<string, unknown[]> = {};
  for (const [table, { key }] of Object.entries(BACKED_UP)) {
    const { rows } = await sql<{
      row: string;
    }>`select to_jsonb(t)::text as row from ${sql.id(table)} t order by ${sql.id(key)}`.execute(db);
    tables[table] = rows.map(({ row }) => row).sort();
  }
  return tables;
}

const jobs = async (db: Db) =>
  (await sql<{ data: object }>`select data from pgboss.job`.execute(db)).rows.map(({ data }) => data);

function altered(change: (text: string) => string) {
  const path = join(scratchFolder(), 'altered.gz');
  writeFileSync(path, gzipSync(change(gunzipSync(readFileSync(file)).toString())));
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

test('a backup replaces no file, and is not taken of a database that is not there', async () => {
  expect((await runSwell(['backup', file], { database: false })).stderr).toContain('replaces nothing');
  const path = join(scratchFolder(), 'new.gz');
  expect((await runSwell(['backup', path], { database: false })).stderr).toContain('There is no database');
  expect(existsSync(path)).toBe(false);
});
