import { existsSync, mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { InputError, TransientError } from '../../schemas/errors.ts';
import { findLocalRepository } from '../../src/git/local-repository.ts';
import { Mirrors } from '../../src/git/mirror.ts';
import { runGit } from '../../src/git/run-git.ts';
import { Secrets } from '../../src/settings/secrets.ts';
import { serve } from '../host/support.ts';
import { scratchFolder } from '../support/scratch.ts';
import { GIT_ENV, git, IDENTITY, localRemote, project, serveGit, writeFiles } from './support.ts';

const onTop = (parent: string, message = 'More') => ({
  tree: parent,
  parents: [parent],
  message,
  at: 0,
  identity: IDENTITY,
});

test('fetches branches as they move, and says when there is none', async () => {
  const { mirror, mirrors, base, origin, commit } = await project();
  git(origin, 'branch', 'topic');
  expect(await mirror.fetchBranch('topic')).toBe(base);
  git(origin, 'branch', '-D', 'topic');
  expect(await mirror.fetchBranch('topic')).toBeNull();
  const head = await commit({ b: 'b' });
  git(origin, 'branch', 'topic/é');
  expect(await mirror.fetchBranch('topic/é')).toBe(head);
  git(origin, 'reset', '--hard', base);
  expect(await mirror.fetchBranch('main')).toBe(base);

  const empty = scratchFolder();
  git(empty, 'init', '-q');
  expect(await (await mirrors.open('empty', localRemote(empty))).fetchBranch('HEAD')).toBeNull();
  await expect(mirror.fetchBranch('a:refs/heads/b')).rejects.toThrow(/not a valid branch name/);
  await expect(mirror.ensureCommit('1'.repeat(40))).rejects.toThrow(/no longer has commit/);
});

test('a push holds to its lease, and can be repeated', async () => {
  const { mirror, base, origin } = await project();
  const [one, two] = [await mirror.commit(onTop(base)), await mirror.commit(onTop(base, 'Other'))];
  const ref = 'refs/heads/swell/1-x';
  expect(await mirror.push({ commit: one, ref, lease: null })).toBe('pushed');
  expect(await mirror.push({ commit: one, ref, lease: null })).toBe('pushed');
  expect(await mirror.push({ commit: two, ref, lease: null })).toBe('stale');
  expect(await mirror.push({ commit: two, ref, lease: base })).toBe('stale');
  expect(await mirror.push({ commit: null, ref, lease: base })).toBe('stale');
  expect(git(origin, 'rev-parse', ref)).toBe(one);
  expect(await mirror.push({ commit: two, ref, lease: one })).toBe('pushed');
  expect(await mirror.push({ commit: null, ref, lease: two })).toBe('pushed');
  expect(git(origin, 'for-each-ref', ref)).toBe('');
});

test('never moves a branch that is checked out, and names a branch that is in the way', async () => {
  const { mirror, base, origin } = await project();
  git(origin, 'config', 'receive.denyCurrentBranch', 'updateInstead');
  git(origin, 'branch', 'swell');
  const commit = await mirror.commit(onTop(base));
  await expect(mirror.push({ commit, ref: 'refs/heads/main', lease: base })).rejects.toThrow(/is checked out/);
  await expect(mirror.push({ commit, ref: 'refs/heads/swell/1', lease: null })).rejects.toThrow(
    /while refs\/heads\/swell exists/,
  );
  expect(git(origin, 'rev-parse', 'main')).toBe(base);
});

test.for([
  ['refusing to allow a GitHub App to create or update workflow `.github/workflows/ci.yml` without', /file .*ci\.yml/],
  ['error: GH013: Repository rule violations found\n- Commits must have verified signatures.', /rule.*verified sig/],
  ['Not on Fridays', /refused.*Not on Fridays/],
] as const)('a refused push says why: %s', async ([words, expected]) => {
  const { mirror, base, origin } = await project();
  writeFiles(origin, { '.git/hooks/pre-receive': { executable: `#!/bin/sh\necho '${words}'\nexit 1` } });
  const push = mirror.push({ commit: await mirror.commit(onTop(base)), ref: 'refs/heads/x', lease: null });
  await expect(push).rejects.toThrow(expected);
  await expect(push).rejects.toThrow(InputError);
});

test('each fetch and push has a fresh token, and none is written down', async () => {
  const { mirrors, origin, base } = await project();
  const { url, tokens } = await serveGit(origin);
  let count = 0;
  const mirror = await mirrors.open('github:1', { url, token: async (access) => `${access}-token-${++count}` });
  expect(await mirror.fetchBranch('main')).toBe(base);
  expect(await mirror.push({ commit: await mirror.commit(onTop(base)), ref: 'refs/heads/x', lease: null })).toBe(
    'pushed',
  );
  expect([...tokens]).toEqual(['x-access-token:read-token-1', 'x-access-token:write-token-2']);
  const files = readdirSync(mirror.path, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const stored = files.map((file) => readFileSync(join(file.parentPath, file.name), 'latin1')).join();
  expect(stored).not.toMatch(/-token-|Authorization/);

  const anonymous = await mirrors.open('github:1', localRemote(url));
  await expect(anonymous.fetchBranch('main')).rejects.toThrow(/Swell has access/);
});

test.for([
  [502, TransientError],
  [429, TransientError],
  [401, TransientError],
  [403, InputError],
  [404, InputError],
] as const)('HTTP %s from the remote', async ([status, kind]) => {
  const { mirrors, mirror, base } = await project();
  const port = await serve((_, response) => void response.writeHead(status).end());
  const broken = await mirrors.open('local:one', {
    url: `http://127.0.0.1:${port}/x.git`,
    token: async () => 'a-token',
  });
  await expect(broken.fetchBranch('main')).rejects.toThrow(kind);
  const commit = await mirror.commit(onTop(base));
  await expect(broken.push({ commit, ref: 'refs/heads/x', lease: null })).rejects.toThrow(kind);
});

test('a silent remote ends in a timeout', async () => {
  const port = await serve(() => {});
  const call = runGit(['ls-remote', `http://127.0.0.1:${port}/x.git`], { env: GIT_ENV, timeoutMs: 300 });
  await expect(call).rejects.toThrow(/did not finish within 0.3 s/);
});

test('several instances make and fill one mirror at once', async () => {
  const { origin, base, settings } = await project();
  const fetches = Array.from({ length: 6 }, async () => {
    const mirror = await new Mirrors({ ...settings, secrets: new Secrets() }).open('shared', localRemote(origin));
    return mirror.fetchBranch('main');
  });
  expect(await Promise.all(fetches)).toEqual(Array(6).fill(base));
  expect(readdirSync(join(settings.dataDir, 'mirrors'))).toHaveLength(2);
});

test('works with a shallow clone, despite the locks of a killed process', async () => {
  const { origin, commit, mirrors } = await project();
  const head = await commit({ b: 'b' });
  const clone = join(scratchFolder(), 'clone');
  git(origin, 'clone', '-q', '--depth=1', `file://${origin}`, clone);
  const mirror = await mirrors.open('shallow', localRemote(clone));
  for (const lock of ['shallow.lock', 'packed-refs.lock', 'HEAD.lock']) {
    writeFileSync(join(mirror.path, lock), '');
    utimesSync(join(mirror.path, lock), 1, 1);
  }
  expect(await mirror.fetchBranch('HEAD')).toBe(head);
  const next = await mirror.commit(onTop(head));
  expect(await mirror.push({ commit: next, ref: 'refs/heads/x', lease: null })).toBe('pushed');
  expect(git(clone, 'rev-list', 'x')).toBe(`${next}\n${head}`);
});

test("works from inside a linked worktree, and leaves the user's edits alone", async () => {
  const { origin, base, commit, mirrors, settings } = await project({ 'src/a': 'a' });
  await commit({ b: 'b' });
  const linked = join(scratchFolder(), "my 'tree'");
  git(origin, 'worktree', 'add', '-q', '--detach', linked, base);
  writeFiles(linked, { 'src/a': 'unsaved' });
  const repository = await findLocalRepository(join(linked, 'src'), { ...settings.systemEnv, GIT_DIR: '/nowhere' });
  expect(repository).toEqual({ kind: 'local', id: expect.stringMatching(/^local:\w+$/), path: linked });

  const mirror = await mirrors.open(repository.id, localRemote(repository.path));
  expect(await mirror.fetchBranch('HEAD')).toBe(base);
  expect(await mirror.push({ commit: await mirror.commit(onTop(base)), ref: 'refs/heads/x', lease: null })).toBe(
    'pushed',
  );
  expect(git(linked, 'status', '--porcelain')).toBe('M src/a');
  expect(existsSync(join(linked, 'b'))).toBe(false);
});

test('says what is wrong with a folder', async () => {
  const folder = scratchFolder();
  const find = (name: string) => findLocalRepository(join(folder, name), GIT_ENV);
  mkdirSync(join(folder, 'plain'));
  writeFileSync(join(folder, 'file'), '');
  git(folder, 'init', '-q', 'empty');
  git(folder, 'init', '-q', '--object-format=sha256', 'long');
  git(join(folder, 'long'), 'commit', '--allow-empty', '-m', 'First');
  await expect(find('missing')).rejects.toThrow(/does not exist/);
  await expect(find('file')).rejects.toThrow(/is not a folder/);
  await expect(find('plain')).rejects.toThrow(/not a git repository.*git init/);
  await expect(find('empty')).rejects.toThrow(/has no commits/);
  await expect(find('long')).rejects.toThrow(/SHA-256/);
  await expect(findLocalRepository(folder, { PATH: folder })).rejects.toThrow(/git was not found/);
});
