import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { InputError, TransientError } from '../../schemas/errors.ts';
import { webUrl } from '../../src/github/client.ts';
import { commentOnce } from '../../src/github/issue-comments.ts';
import { isIssueOpen } from '../../src/github/issues-api.ts';
import { maintainerCheck } from '../../src/github/permissions.ts';
import { explainFailure } from '../../src/github/refusals.ts';
import { type GitHub, startGitHub } from '../support/github/index.ts';
import { openApp, requestsDuring, stored } from './support.ts';

let github: GitHub;
beforeAll(async () => {
  github = await startGitHub();
});
afterEach(() => {
  github.clearFaults();
  expect(github.violations).toEqual([]);
});
afterAll(() => github.close());

function setUp(env = {}) {
  const repo = github.createRepository();
  const opened = openApp(github, env);
  return { ...opened, repo, client: opened.app.client(stored(repo)), issue: repo.openIssue({ title: 'One' }).number };
}

test('opening the App asks GitHub nothing, and its identity is read once', async () => {
  const before = github.requests.length;
  const { app } = setUp();
  await app.probot.ready();
  expect(github.requests.length).toBe(before);
  const { id, login } = github.app.bot;
  expect(await app.identity()).toEqual({ name: login, email: `${id}+${login}@users.noreply.127.0.0.1` });
  expect(await requestsDuring(github, () => app.identity())).toEqual([]);
});

test("the owners are those named, or else the App's own", async () => {
  expect(await setUp().app.owners()).toEqual([github.app.owner.toLowerCase()]);
  expect(await setUp({ SWELL_OWNERS: 'One,Two' }).app.owners()).toEqual(['one', 'two']);
});

test('a git token is new each time, for one repository and one permission, and is a known secret', async () => {
  const { app, repo, secrets } = setUp();
  const first = await app.gitToken(stored(repo), 'read');
  expect(github.requests.at(-1)!.body).toEqual({ repository_ids: [repo.id], permissions: { contents: 'read' } });
  expect(await app.gitToken(stored(repo), 'read')).not.toBe(first);
  expect(secrets.foundIn(first)).toBe(true);
});

test('an expired token is renewed once for all who wait', async () => {
  const { client, issue } = setUp();
  await isIssueOpen(client, issue);
  github.expireTokens();
  const requests = await requestsDuring(github, async () => {
    expect(await Promise.all([1, 2, 3].map(() => isIssueOpen(client, issue)))).toEqual([true, true, true]);
  });
  expect(requests.filter(({ path }) => path.endsWith('/access_tokens'))).toHaveLength(1);
});

test.for([502, 'drop'] as const)('a read outlasts one %s, and a lasting one is transient', async (status) => {
  const { client, issue } = setUp();
  github.fail({ path: `/issues/${issue}`, status });
  expect(await isIssueOpen(client, issue)).toBe(true);
  github.fail({ path: `/issues/${issue}`, status, times: 9 });
  await expect(isIssueOpen(client, issue)).rejects.toBeInstanceOf(TransientError);
});

test('a POST whose answer was lost is found and not repeated', async () => {
  const { client, repo, issue } = setUp();
  github.fail({ method: 'POST', path: '/comments', after: true });
  await commentOnce(client, issue, 'key', 'Hello');
  await commentOnce(client, issue, 'key', 'Hello');
  expect(repo.comments(issue)).toHaveLength(1);
});

test("a person's copy of a marker does not pass for Swell's comment", async () => {
  const { client, repo, issue } = setUp();
  await commentOnce(client, issue, 'key', 'Hello');
  const other = repo.openIssue({ title: 'Two' });
  repo.comment(other, repo.comments(issue)[0]!.body, { by: 'outsider' });
  await commentOnce(client, other.number, 'key', 'Hello');
  expect(repo.comments(other)).toHaveLength(2);
});

test.for(['primary', 'secondary'] as const)('a %s rate limit holds the whole installation', async (kind) => {
  const { app, client, issue } = setUp();
  const sibling = app.client(stored(github.createRepository()));
  await Promise.all([isIssueOpen(client, issue), isIssueOpen(sibling, 1)]);
  github.limitRate(kind, { seconds: 600 });
  const error = await isIssueOpen(client, issue).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(TransientError);
  expect(error.retryAfterSeconds).toBeGreaterThan(400);
  const sent = await requestsDuring(github, () => expect(isIssueOpen(sibling, 1)).rejects.toThrow(/rate limit/));
  expect(sent).toEqual([]);
});

test('the quota follows what GitHub says is left', async () => {
  const { app, client, repo, issue } = setUp();
  await isIssueOpen(client, issue);
  const { remaining } = app.quota()[0]!;
  await isIssueOpen(client, issue);
  expect(app.quota()).toEqual([{ installationId: repo.installationId, limit: 5000, remaining: remaining - 1 }]);
});

test('a lost installation and a wrong App id each say what to do', async () => {
  const { client, repo, issue } = setUp();
  repo.uninstall();
  await expect(isIssueOpen(client, issue)).rejects.toThrow(/select the repository/);

  const elsewhere = stored(github.createRepository({ owner: 'leaver' }));
  github.uninstall('leaver');
  await expect(setUp().app.gitToken(elsewhere, 'read')).rejects.toThrow(/no longer installed.*Install it again/);
  await expect(setUp({ APP_ID: '987654' }).app.owners()).rejects.toThrow(/Check APP_ID and PRIVATE_KEY/);
});

test('a missing permission is named', () => {
  const response = { headers: { 'x-accepted-github-permissions': 'checks=write' } };
  const error = explainFailure({ status: 403, message: 'Resource not accessible by integration', response }, 'POST /x');
  expect(error).toBeInstanceOf(InputError);
  expect((error as Error).message).toMatch(/checks=write.*Add it in the App's settings/);
});

test('secrets are taken out of what is posted', async () => {
  const { app, client, repo, issue } = setUp();
  const token = await app.gitToken(stored(repo), 'write');
  await commentOnce(client, issue, 'key', `a\n${token}\n${github.app.webhookSecret}\nghp_${'x'.repeat(36)}`);
  expect(repo.comments(issue)[0]!.body).toMatch(/^a\n\[redacted\]\n\[redacted\]\n\[redacted\]\n/);
});

test('only write permission makes a maintainer, and only a 404 counts as none', async () => {
  const { client, repo } = setUp();
  const roles = ['admin', 'maintain', 'write', 'triage', 'read', 'none'] as const;
  for (const role of roles) repo.setRole(`has-${role}`, role);
  const answers = await Promise.all([...roles.map((role) => `has-${role}`), 'nobody'].map(maintainerCheck(client)));
  expect(answers).toEqual([true, true, true, false, false, false, false]);
  github.fail({ path: '/permission', status: 403, message: 'Forbidden' });
  await expect(maintainerCheck(client)('maintainer')).rejects.toThrow('Forbidden');
});

test('a closed, absent or transferred issue is not open, and a rename changes nothing', async () => {
  const { client, repo, issue } = setUp();
  const [closed, moved] = [repo.openIssue({ title: 'Two' }), repo.openIssue({ title: 'Three' })];
  repo.closeIssue(closed);
  repo.transferIssue(moved, github.createRepository());
  repo.rename('renamed');
  const states = await Promise.all(
    [issue, closed.number, moved.number, 99].map((number) => isIssueOpen(client, number)),
  );
  expect(states).toEqual([true, false, false, false]);
});

test.for([
  ['https://api.github.com', 'https://github.com/'],
  ['https://api.acme.ghe.com', 'https://acme.ghe.com/'],
  ['https://api.example.com/api/v3', 'https://api.example.com/'],
])('the site of %s is %s', ([api, site]) => expect(webUrl(api!).href).toBe(site));
