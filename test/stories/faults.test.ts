import { expect, test } from 'vitest';
import { apiError, bash, costs, done, stall } from '../support/model/index.ts';
import { fileTask, noteScene } from '../support/scripts.ts';
import { does, gate, sharedStage } from '../support/stage.ts';
import { until } from '../support/until.ts';

// These disturb the whole server, so they run one at a time.
const stage = sharedStage({ SWELL_MAX_ISSUE_USD: '5' });
const MILLION_TOKENS_AT_4_USD = 1_000_000;

test("a budget pauses the issue with its edits kept, resume continues, and the operator's cap stands", async () => {
  const { story } = stage;
  const repo = stage.repository({ budget: { issue_usd: 1 } });
  const issue = stage.open(repo, {
    tasks: [fileTask('T1', 'T1'), fileTask('T2', 'T2', { depends_on: ['T1'] })],
    cast: {
      execute: ({ round }) =>
        round === 0 ? [bash('echo x > T1'), costs(0.75 * MILLION_TOKENS_AT_4_USD), bash('true'), done()] : done(),
    },
  });
  await story.replyOn(repo, issue, 'budget.issue_usd');
  repo.comment(issue, '/swell resume');
  const { body } = await story.replyOn(repo, issue, 'SWELL_MAX_ISSUE_USD');
  // Each conversation cost $3, however often it was resumed.
  expect(body).toMatch(/\$6\.\d\d of \$5\.00/);
  expect(issue.prompts('execute').map(({ task, round }) => `${task}/${round}`)).toEqual(['T1/0', 'T1/1', 'T2/0']);
});

test('a refused key pauses the queue and fails no issue; one resume lets all go on', async () => {
  const { story } = stage;
  const repo = stage.repository();
  const first = stage.open(repo, {
    label: 'swell',
    cast: { plan: () => apiError(400, 'Your credit balance is too low') },
  });
  await story.replyOn(repo, first, 'queue is paused');
  const second = stage.open(repo, { ...noteScene(), label: 'swell' });
  await story.statusComment(repo, second, /credit balance[\s\S]*goes on by itself/i);
  expect(second.prompts()).toEqual([]);

  first.cast.plan = second.cast.plan!;
  repo.comment(first, '/swell resume');
  for (const issue of [first, second]) await story.statusComment(repo, issue, '/swell approve');
});

test('a silent stream is tried again a bounded number of times', async () => {
  const repo = stage.repository({ timeouts: { idle_minutes: 0.03 } });
  const issue = stage.open(repo, { cast: { plan: () => stall() } });
  await stage.story.labelOn(repo, issue, 'swell:failed');
  expect(stage.story.swell.output().match(/"outcome":"idle"/g)).toHaveLength(3);
});

test('5xx replies, rate limits, expired tokens, a rename and a deleted comment are survived in one run', async () => {
  const { story } = stage;
  const { github } = story;
  const repo = stage.repository();
  const held = gate();
  github.fail({ method: 'POST', path: /issues\/\d+\/comments$/, after: true });
  github.limitRate('secondary', { seconds: 1 });
  const issue = stage.open(repo, {
    ...noteScene(),
    cast: { execute: () => held.opened.then(() => does('echo x > note.txt')) },
  });
  await until('the task to run', () => issue.prompts('execute').length > 0);
  repo.deleteComment(await story.statusComment(repo, issue));
  repo.rename('renamed');
  github.expireTokens();
  github.limitRate('primary', { seconds: 1 });
  const faults = [{ path: 'git-receive-pack' }, { path: /pulls$/ }, { path: /check-runs$/ }];
  const planned = faults.map((fault) => github.fail({ ...fault, method: 'POST', after: true }));
  held.open();

  const { check } = await stage.checked(repo, issue);
  await story.statusComment(repo, issue, 'In review');
  expect(planned.map(({ hits }) => hits)).toEqual([1, 1, 1]);
  expect(check.conclusion).toBe('success');
  expect([repo.pulls(), repo.checkRuns(), repo.comments(issue)].map(({ length }) => length)).toEqual([1, 1, 1]);
  expect(issue.prompts('execute')).toHaveLength(1);
});

test('SIGTERM lets a running task finish, and what GitHub could not deliver meanwhile is fetched at the start', async () => {
  const { story } = stage;
  const repo = stage.repository();
  const held = gate();
  const issue = stage.open(repo, {
    ...noteScene(),
    cast: { execute: () => held.opened.then(() => does('echo x > note.txt')) },
  });
  await until('the task to run', () => issue.prompts('execute').length > 0);
  const stopped = story.swell.stop();
  await until('the drain', () => story.swell.output().includes('Draining'));
  const probes = await Promise.all(['healthz', 'readyz'].map((route) => fetch(`${story.swell.url}/${route}`)));
  expect(probes.map(({ status }) => status)).toEqual([200, 503]);
  held.open();
  expect(await stopped).toBe(0);
  const missed = stage.open(repo, { ...noteScene('other.txt'), label: 'swell' });
  await story.github.delivered();

  await story.restart();
  await stage.checked(repo, issue);
  await story.statusComment(repo, missed, '/swell approve');
  expect(issue.prompts('execute')).toHaveLength(1);
});
