import { expect, onTestFinished, test } from 'vitest';
import { runChaos } from '../support/chaos.ts';
import { direct, does, gate } from '../support/director.ts';
import { needs } from '../support/needs.ts';
import { startPostgres } from '../support/postgres.ts';
import { noteScene } from '../support/scripts.ts';
import { SSH_PROGRAMS } from '../support/sshd.ts';
import { startStory } from '../support/story.ts';
import { until } from '../support/until.ts';

test("a frozen runner's task is taken over, and its late result is ignored", async (context) => {
  needs(context, 'initdb');
  const postgres = await startPostgres();
  const story = await startStory({ env: { DATABASE_URL: postgres.url, SWELL_SLOTS: '1' } });
  onTestFinished(() => story.close().finally(() => postgres.stop()));
  const stage = direct(story);
  const repo = stage.repository();
  const late = gate();
  const issue = stage.open(repo, {
    ...noteScene(),
    cast: { execute: () => late.opened.then(() => does('echo late > note.txt')) },
  });
  await until('the task to run on the server', () => issue.prompts('execute').length > 0);
  const runner = await story.startRunner();

  issue.cast.execute = () => does('echo taken-over > note.txt');
  process.kill(story.swell.pid, 'SIGSTOP');
  try {
    await until('the takeover', () => runner.output().includes('"role":"execute"'));
  } finally {
    late.open();
    process.kill(story.swell.pid, 'SIGCONT');
  }
  const { branch } = await stage.checked(repo, issue);
  await until('the frozen run to end', () => story.swell.output().includes('"role":"execute"'));
  expect(repo.readFile(branch, 'note.txt')).toBe('taken-over\n');
  expect(repo.log(`main..${branch}`)).toHaveLength(1);
});

test('a short chaos run ends with one correct pull request for each issue', async (context) => {
  needs(context, 'initdb', ...SSH_PROGRAMS);
  const { pulls, spend } = await runChaos({ issues: 3, faults: 9, seed: 1 });
  expect(pulls).toBe(3);
  expect(Math.abs(spend.recordedUsd - spend.servedUsd)).toBeLessThanOrEqual(spend.allowedUsd);
});
