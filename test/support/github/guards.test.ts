import { generateKeyPairSync } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Octokit } from '@octokit/rest';
import { execa } from 'execa';
import { ProbotOctokit } from 'probot';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { scratchFolder } from '../scratch.ts';
import { type GitHub, type Repository, startGitHub } from './index.ts';
import { gitEnv } from './state/git.ts';

let github: GitHub;
let repo: Repository;
let at: { owner: string; repo: string };

beforeAll(async () => {
  github = await startGitHub();
});
afterAll(() => github.close());
beforeEach(() => {
  github.clearFaults();
  github.violations.length = 0;
  repo = github.createRepository({ files: { 'a.txt': 'one\n' } });
  at = { owner: repo.owner, repo: repo.name };
});

const quiet = { debug() {}, info() {}, warn() {}, error() {} };
const client = (auth = github.installationToken(repo)) => new Octokit({ baseUrl: github.url, auth, log: quiet });
const asApp = (privateKey = github.app.privateKey) =>
  new ProbotOctokit({
    baseUrl: github.url,
    auth: { appId: github.app.id, privateKey },
    retry: { enabled: false },
    throttle: { enabled: false },
    log: quiet,
  });

async function mint(scope) {
  const installation_id = repo.installationId!;
  return (await asApp().rest.apps.createInstallationAccessToken({ installation_id, ...scope })).data.token;
}

describe('requests', () => {
  test.each([
    ['POST /repos/{owner}/{repo}/issues', { body: 'no title' }, "required property 'title'"],
    ['POST /repos/{owner}/{repo}/issues', { title: 'x', lables: [] }, 'additional properties lables'],
    ['GET /repos/{owner}/{repo}/pulls', { state: 'merged' }, 'query/state must be equal to one of'],
    ['GET /repos/{owner}/{repo}/issues/undefined', {}, 'no such route'],
    ['PUT /repos/{owner}/{repo}/pulls/1/update-branch', {}, 'does not serve pulls/update-branch'],
    ['PATCH /repos/{owner}/{repo}/check-runs/1', { status: 'completed' }, 'conclusion'],
  ])('%s with %j is a violation', async (route, fields, reason) => {
    await expect(client().request(route, { ...at, ...fields })).rejects.toThrow(reason);
    expect(github.violations).toEqual([expect.stringContaining(reason)]);
  });

  test('text past a size limit is refused', async () => {
    const comment = (body) => client().rest.issues.createComment({ ...at, issue_number: 1, body });
    repo.openIssue({ title: 'Long' });
    await comment('x'.repeat(65_536));
    await expect(comment('x'.repeat(65_537))).rejects.toThrow('too long');
    const output = { title: 'Long', summary: 'é'.repeat(40_000) };
    await expect(client().rest.checks.create({ ...at, name: 'x', head_sha: 'main', output })).rejects.toThrow('65535');
  });

  test('a fault can come after the write', async () => {
    github.fail({ method: 'POST', path: '/issues', status: 502, after: true });
    await expect(client().rest.issues.create({ ...at, title: 'First' })).rejects.toMatchObject({ status: 502 });
    await client().rest.issues.create({ ...at, title: 'Second' });
    expect(repo.issues().map(({ title }) => title)).toEqual(['First', 'Second']);
  });

  test.each([
    ['primary', { 'x-ratelimit-remaining': '0' }],
    ['secondary', { 'retry-after': expect.stringMatching(/^\d+$/) }],
  ] as const)('the %s rate limit says how long to wait', async (kind, headers) => {
    github.limitRate(kind, { seconds: 600 });
    await expect(client().rest.repos.get(at)).rejects.toMatchObject({ status: 403, response: { headers } });
  });
});

describe('credentials', () => {
  test("only the App's own key signs for it", async () => {
    const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const otherKey = privateKey.export({ type: 'pkcs1', format: 'pem' }).toString();
    expect((await asApp().rest.apps.getAuthenticated()).data).toMatchObject({ slug: 'swell' });
    await expect(asApp(otherKey).rest.apps.getAuthenticated()).rejects.toMatchObject({ status: 401 });
    await expect(client().rest.apps.getAuthenticated()).rejects.toMatchObject({ status: 401 });
  });

  test('a token is held to its repositories, its permissions and its hour', async () => {
    const other = github.createRepository();
    const { rest } = client(await mint({ repository_ids: [repo.id], permissions: { issues: 'read' } }));
    await rest.issues.listForRepo(at);
    await expect(rest.issues.listForRepo({ ...at, repo: other.name })).rejects.toMatchObject({ status: 404 });
    await expect(rest.issues.create({ ...at, title: 'x' })).rejects.toMatchObject({ status: 403 });
    github.expireTokens();
    await expect(rest.issues.listForRepo(at)).rejects.toMatchObject({ status: 401 });
  });

  test('no token has more than app.yml asks for', async () => {
    await expect(mint({ permissions: { workflows: 'write' } })).rejects.toThrow('not granted');
    await expect(mint({ permissions: { statuses: 'write' } })).rejects.toThrow('not granted');
  });
});

describe('git', () => {
  async function pushFile(token: string, path: string, branch = 'topic') {
    const cwd = scratchFolder();
    const git = execa({ cwd, extendEnv: false, env: { ...gitEnv(), GIT_TERMINAL_PROMPT: '0' } });
    const url = repo.cloneUrl.replace('//', `//x-access-token:${token}@`);
    await git`git init`;
    await git`git fetch ${url} ${repo.sha(branch) ?? repo.sha('main')!}`;
    await git`git checkout FETCH_HEAD`;
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), 'new\n');
    await git`git add .`;
    await git`git -c user.name=Ada -c user.email=ada@example.com commit -m Change`;
    await git`git push ${url} HEAD:refs/heads/${branch}`;
  }

  test("a push moves the pull request's head", async () => {
    const pull = repo.openPull({ head: 'topic', files: { 'b.txt': 'two\n' } });
    await pushFile(github.installationToken(repo), 'c.txt');
    expect(repo.readFile(repo.pull(pull).head.sha, 'c.txt')).toBe('new\n');
  });

  test('fetching needs a token, and pushing one that may write', async () => {
    await expect(pushFile('wrong', 'b.txt')).rejects.toThrow('Authentication failed');
    await expect(pushFile(await mint({ permissions: { contents: 'read' } }), 'b.txt')).rejects.toThrow('Write access');
    await expect(pushFile(github.personalToken('outsider'), 'b.txt')).rejects.toThrow('Write access');
    expect(repo.branches()).toEqual(['main']);
  });

  test('a person can push a workflow, and the App cannot', async () => {
    await expect(pushFile(github.installationToken(repo), '.github/workflows/ci.yml')).rejects.toThrow(
      '(refusing to allow a GitHub App to create or update workflow `.github/workflows/ci.yml` without',
    );
    expect(repo.branches()).toEqual(['main']);
    await pushFile(github.personalToken(), '.github/workflows/ci.yml');
    await pushFile(github.installationToken(repo), 'b.txt');
    expect(repo.log('topic')).toHaveLength(3);
  });

  test('a ruleset refuses pushes to its branches only', async () => {
    repo.protect('swell/**', { rules: ['required_signatures'] });
    await expect(pushFile(github.installationToken(repo), 'b.txt', 'swell/1-x')).rejects.toThrow(
      /GH013.*- Commits must have verified signatures/s,
    );
    await pushFile(github.installationToken(repo), 'b.txt');
    expect(repo.branches()).toEqual(['main', 'topic']);
  });
});
