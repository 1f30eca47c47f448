import { sql } from 'kysely';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { admitRun, isKeyRefused, liftModelPause, pauseModel } from '../../src/engine/model-pause.ts';
import { Runner } from '../../src/engine/worker/runner.ts';
import { Sweep } from '../../src/engine/worker/sweep.ts';
import { openServices } from '../../src/main.ts';
import { readSettings, secretsOf } from '../../src/settings/read-settings.ts';
import { loadUsage, startRun } from '../../src/store/agent-runs.ts';
import { findIssue, issueRow } from '../../src/store/issue-documents.ts';
import { jobGroups } from '../../src/store/job-queue.ts';
import { loadPatch, savePatch } from '../../src/store/patches.ts';
import { EVERY_QUEUE, readPause, setPause } from '../../src/store/queues.ts';
import { loadRepositoryUse } from '../../src/store/statistics.ts';
import { loadRepairCounts } from '../../src/store/upkeep.ts';
import { type Actions, draft, importOf, openActions } from '../commands/support.ts';
import { swellEnvironment } from '../support/swell.ts';
import { until } from '../support/until.ts';

let actions: Actions;
beforeAll(async () => {
  actions = await openActions();
});
afterAll(() => actions.close());

async function planningIssue(name: string) {
  const { id } = (await actions.call('issue.import', importOf(actions.repository(name).path, draft(name)))).issues[0]!;
  await actions.call('issue.plan', { id });
  return (await findIssue(actions.store.db, id))!;
}

const rewrite = (row: ReturnType<typeof issueRow>) =>
  actions.store.db.updateTable('issues').set(row).where('id', '=', row.id).execute();

test('the sweep repairs a missing job, a stalled issue and an open reservation, and counts each once', async () => {
  const { store } = actions;
  const { db } = store;
  const sweep = new Sweep({ store, log: pino({ enabled: false }) }, 0);
  const repairsAfter = async (now: number) => {
    await sweep.run(now);
    return Object.fromEntries((await loadRepairCounts(db)).filter(([, count]) => count > 0));
  };
  const [jobless, stalled] = [await planningIssue('jobless'), await planningIssue('stalled')];
  expect(await repairsAfter(0)).toEqual({});
  expect((await loadRepositoryUse(db, 5)).get(jobless.repositoryId)).toBe(5);

  await sql`delete from pgboss.job`.execute(db);
  await rewrite(issueRow({ ...stalled, active: [] }));
  const run = { issue_id: jobless.id, repository_id: 'r', attempt: 9, lease: 'gone', role: 'plan', task: null };
  await startRun(db, { ...run, host: 'h' }, 5);
  expect(await repairsAfter(1000)).toEqual({ 'missing-job': 1, 'stalled-issue': 1 });
  expect(await repairsAfter(31_000)).toEqual({ 'missing-job': 1, 'stalled-issue': 1, 'open-reservation': 1 });
  const steps = (await jobGroups(db)).filter(({ queue }) => queue === 'host-steps');
  expect(steps.map(({ group, ready }) => [group, ready]).sort()).toEqual([
    [jobless.id, 1],
    [stalled.id, 1],
  ]);
  expect(await loadUsage(db, { issueId: jobless.id, since: 0 })).toMatchObject({ reservedUsd: 0 });
});

test("a model's limit outlasts a start, and then lets one probe through", async () => {
  const { store } = actions;
  const end = Date.now() + 3600_000;
  await pauseModel(store, { reason: 'Limited', retryAt: end, refused: false });
  expect(await isKeyRefused(store.db)).toBe(false);
  expect(await admitRun(store.db)).toEqual({ kind: 'waiting', cause: 'model', reason: 'Limited', until: end });
  await setPause(store.db, EVERY_QUEUE, 'Limited', { since: 1, until: 2 });
  expect([await admitRun(store.db), await admitRun(store.db)]).toEqual(['probe', 'wait']);
});

test('a pause that the first release stored is lifted at a start', async () => {
  const { store } = actions;
  const issue = await planningIssue('refused');
  const suspension = { kind: 'paused', cause: 'model', reason: 'No credit' } as const;
  await rewrite(issueRow({ ...issue, active: [], state: 'paused', suspension }));
  await setPause(store.db, EVERY_QUEUE, 'No credit');
  expect(await isKeyRefused(store.db)).toBe(true);
  await liftModelPause(store);
  expect(await readPause(store.db, EVERY_QUEUE)).toBeNull();
  expect(await findIssue(store.db, issue.id)).toMatchObject({ state: 'planning' });
});

test('a patch reads back byte for byte', async () => {
  const { db } = actions.store;
  const data = Buffer.from(Array.from({ length: 300 }, (_, byte) => byte % 256)).subarray(7);
  expect(await loadPatch(db, await savePatch(db, data))).toEqual(data);
});

test('a job that cannot be parsed is dropped, and the only slot goes to the next', async () => {
  const { env, cwd, remove } = await swellEnvironment({ env: { SWELL_SLOTS: '1' } });
  const settings = readSettings(env, cwd);
  const services = await openServices(settings, secretsOf(settings), pino({ enabled: false }));
  const { db, boss } = services.store;
  await db
    .insertInto('repositories')
    .values({ id: 'here', document: JSON.stringify({ path: cwd }) })
    .execute();
  await boss.insert('host-steps', Array(2).fill({ data: { kind: 'novel' }, group: { id: 'here' } }));
  const runner = await Runner.start(services, { sandbox: 'off' });
  onTestFinished(() => runner.drain().then(services.store.close).finally(remove));
  await until('both to be counted', async () => Object.fromEntries(await loadRepairCounts(db))['unreadable-job'] === 2);
  expect(await jobGroups(db)).toEqual([]);
});
