import { afterAll, beforeAll, expect, test } from 'vitest';
import { FAREWELL, farewellIssue, scriptFarewell } from '../support/scripts.ts';
import { type Story, sampleFiles, startStory } from '../support/story.ts';

let story: Story;
beforeAll(async () => {
  story = await startStory();
});
afterAll(() => story?.close());

test('a labelled issue becomes a checked pull request, and its merge completes the issue', async () => {
  scriptFarewell(story.model);
  const repo = story.github.createRepository({ name: 'main-job', files: sampleFiles });
  const issue = repo.openIssue(farewellIssue);
  repo.label(issue, 'swell');

  const plan = await story.statusComment(repo, issue, '/swell approve');
  expect(plan.body).toContain('node --test test/farewell.test.js');
  expect(story.model.requests.map(({ role }) => role)).toEqual(['plan']);
  expect(repo.branches()).toEqual(['main']);

  repo.comment(issue, '/swell approve');
  const pull = await story.pullFor(repo, issue);
  const check = await story.checkFor(repo, pull);
  expect(check.conclusion).toBe('success');
  expect(pull.head.ref).toBe('swell/1-add-a-farewell');
  expect(pull.body).toContain('Closes #1');
  expect(repo.readFile(pull.head.ref, 'src/farewell.js')).toBe(FAREWELL);
  expect(repo.log(pull.head.ref)[0]?.message).toMatch(/^feat: add a farewell\n/);
  await story.labelOn(repo, issue, 'swell:in-review');
  if (process.env.SHOW)
    console.log(
      repo
        .comments(issue)
        .map((c) => c.body)
        .join('\n====\n'),
      pull.body,
    );

  repo.merge(pull, 'squash');
  await story.statusComment(repo, issue, /completed/i);
  expect(repo.issue(issue).state).toBe('closed');
  expect(repo.comments(issue).filter(({ user }) => user.login === story.github.app.bot.login)).toHaveLength(1);
});
