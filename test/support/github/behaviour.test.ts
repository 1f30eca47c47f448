import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Octokit } from '@octokit/rest';
import { createNodeMiddleware, Probot } from 'probot';
import { afterAll, afterEach, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { type GitHub, type Repository, startGitHub } from './index.ts';

let github: GitHub;
let repo: Repository;
let octokit: Octokit;
let at: { owner: string; repo: string };

beforeAll(async () => {
  github = await startGitHub();
});
afterAll(() => github.close());
beforeEach(() => {
  repo = github.createRepository({ files: { 'a.txt': 'one\n' } });
  octokit = new Octokit({ baseUrl: github.url, auth: github.installationToken(repo) });
  at = { owner: repo.owner, repo: repo.name };
});
afterEach(() => expect(github.violations.splice(0)).toEqual([]));

test('a delivery that failed is sent again only on request, and Probot accepts its signature', async () => {
  const { id: appId, privateKey, webhookSecret: secret } = github.app;
  const probot = new Probot({ appId, privateKey, secret, baseUrl: github.url, logLevel: 'fatal' });
  const received: string[] = [];
  const middleware = await createNodeMiddleware((app) => app.on('issues', ({ id }) => received.push(id)), { probot });
  let healthy = false;
  const server = createServer((request, response) =>
    healthy ? middleware(request, response) : response.writeHead(503).end(),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  github.setWebhookUrl(`http://127.0.0.1:${(server.address() as AddressInfo).port}/api/github/webhooks`);
  onTestFinished(() => {
    github.setWebhookUrl();
    server.close();
  });

  repo.openIssue({ title: 'Missed' });
  await github.delivered();
  healthy = true;
  const { rest } = await probot.auth();
  const [failed] = (await rest.apps.listWebhookDeliveries()).data;
  expect(failed).toMatchObject({ event: 'issues', action: 'opened', status_code: 503 });
  expect(BigInt(Number(failed.id))).not.toBe(failed.id);
  await rest.apps.redeliverWebhookDelivery({ delivery_id: failed.id });
  await github.delivered();
  expect(received).toEqual([failed.guid]);
});

test.each([
  ['merge', 4],
  ['squash', 2],
  ['rebase', 3],
] as const)('a %s closes the issue, and leaves %i commits and a conflict for the rival', (method, commits) => {
  const issue = repo.openIssue({ title: 'Count on' });
  repo.commit('topic', { 'b.txt': 'new\n' });
  const pull = repo.openPull({ head: 'topic', body: `Closes #${issue.number}`, files: { 'a.txt': 'two\n' } });
  const rival = repo.openPull({ fork: true, files: { 'a.txt': 'three\n' } });
  repo.merge(pull, method);
  expect(repo.readFile('main', 'a.txt')).toBe('two\n');
  expect(repo.log('main')).toHaveLength(commits);
  expect(repo.issue(issue).state).toBe('closed');
  expect(() => repo.merge(rival, method)).toThrow('has a conflict');
});

test('a merge into another branch closes no issue, and deleting its head retargets what is stacked on it', () => {
  const issue = repo.openIssue({ title: 'Count on' });
  repo.commit('develop', { 'b.txt': '1' });
  const lower = repo.openPull({ head: 'lower', base: 'develop', body: 'Fixes #1', files: { 'b.txt': '2' } });
  const upper = repo.openPull({ head: 'upper', base: 'lower', files: { 'c.txt': '3' } });
  repo.merge(lower, 'squash', { deleteBranch: true });
  expect(repo.issue(issue).state).toBe('open');
  expect(repo.pull(upper)).toMatchObject({ state: 'open', base: { ref: 'develop' } });
  expect(repo.branches()).toEqual(['develop', 'main', 'upper']);
});

test('a branch has one pull request, which GraphQL marks ready', async () => {
  repo.commit('swell/1-x', { 'a.txt': 'two\n' });
  const fields = { ...at, head: 'swell/1-x', base: 'main', title: 'Count on', draft: true };
  const { data: pull } = await octokit.rest.pulls.create(fields);
  await expect(octokit.rest.pulls.create(fields)).rejects.toThrow('already exists');
  expect((await octokit.rest.pulls.list({ ...at, head: 'acme:swell/1-x' })).data).toMatchObject([{ draft: true }]);
  await octokit.graphql(
    'mutation($id: ID!) { markPullRequestReadyForReview(input: { pullRequestId: $id }) { clientMutationId } }',
    { id: pull.node_id },
  );
  expect(repo.pull(pull).draft).toBe(false);
});

test('a reply joins the thread of a review', async () => {
  const pull = repo.openPull({ files: { 'a.txt': 'two\n' } });
  const comments = [{ path: 'a.txt', line: 1, body: 'Why?' }];
  const comment_id = repo.review(pull, { state: 'changes_requested', comments }).comments[0].id;
  await octokit.rest.pulls.createReplyForReviewComment({ ...at, pull_number: 1, comment_id, body: 'Because.' });
  expect((await octokit.rest.pulls.listReviewComments({ ...at, pull_number: 1 })).data).toMatchObject([
    { body: 'Why?', diff_hunk: expect.stringContaining('+two') },
    { body: 'Because.', in_reply_to_id: comment_id, user: { login: 'swell[bot]' } },
  ]);
});

test('a commit made through the API is verified unless it names an author', async () => {
  const { git } = octokit.rest;
  const parent = repo.log('main')[0]!;
  const blob = await git.createBlob({ ...at, content: btoa('two\n'), encoding: 'base64' });
  const entries = [
    { path: 'bin/b', mode: '100755', type: 'blob', sha: blob.data.sha },
    { path: 'a.txt', mode: '100644', type: 'blob', sha: null },
  ] as const;
  const tree = await git.createTree({ ...at, base_tree: parent.tree, tree: [...entries] });
  const fields = { ...at, message: 'Move', tree: tree.data.sha, parents: [parent.sha] };
  const signed = await git.createCommit(fields);
  const plain = await git.createCommit({ ...fields, author: { name: 'Ada', email: 'ada@example.com' } });
  expect([signed.data.verification.verified, plain.data.verification.verified]).toEqual([true, false]);
  await git.createRef({ ...at, ref: 'refs/heads/swell/1-x', sha: signed.data.sha });
  await expect(git.updateRef({ ...at, ref: 'heads/swell/1-x', sha: plain.data.sha })).rejects.toThrow('fast forward');
  expect(repo.files('swell/1-x')).toEqual(['bin/b']);
});

test('CI results can be read back, with the log behind a redirect', async () => {
  const { checks, actions, repos } = octokit.rest;
  const job = repo.reportCheck('main', { name: 'test', log: 'expected 2\n' });
  repo.reportStatus('main', { state: 'error' });
  const own = await checks.create({ ...at, name: 'Swell', head_sha: job.head_sha, status: 'in_progress' });
  const buttons = [{ label: 'Fix', description: 'Revise it', identifier: 'fix' }];
  await checks.update({ ...at, check_run_id: own.data.id, conclusion: 'neutral', actions: buttons });
  expect((await checks.listForRef({ ...at, ref: 'main' })).data.check_runs).toMatchObject([
    { name: 'Swell', status: 'completed' },
    { name: 'test', conclusion: 'failure' },
  ]);
  expect((await actions.downloadJobLogsForWorkflowRun({ ...at, job_id: job.id })).data).toMatch(/Z expected 2\n$/);
  expect((await repos.getCombinedStatusForRef({ ...at, ref: 'main' })).data.state).toBe('failure');
  expect(() => repo.clickAction(own.data, 'verify')).toThrow('no button');
});

test('lists come in pages, also under the name that a repository had before', async () => {
  repo.openIssue({ title: 'Busy' });
  for (let count = 0; count < 35; count++) repo.comment(1, `Comment ${count}`);
  repo.rename('renamed');
  expect((await octokit.rest.issues.listComments({ ...at, issue_number: 1 })).data).toHaveLength(30);
  expect(await octokit.paginate(octokit.rest.issues.listComments, { ...at, issue_number: 1 })).toHaveLength(35);
  await octokit.rest.issues.addLabels({ ...at, issue_number: 1, labels: ['swell:working'] });
  expect(repo.labels(1)).toEqual(['swell:working']);
});

test('an attachment can be fetched only by its signed address', async () => {
  const url = repo.attach(Buffer.from('picture'));
  repo.openIssue({ title: 'See', body: `![Shot](${url})` });
  const { data } = await octokit.rest.issues.get({ ...at, issue_number: 1, mediaType: { format: 'full' } });
  expect(await (await fetch(/src="([^"]+)/.exec(data.body_html!)![1]!)).text()).toBe('picture');
  expect((await fetch(url)).status).toBe(404);
});

test('deliveries can be doubled and reordered', async () => {
  const server = createServer((_, response) => response.end());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  github.setWebhookUrl(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  onTestFinished(() => {
    github.setWebhookUrl();
    github.disturbDeliveries();
    server.close();
  });
  const release = github.holdDeliveries();
  repo.openIssue({ title: 'Twice', labels: ['swell'] });
  release({ reversed: true });
  github.disturbDeliveries({ duplicate: 1 });
  repo.closeIssue(1);
  await github.delivered();
  const sent = github.deliveries.filter(({ payload }) => payload.repository?.id === repo.id);
  expect(sent.map(({ action }) => action)).toEqual(['labeled', 'opened', 'closed', 'closed']);
  expect(sent[2].guid).toBe(sent[3].guid);
});

test('the same seed fails the same requests', async () => {
  onTestFinished(github.clearFaults);
  async function statuses() {
    github.failRandomly({ rate: 0.5, seed: 7 });
    const seen = [];
    for (let count = 0; count < 10; count++) seen.push((await fetch(`${github.url}/users/maintainer`)).status);
    return seen;
  }
  const first = await statuses();
  expect(new Set(first.map((status) => status >= 500))).toEqual(new Set([true, false]));
  expect(await statuses()).toEqual(first);
});

test("a manifest's code gives the credentials once", async () => {
  const url = `${github.url}/app-manifests/${github.manifestCode()}/conversions`;
  const convert = () => fetch(url, { method: 'POST' });
  expect(await (await convert()).json()).toMatchObject({ id: github.app.id, pem: github.app.privateKey });
  expect((await convert()).status).toBe(404);
});

test('a merge through the API is refused until the head, the method and every rule allow it', async () => {
  const pull = repo.openPull({ head: 'topic', draft: true, files: { 'a.txt': 'two\n' } });
  const child = repo.openPull({ head: 'child', base: 'topic', files: { 'b.txt': 'b\n' } });
  const rival = repo.openPull({ head: 'rival', files: { 'a.txt': 'three\n' } });
  repo.configure({ allow_merge_commit: false, delete_branch_on_merge: true });
  const lift = repo.protect('main', { checks: ['ci'], reviews: 1 });
  const merge = (more = {}) =>
    octokit.rest.pulls
      .merge({ ...at, pull_number: pull.number, merge_method: 'squash', ...more })
      .then(({ data }) => data.sha)
      .catch(({ status, message }) => `${status} ${message}`);
  const state = async () => (await octokit.rest.pulls.get({ ...at, pull_number: pull.number })).data.mergeable_state;

  expect([await state(), await state(), await merge()]).toEqual([
    'unknown',
    'draft',
    expect.stringMatching(/^405.*draft/),
  ]);
  repo.markReady(pull);
  expect(await merge({ sha: repo.sha('main') })).toMatch(/^409/);
  expect(await merge({ merge_method: 'merge' })).toMatch(/^405 Merge commits are not allowed/);
  expect([await state(), await merge()]).toEqual([
    'blocked',
    expect.stringMatching(/^405.*approving.*"ci" is expected/s),
  ]);
  repo.review(pull, { state: 'approved' });
  repo.reportCheck('topic', { conclusion: 'success' });
  expect(await state()).toBe('clean');
  repo.reportCheck('topic', { name: 'optional' });
  expect(await state()).toBe('unstable');
  expect(await merge({ sha: pull.head.sha })).toBe(repo.sha('main'));
  expect([repo.sha('topic'), repo.pull(child).base.ref]).toEqual([null, 'main']);
  lift();
  expect(await merge({ pull_number: rival.number })).toMatch(/^405.*conflicts/);
});
