import { expect, onTestFinished, test } from 'vitest';
import { openMetrics } from '../../src/server/metrics.ts';
import { countRepair } from '../../src/store/upkeep.ts';
import { openActions } from '../commands/support.ts';

test('repairs are counted by kind from zero, and a scrape adds nothing to them', async () => {
  const { store, close } = await openActions();
  onTestFinished(close);
  const metrics = openMetrics({ store, github: null });
  const repairs = async () => {
    const lines = (await metrics.scrape()).text.matchAll(/^swell_repairs_total\{kind="(.+)"\} (\d+)$/gm);
    return Object.fromEntries([...lines].map(([, kind, count]) => [kind, Number(count)]));
  };
  const none = { 'missing-job': 0, 'stalled-issue': 0, 'open-reservation': 0, 'leaked-slot': 0, 'unreadable-job': 0 };
  expect(await repairs()).toEqual(none);

  for (const kind of ['missing-job', 'leaked-slot', 'missing-job'] as const) await countRepair(store.db, kind);
  const counted = { ...none, 'missing-job': 2, 'leaked-slot': 1 };
  expect([await repairs(), await repairs()]).toEqual([counted, counted]);
});
