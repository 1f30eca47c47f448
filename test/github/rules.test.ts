import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { listEvents } from '../../src/github/issues-api.ts';
import { containsCommit } from '../../src/github/pulls-api.ts';
import { listUnmetRules } from '../../src/github/rules.ts';
import { type GitHub, startGitHub } from '../support/github/index.ts';
import { openApp, stored } from './support.ts';

let github: GitHub;
beforeAll(async () => {
  github = await startGitHub();
});
afterEach(() => expect(github.violations).toEqual([]));
afterAll(() => github.close());

function open() {
  const repo = github.createRepository({ files: { 'a.txt': 'a\n' } });
  return { repo, client: openApp(github).app.client(stored(repo), { conditional: true }) };
}

const push = { branch: 'swell/1-a', email: 'a@b', messages: ['fix: a'] };
const beforePlanning = { ...push, otherStyles: ['fix: a', 'A', 'fix: a\n\nSigned-off-by: A'] };

test('a rule on messages is named before planning only where a setting would meet it', async () => {
  const { repo, client } = open();
  const lift = repo.protect('**', { messages: 'Signed-off-by' });
  expect(await listUnmetRules(client, beforePlanning)).toEqual([expect.stringContaining('`commit.sign_off`')]);
  lift();
  repo.protect('**', { messages: '^fix\\(\\w+\\)' });
  expect(await listUnmetRules(client, beforePlanning)).toEqual([]);
  expect(await listUnmetRules(client, push)).toEqual([expect.stringContaining('restricts commit messages')]);
});

test('required checks on every branch are named, and a rule on creation only while the branch is missing', async () => {
  const { repo, client } = open();
  repo.protect('**', { checks: ['ci'], rules: ['creation'] });
  const named = (...texts: string[]) => texts.map((text) => expect.stringContaining(text));
  expect(await listUnmetRules(client, push)).toEqual(named('creation', 'checks have passed'));
  repo.commit(push.branch, { 'b.txt': 'b' });
  expect(await listUnmetRules(client, push)).toEqual(named('checks have passed'));
});

test('a commit that GitHub no longer has is in no history', async () => {
  const { repo, client } = open();
  expect(await containsCommit(client, repo.sha('main')!, 'f'.repeat(40))).toBe(false);
});

test('a conditional read sees what follows a page that was exactly full', async () => {
  const { repo, client } = open();
  const { number } = repo.openIssue({ title: 'Busy', labels: Array.from({ length: 100 }, (_, index) => `l${index}`) });
  expect(await listEvents(client, number)).toHaveLength(100);
  repo.label(number, 'swell');
  expect((await listEvents(client, number)).at(-1)?.label).toBe('swell');
});
