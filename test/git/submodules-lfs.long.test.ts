import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { InputError, TransientError } from '../../schemas/errors.ts';
import { runScript } from '../../src/git/host-script.ts';
import { Mirrors, type Remote } from '../../src/git/mirror.ts';
import { splitRecords } from '../../src/git/path-bytes.ts';
import { openWorkspace, type Workspace } from '../../src/git/workspace.ts';
import type { Host } from '../../src/host/host.ts';
import { Secrets } from '../../src/settings/secrets.ts';
import { HOST_KINDS, hostSettings, localHost, serve } from '../host/support.ts';
import { needs } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { type Files, git, IDENTITY, localRemote, serveGit, shell, signal, writeFiles } from './support.ts';

const FILE_PROTOCOL = ['-c', 'protocol.file.allow=always'];
const sha256 = (text: string) => createHash('sha256').update(text).digest('hex');
const pointer = (text: string) =>
  `version https://git-lfs.github.com/spec/v1\noid sha256:${sha256(text)}\nsize ${text.length}\n`;
const read = ({ path }: Workspace, file: string) => readFileSync(join(path, file), 'utf8');

/** Makes or adds to a repository. Each submodule is its URL and commit, by its path. */
function repository(path: string, files: Files, submodules: Record<string, [string, string]> = {}) {
  const entries = Object.entries(submodules);
  const gitmodules = entries.map(([at, [url]]) => `[submodule "${at}.name"]\r\npath = ${at}\r\nurl = ${url}\r\n`);
  writeFiles(path, { ...files, ...(entries.length > 0 && { '.gitmodules': `\ufeff${gitmodules.join('')}` }) });
  git(path, 'init', '-q', '-b', 'main');
  git(path, 'add', '--all');
  for (const [at, [, commit]] of entries) git(path, 'update-index', '--add', '--cacheinfo', `160000,${commit},${at}`);
  git(path, 'commit', '-qm', 'Change');
  return git(path, 'rev-parse', 'HEAD');
}

/** `top` holds `lib`, which holds `inner`. */
function nested(folder: string) {
  const inner = repository(join(folder, 'inner'), { 'i.txt': 'inner\r\n' });
  const lib = repository(join(folder, 'lib'), { 'l.txt': 'lib\n' }, { inner: ['../inner', inner] });
  const files = { 'a.txt': 'a\n', '.gitattributes': '*.txt text\n' };
  repository(join(folder, 'top'), files, { "vendor/it's lib": ['../lib', lib] });
  return { lib, at: "vendor/it's lib" };
}

async function open(remote: Remote, given?: Host) {
  const host = given ?? (await localHost('off'));
  const mirror = await new Mirrors({ ...hostSettings(), secrets: new Secrets() }).open('one', remote);
  const commit = (await mirror.fetchBranch('HEAD'))!;
  const workspace = await openWorkspace({ host, mirror, commit, signal });
  const changes = async () => {
    const changed = await mirror.changedFiles(commit, await mirror.applyPatch(commit, await workspace.takePatch()));
    return changed.map(({ status, path }) => `${status} ${path}`);
  };
  return { host, mirror, commit, workspace, changes };
}

/** What is done after setup: tracked files are put back, and the rest is its output. */
async function undoSetup(workspace: Workspace) {
  const source = 'cd "$GIT_WORK_TREE"; git read-tree --reset -u "$commit"; git ls-files -z --others --directory';
  const output = splitRecords(await runScript(workspace.host, workspace.script('undo setup', source), signal));
  workspace.markSetupOutput(output);
  return output;
}

test.for(HOST_KINDS)("a local clone's nested submodules and tags are checked out: $kind", async (kind, context) => {
  const folder = scratchFolder();
  const { lib, at } = nested(folder);
  git(folder, ...FILE_PROTOCOL, 'clone', '-q', '--recursive', 'top', 'clone');
  git(join(folder, 'clone'), 'worktree', 'add', '-q', '../linked');
  git(join(folder, 'clone'), 'tag', '-a', '-m', 'One', 'v1');
  for (const name of ['lib', 'inner']) rmSync(join(folder, name), { recursive: true });

  const { workspace, changes } = await open(localRemote(join(folder, 'linked')), await kind.open(context));
  expect(workspace.notes).toEqual([]);
  expect(read(workspace, `${at}/inner/i.txt`)).toBe('inner\r\n');
  const status = await shell(workspace, 'git describe; git status --porcelain; git submodule status --recursive');
  expect(status.output).toMatch(new RegExp(`^v1\n ${lib} ${at}.*\n \\w+ ${at}/inner`));

  expect(await shell(workspace, 'git submodule update --init --recursive')).toMatchObject({ exitCode: 0 });
  writeFiles(workspace.path, { [`${at}/l.txt`]: 'setup', [`${at}/inner/built.o`]: 'x' });
  expect(await undoSetup(workspace)).toEqual([`${at}/inner/built.o`]);
  expect(read(workspace, `${at}/l.txt`)).toBe('lib\n');
  writeFiles(workspace.path, { 'a.txt': 'b\n' });
  expect(await changes()).toEqual(['modified a.txt']);

  writeFiles(workspace.path, { [`${at}/inner/i.txt`]: 'edited', [`${at}/new`]: 'x' });
  await expect(changes()).rejects.toThrow(/submodule is another repository.*inner\/i\.txt, .*lib\/new\./);
  await expect(changes()).rejects.toThrow(InputError);
  writeFiles(workspace.path, { [at]: null });
  expect(await changes()).toEqual(['modified a.txt', `deleted ${at}`]);
});

test('a submodule that was never cloned is noted, and takes no files', async () => {
  const folder = scratchFolder();
  const { at } = nested(folder);
  const { workspace, changes } = await open(localRemote(join(folder, 'top')));
  expect(workspace.notes).toEqual([expect.stringMatching(/lib is not checked out.*git submodule update/)]);
  expect(await undoSetup(workspace)).toEqual([]);
  expect(await changes()).toEqual([]);
  await shell(workspace, 'git init mine; git -C mine -c user.name=a -c user.email=a@b commit --allow-empty -m x');
  await expect(changes()).rejects.toThrow(/cannot add a submodule.*mine/);
  writeFiles(workspace.path, { mine: null, [`${at}/x`]: 'x' });
  await expect(changes()).rejects.toThrow(/submodule is another repository/);
});

test("a hosted repository's submodules come over HTTP, and its token stays with its server", async () => {
  const folder = scratchFolder();
  const { lib } = nested(folder);
  const other = await serveGit(folder, { open: true });
  const home = await serveGit(folder, {
    other: ({ url }, response) =>
      url!.startsWith('/moved/') &&
      Boolean(response.writeHead(301, { location: other.origin + url!.replace('moved', 'lib') }).end()),
  });
  const reached = { relative: '../lib', scp: 'git@127.0.0.1:lib', far: `${other.origin}/lib`, moved: '../moved' };
  const refused = {
    path: join(folder, 'lib'),
    file: `file://${folder}/lib`,
    ssh: 'ssh://localhost/lib',
    gone: '../no',
  };
  const submodules = Object.entries({ ...reached, ...refused }).map(([at, url]) => [at, [url, lib]]);
  repository(join(folder, 'app'), { a: 'a' }, Object.fromEntries(submodules));

  const { workspace } = await open({ url: `${home.origin}/app`, token: async () => 'a-token' });
  for (const at of Object.keys(reached)) expect(read(workspace, `${at}/l.txt`)).toBe('lib\n');
  for (const at of ['relative', 'scp', 'far']) expect(read(workspace, `${at}/inner/i.txt`)).toBe('inner\r\n');
  for (const at of Object.keys(refused)) {
    expect(readdirSync(join(workspace.path, at))).toEqual([]);
    expect(workspace.notes).toContainEqual(expect.stringContaining(`submodule ${at} is not checked out`));
  }
  expect([...other.tokens]).toEqual([]);
});

test.for([
  ['submodule', '/lib/info/refs'],
  ['LFS file', '/app.git/info/lfs'],
] as const)("an outage of the repository's server is not taken for a missing %s", async ([, path]) => {
  const folder = scratchFolder();
  const lib = repository(join(folder, 'lib'), { 'l.txt': 'lib\n' });
  const down = [path as string];
  const other: Parameters<typeof serveGit>[1] = {
    other: ({ url }, response) => down.some((one) => url!.startsWith(one)) && Boolean(response.writeHead(503).end()),
  };
  const [home, far] = [await serveGit(folder, other), await serve((_, response) => response.writeHead(503).end())];
  const files = { 'a.bin': pointer('a'), '.gitattributes': '*.bin filter=lfs\n' };
  repository(join(folder, 'app'), files, { lib: ['../lib', lib], far: [`http://127.0.0.1:${far}/lib`, lib] });
  const remote = { url: `${home.origin}/app`, token: async () => 'a-token' };
  await expect(open(remote)).rejects.toThrow(TransientError);

  // Another server may never be in reach, so nothing waits for it.
  down.pop();
  const { workspace } = await open(remote);
  expect(read(workspace, 'lib/l.txt')).toBe('lib\n');
  expect(workspace.notes).toContainEqual(expect.stringMatching(/submodule far is not checked out.*503/));
});

test('a submodule without files makes no change', async () => {
  const folder = scratchFolder();
  git(folder, 'init', '-q', 'bare');
  git(join(folder, 'bare'), 'commit', '--allow-empty', '-m', 'Nothing');
  repository(join(folder, 'top'), {}, { bare: ['../bare', git(join(folder, 'bare'), 'rev-parse', 'HEAD')] });
  git(join(folder, 'top'), ...FILE_PROTOCOL, 'submodule', 'update', '--init');
  const { workspace, changes } = await open(localRemote(join(folder, 'top')));
  expect([workspace.notes, await changes()]).toEqual([[], []]);
});

test('a patch names no address to fetch from', async () => {
  const folder = scratchFolder();
  const { lib, at } = nested(folder);
  const [home, other] = [await serveGit(folder), await serveGit(folder, { open: true })];
  const { host, mirror, commit } = await open({ url: `${home.origin}/top`, token: async () => 'a-token' });
  const elsewhere = `${other.origin}/lib`;
  const moved = repository(join(folder, 'lib'), { 'l.txt': 'moved\n' }, { inner: [elsewhere, lib] });
  git(join(folder, 'top'), 'checkout', '-qb', 'patch');
  repository(join(folder, 'top'), {}, { [at]: [elsewhere, moved], added: [elsewhere, lib] });
  git(join(folder, 'top'), 'checkout', '-q', 'main');
  const tree = (await mirror.fetchBranch('patch'))!;
  const head = await mirror.commit({ tree, parents: [commit], message: 'Patch', at: 0, identity: IDENTITY });

  const workspace = await openWorkspace({ host, mirror, commit: head, signal });
  expect(read(workspace, `${at}/l.txt`)).toBe('moved\n');
  expect(workspace.notes).toContainEqual(expect.stringMatching(/added is not checked out. It is not on the base/));
  const orphan = await openWorkspace({ host, mirror, commit: await mirror.wrapTree(tree, []), signal });
  expect(read(orphan, `${at}/l.txt`)).toBe('moved\n');
  expect(other.requests).toEqual([]);
});

test.for(HOST_KINDS)("LFS files have their content from a local clone's store: $kind", async (kind, context) => {
  needs(context, 'git-lfs');
  const origin = scratchFolder();
  repository(origin, { 'raw.bin': 'from before LFS' });
  writeFiles(origin, { '.gitattributes': '*.bin filter=lfs -text\n', 'a.bin': '\0big\n', 'lost.bin': pointer('lost') });
  git(origin, '-c', 'filter.lfs.clean=git-lfs clean -- %f', 'add', '.gitattributes', 'a.bin', 'lost.bin');
  git(origin, 'commit', '-qm', 'LFS');
  expect(git(origin, 'show', 'HEAD:a.bin')).toContain('oid sha256:');

  const { workspace, changes, mirror, commit } = await open(localRemote(origin), await kind.open(context));
  const contents = () => ['a.bin', 'lost.bin', 'raw.bin'].map((file) => read(workspace, file));
  expect(contents()).toEqual(['\0big\n', pointer('lost'), 'from before LFS']);
  expect(workspace.notes).toEqual([expect.stringMatching(/content: lost\.bin\. Run "git lfs fetch"/)]);
  expect((await shell(workspace, 'touch -t 203001010000 *; git status --porcelain a.bin lost.bin')).output).toBe('');
  expect(await changes()).toEqual([]);

  writeFiles(workspace.path, { 'a.bin': 'changed' });
  await expect(changes()).rejects.toThrow(/a\.bin under filter=lfs/);
  expect(await undoSetup(workspace)).toEqual([]);
  expect(contents()).toEqual(['\0big\n', pointer('lost'), 'from before LFS']);
  await shell(workspace, 'mv a.bin b.bin');
  const tree = await mirror.applyPatch(commit, await workspace.takePatch());
  expect(`${await mirror.readFile(tree, 'b.bin', 999)}`).toBe(pointer('\0big\n'));
});

test("a hosted repository's LFS objects come by the batch API, once, and only those that the base names", async () => {
  const folder = scratchFolder();
  const objects = { [sha256('good')]: 'good', [sha256('damaged')]: 'DAMAGED', [sha256('patch')]: 'patch' };
  const downloads: string[] = [];
  const storage = await serve(({ url, headers }, response) => {
    downloads.push(`${objects[url!.slice(1)]} ${headers.authorization}`);
    response.end(objects[url!.slice(1)]);
  });
  const offer = ({ oid, size }: { oid: string; size: number }) => {
    const download = { href: `http://127.0.0.1:${storage}/${oid}`, header: { Authorization: 'signed' } };
    return {
      oid,
      size,
      ...(objects[oid] ? { actions: { download } } : { error: { code: 404, message: 'Not found' } }),
    };
  };
  const home = await serveGit(folder, {
    other(request, response) {
      if (request.url !== '/app.git/info/lfs/objects/batch' || !request.headers.authorization) return false;
      void json(request).then((body) => {
        const answer = { objects: (body as { objects: { oid: string; size: number }[] }).objects.map(offer) };
        response.writeHead(200, { 'content-type': 'application/vnd.git-lfs+json' }).end(JSON.stringify(answer));
      });
      return true;
    },
  });
  const files = Object.fromEntries(['good', 'damaged', 'gone'].map((name) => [`${name}.bin`, pointer(name)]));
  repository(join(folder, 'app'), { ...files, '.gitattributes': '*.bin filter=lfs\n' });

  const { workspace, host, mirror, commit } = await open({ url: `${home.origin}/app`, token: async () => 'a-token' });
  expect([read(workspace, 'good.bin'), read(workspace, 'damaged.bin')]).toEqual(['good', pointer('damaged')]);
  expect(workspace.notes).toEqual([expect.stringContaining('content: damaged.bin, gone.bin.')]);
  const tree = await mirror.withFiles(commit, { 'patch.bin': pointer('patch') });
  const next = await openWorkspace({ host, mirror, commit: await mirror.wrapTree(tree, [commit]), signal });
  expect(read(next, 'patch.bin')).toBe(pointer('patch'));
  expect(downloads.sort()).toEqual(['DAMAGED signed', 'DAMAGED signed', 'good signed']);
});

test.for(HOST_KINDS.slice(-1))('a blobless clone reaches a host that is $kind', async (kind, context) => {
  const folder = scratchFolder();
  const origin = join(folder, 'origin');
  const first = repository(origin, { a: 'first' });
  repository(origin, { a: 'second' });
  git(origin, 'config', 'uploadpack.allowFilter', 'true');
  git(folder, 'clone', '-q', '--filter=blob:none', `file://${origin}`, 'clone');
  const { workspace, host, mirror } = await open(localRemote(join(folder, 'clone')), await kind.open(context));
  expect(read(workspace, 'a')).toBe('second');
  expect(read(await openWorkspace({ host, mirror, commit: first, signal }), 'a')).toBe('first');
});
