import { beforeAll, describe, expect, test } from 'vitest';
import { answer, bash } from '../support/model/index.ts';
import { noteScene } from '../support/scripts.ts';
import { sharedStage } from '../support/stage.ts';

const stage = sharedStage();

/** A label, a review round and a merge queue, on a repository with rulesets. */
async function play() {
  const { story } = stage;
  const repo = stage.repository();
  repo.protect('main', { checks: ['Swell'], rules: ['merge_queue', 'required_signatures'] });
  repo.protect('swell/**', { rules: ['non_fast_forward', 'required_signatures'] });
  const { tasks, cast } = noteScene();
  const revise = () => {
    const replies = repo.reviewComments(pull).map(({ id }) => ({ thread: id, reply: 'Said more' }));
    return [bash('echo more >> note.txt'), answer({ status: 'done', replies })];
  };
  await story.waitFor(repo, 1, "Swell's labels", () => repo.labelNames().includes('swell:auto'));
  const issue = stage.open(repo, { tasks, cast: { ...cast, revise }, label: 'swell' });
  await story.labelOn(repo, issue, 'swell:needs-input');
  repo.comment(issue, '/swell run\nThanks!');
  const { pull, branch } = await stage.checked(repo, issue);

  repo.review(pull, { state: 'changes_requested', comments: [{ path: 'note.txt', line: 1, body: 'Say more' }] });
  await stage.rechecked(repo, issue, pull);
  await story.waitFor(repo, issue, 'an answer', () => repo.reviewComments(pull).length > 1);
  const group = repo.enqueue(pull);
  await story.waitFor(repo, issue, "the group's check", () => repo.checkRuns(group)[0]?.conclusion === 'neutral');
  repo.merge(pull);
  await story.waitFor(repo, issue, 'the end', () => repo.labels(issue).join() === 'swell');

  const work = issue.prompts().filter(({ role }) => role !== 'review');
  expect(work.map(({ role }) => role)).toEqual(['plan', 'execute', 'revise']);
  expect(issue.prompts('execute')[0]?.prompt).toContain('Thanks!');
  expect([repo.readFile(branch, 'note.txt'), repo.reviewComments(pull).length]).toEqual(['noted\nmore\n', 2]);
  expect([repo.pulls().length, repo.checkRuns(group).length, repo.issue(issue).state]).toEqual([1, 1, 'closed']);
  // Later looks need not read it.
  repo.uninstall();
}

test('an issue is merged, by webhook', play);

describe('with `serve --poll`', () => {
  beforeAll(() => stage.story.restart({ flags: ['--poll', '1'] }));

  test('an issue is merged, with a third of the deliveries dropped and the rest shuffled', () => {
    stage.story.github.disturbDeliveries({ drop: 1 / 3, reorder: 1, seed: 17 });
    return play();
  });

  test('an issue is merged, by polling alone', () => {
    stage.story.github.setWebhookUrl();
    return play();
  });
});
