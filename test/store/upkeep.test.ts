import { afterAll, beforeAll, expect, test } from 'vitest';
import { z } from 'zod';
import { isTransient } from '../../schemas/errors.ts';
import { closeAbandonedRuns, loadUsage, noteCost, saveActivity, startRun } from '../../src/store/agent-runs.ts';
import { readCache, writeCache } from '../../src/store/cache.ts';
import { finishDelivery, storeDeliveries } from '../../src/store/deliveries.ts';
import { FolderBusyError, lockFolder } from '../../src/store/folder-lock.ts';
import { pruneStore } from '../../src/store/upkeep.ts';
import { type Actions, openActions } from '../commands/support.ts';
import { scratchFolder } from '../support/scratch.ts';

const DAY = 24 * 3600 * 1000;
let actions: Actions;
beforeAll(async () => {
  actions = await openActions();
});
afterAll(() => actions.close());

test('pruning drops old deliveries, transcripts and caches, and nothing that still waits', async () => {
  const { store } = actions;
  const { db } = store;
  for (const guid of ['done', 'waiting']) await storeDeliveries(store, [{ guid, partitionKey: 'issue-1', body: {} }]);
  await finishDelivery(db, 'done');
  await saveActivity(db, 'ISS-1', 'run', [{ at: Date.now(), kind: 'text', text: 'with a \0' }]);
  await writeCache(db, 'brief', 1, DAY);
  await writeCache(db, 'long', 1, 40 * DAY);
  const leftAfter = async (days: number) => {
    await pruneStore(db, Date.now() + days * DAY);
    const deliveries = await db.selectFrom('deliveries').select('guid').orderBy('seq').execute();
    return [deliveries.map(({ guid }) => guid), (await db.selectFrom('activity').select('seq').execute()).length];
  };
  expect(await leftAfter(7)).toEqual([['done', 'waiting'], 1]);
  expect(await leftAfter(31)).toEqual([['waiting'], 0]);
  expect([await readCache(db, 'brief', z.number()), await readCache(db, 'long', z.number())]).toEqual([null, 1]);
});

test("a dead runner's run keeps what it had spent, and frees the rest of its reservation", async () => {
  const { db } = actions.store;
  const run = { issue_id: 'ISS-2', repository_id: 'r', attempt: 1, lease: 'dead', role: 'plan', task: null, host: 'h' };
  await noteCost(db, await startRun(db, run, 5), 2);
  const usage = () => loadUsage(db, { issueId: 'ISS-2', since: 0 });
  expect(await usage()).toEqual({ spentUsd: 2, reservedUsd: 3, running: 1 });
  await closeAbandonedRuns(db, 'ISS-2', 1, 'alive');
  expect(await usage()).toEqual({ spentUsd: 2, reservedUsd: 0, running: 0 });
});

test('a data folder has one holder at a time, however long its path', async () => {
  const folder = `${scratchFolder()}/${'long'.repeat(40)}`;
  const lock = await lockFolder(folder);
  await expect(lockFolder(folder)).rejects.toThrow(FolderBusyError);
  await lock.release();
  await (await lockFolder(folder)).release();
});

test('a lost connection or a deadlock may pass, and a broken constraint may not', () => {
  const withCode = (code: string) => Object.assign(new Error('x'), { code });
  const errors = [
    withCode('57P01'),
    withCode('40P01'),
    new Error('Connection terminated unexpectedly'),
    withCode('23505'),
  ];
  expect(errors.map(isTransient)).toEqual([true, true, true, false]);
});
