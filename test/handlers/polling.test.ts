import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { processDeliveries, reconcile } from '../../handlers/index.ts';
import { requestsDuring } from '../github/support.ts';
import { type EntryPoint, openEntryPoint } from './entry-point.ts';
import { workOn } from './work.ts';

/** The least that GitHub gives an installation. */
const HOURLY_QUOTA = 5000;
const LOOKS_AN_HOUR = 120;
const TOKEN_MINUTES = 50;

let entry: EntryPoint;
beforeAll(async () => {
  entry = await openEntryPoint();
  entry.github.setWebhookUrl();
}, 300_000);
afterAll(() => {
  vi.useRealTimers();
  return entry.close();
});

async function look(minutesLater = 0.5) {
  vi.setSystemTime(Date.now() + minutesLater * 60_000);
  const requests = await requestsDuring(entry.github, () => reconcile(entry.services));
  const counted = requests.filter(({ by }) => by !== 'app');
  return { sent: counted.length, charged: counted.filter(({ status }) => status !== 304).length };
}

test('100 idle repositories use under a tenth of the hourly quota, and the next look notices a label', async () => {
  // Half are empty, which GitHub answers with an error that no tag makes free.
  const repos = Array.from({ length: 100 }, (_, index) =>
    entry.github.createRepository(index % 2 ? { files: { 'a.txt': 'a\n' } } : {}),
  );
  const [first, idle, renewed] = [await look(), await look(), await look(TOKEN_MINUTES)];
  // A tag is good for one token only, and the worst hour sees two new tokens for each repository.
  const worstHour = 2 * Math.max(first.charged, renewed.charged) + (LOOKS_AN_HOUR - 2) * idle.charged;
  expect(worstHour).toBeLessThan(HOURLY_QUOTA / 10);
  expect(idle.sent).toBeLessThanOrEqual(2 * repos.length + 1);

  const repo = repos.at(-1)!;
  const { number } = repo.openIssue({ title: 'Change a', labels: ['swell'] });
  await look();
  await processDeliveries(entry.services, `github:${repo.id}#${number}`);
  expect((await workOn(entry, repo, number).read()).state).toBe('planning');
  expect(entry.github.violations).toEqual([]);
});
