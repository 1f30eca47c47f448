import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { LIMITS } from '../../schemas/limits.ts';
import { fileIssue, readIssueByUrl } from '../../src/github/personal.ts';
import { ensurePull } from '../../src/github/pulls-api.ts';
import { createSignedCommit } from '../../src/github/rules.ts';
import { downloadScreenshots } from '../../src/github/screenshots.ts';
import { bareSnapshot } from '../../src/github/snapshot.ts';
import { type GitHub, startGitHub } from '../support/github/index.ts';
import { openApp, requestsDuring, settingsFor, stored } from './support.ts';

let github: GitHub;
beforeAll(async () => {
  github = await startGitHub();
});
afterEach(() => expect(github.violations).toEqual([]));
afterAll(() => github.close());

function setUp(options = {}) {
  const repo = github.createRepository({ files: { 'a.txt': 'a\n' }, ...options });
  repo.commit('swell/1-x', { 'b.txt': 'b\n' });
  return { repo, client: openApp(github).app.client(stored(repo)) };
}

describe('pull requests', () => {
  const wanted = { branch: 'swell/1-x', base: 'main', title: 'X', body: 'Report', draft: false, known: null };

  test('there is one, also when the answer to its creation is lost', async () => {
    const { repo, client } = setUp();
    github.fail({ method: 'POST', path: '/pulls', after: true });
    const pull = await ensurePull(client, wanted);
    expect(await ensurePull(client, wanted)).toEqual(pull);
    expect(repo.pulls()).toMatchObject([{ number: pull.number, html_url: pull.url, body: 'Report' }]);
  });

  test('it is retargeted, made ready and made a draft again', async () => {
    const { repo, client } = setUp();
    repo.commit('parent', { 'c.txt': 'c\n' });
    const { number } = await ensurePull(client, { ...wanted, base: 'parent', draft: true });
    expect(repo.pull(number)).toMatchObject({ draft: true, base: { ref: 'parent' } });
    await ensurePull(client, { ...wanted, known: number });
    expect(repo.pull(number)).toMatchObject({ draft: false, base: { ref: 'main' } });
    await ensurePull(client, { ...wanted, known: number, draft: true });
    expect(repo.pull(number).draft).toBe(true);
  });

  test('one that is to stay a draft is not made ready, and one that a person made ready stays so', async () => {
    const { repo, client } = setUp();
    const { number } = await ensurePull(client, { ...wanted, staysDraft: true });
    await ensurePull(client, { ...wanted, staysDraft: true, known: number });
    expect(repo.pull(number).draft).toBe(true);
    repo.markReady(number);
    await ensurePull(client, { ...wanted, draft: true, known: number });
    expect(repo.pull(number).draft).toBe(false);
  });

  test('a repository without drafts gets an ordinary one', async () => {
    const { repo, client } = setUp({ allowsDrafts: false });
    const { number } = await ensurePull(client, { ...wanted, draft: true });
    await ensurePull(client, { ...wanted, draft: true, known: number });
    expect(repo.pulls()).toMatchObject([{ draft: false }]);
  });

  test.for(['merged', 'closed'])('a known one that is %s is returned as such', async (state) => {
    const { repo, client } = setUp();
    const { number } = await ensurePull(client, wanted);
    if (state === 'merged') repo.merge(number);
    else repo.closePull(number);
    expect(await ensurePull(client, { ...wanted, known: number })).toMatchObject({ number, state });
    expect(repo.pulls()).toHaveLength(1);
  });
});

test('a signed commit holds the very tree that was given', async () => {
  const { repo, client } = setUp();
  const resolve = (name: string) => execFileSync('git', ['-C', repo.gitDir, 'rev-parse', name]).toString().trim();
  const tree = resolve('swell/1-x^{tree}');
  const sha = await createSignedCommit(client, { tree, parents: [resolve('main')], message: 'feat: b' });
  expect([resolve(`${sha}^{tree}`), resolve(`${sha}^`)]).toEqual([tree, resolve('main')]);
});

describe('screenshots', () => {
  const PNG = Buffer.from('89504e470d0a1a0a0000000d49484452', 'hex');
  const JPEG = Buffer.from('ffd8ffe000104a464946', 'hex');
  const snapshot = (body: string) => bareSnapshot({ title: 'T', body, author: 'maintainer', labels: [] });

  async function serve(listener: RequestListener) {
    const server = createServer(listener).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => void server.close().closeAllConnections());
    return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  }

  test('a text without a visible image costs no request', async () => {
    const { repo, client } = setUp();
    const text = snapshot(`Words <!-- ![hidden](${repo.attach(PNG)}) -->`);
    expect(await requestsDuring(github, () => downloadScreenshots(client, 1, text))).toEqual([]);
  });

  test('the type comes from the bytes, and what cannot be used gets a note', async () => {
    const { repo, client } = setUp();
    const huge = Buffer.concat([PNG, Buffer.alloc(LIMITS.imageBytes)]);
    const body = [PNG, Buffer.from('<svg/>'), huge].map((bytes) => `![shot](${repo.attach(bytes)})`).join('\n\n');
    const comment = `<img width="20" src="${repo.attach(JPEG, 'image/png')}" />`;
    const issue = repo.openIssue({ title: 'T', body });
    repo.comment(issue, comment);
    const text = { ...snapshot(body), comments: [{ author: 'maintainer', body: comment }] };
    expect(await downloadScreenshots(client, issue.number, text)).toEqual({
      images: [
        { name: 'screenshot-1.png', data: PNG },
        { name: 'screenshot-4.jpg', data: JPEG },
      ],
      notes: [expect.stringMatching(/Image 2 .* not a PNG/), expect.stringMatching(/Image 3 .* larger than 5 MB/)],
    });
  });

  test('another host is never asked, not even through a redirect', async () => {
    let asked = 0;
    const foreign = await serve((_, response) => response.end(String(asked++)));
    const site = await serve((_, response) => response.writeHead(302, { location: `${foreign}/b.png` }).end());
    const client = openApp(github).app.client({ ...stored(setUp().repo), htmlUrl: `${site}/acme/project` });
    const { images, notes } = await downloadScreenshots(
      client,
      1,
      snapshot(`![](${foreign}/a.png) ![](${site}/b.png)`),
    );
    expect({ asked, images }).toEqual({ asked: 0, images: [] });
    expect(notes).toEqual([1, 2].map(() => expect.stringMatching(/not hosted by GitHub/)));
  });
});

describe('with a personal token', () => {
  const settings = (token = github.personalToken()) => settingsFor({ GITHUB_API_URL: github.url, GITHUB_TOKEN: token });

  test("an issue is read with its author's and the maintainers' comments", async () => {
    const { repo } = setUp();
    const [blocker, issue] = [repo.openIssue({ title: 'First' }), repo.openIssue({ title: 'Slow', by: 'reporter' })];
    repo.addBlockedBy(issue, blocker);
    for (const by of ['reporter', 'outsider', 'maintainer']) repo.comment(issue, `From ${by}`, { by });
    expect(await readIssueByUrl(settings(), `${issue.html_url}#issuecomment-1`)).toMatchObject({
      title: 'Slow',
      body: '',
      comments: [{ body: 'From reporter' }, { body: 'From maintainer' }],
      blockedBy: [blocker.number],
      unreviewed: false,
    });
  });

  test('each kind of bad address or token is named', async () => {
    const { repo } = setUp();
    const url = `${repo.htmlUrl}/issues/7`;
    await expect(readIssueByUrl(settings(), repo.htmlUrl)).rejects.toThrow(/not the address of an issue/);
    await expect(readIssueByUrl(settings(), 'http://127.0.0.1:1/a/b/issues/7')).rejects.toThrow(/set GHE_HOST/);
    await expect(readIssueByUrl(settings(), url)).rejects.toThrow(/shows no issue/);
    await expect(readIssueByUrl(settings('stale-token'), url)).rejects.toThrow(/does not accept GITHUB_TOKEN/);
  });

  test('one key files one issue, and no token files none', async () => {
    const { repo } = setUp();
    const issue = { title: 'x'.repeat(300), body: 'Text', labels: ['bug'], key: 'ISS-1' };
    github.fail({ method: 'POST', path: '/issues', after: true });
    const filed = await fileIssue(settings(), repo, issue);
    expect(await fileIssue(settings(), repo, issue)).toEqual(filed);
    expect(repo.issues()).toMatchObject([{ number: filed.number, html_url: filed.url }]);
    await expect(fileIssue(settings(''), repo, issue)).rejects.toThrow(/Set GITHUB_TOKEN/);
  });
});
