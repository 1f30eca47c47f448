import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openWorkspace } from '../../src/git/workspace.ts';
import { HostLostError } from '../../src/host/host.ts';
import { parseEntry } from '../../src/host/ssh/host-entry.ts';
import { openSshHost } from '../../src/host/ssh.ts';
import { recordingLog } from '../host/support.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { SSH_PROGRAMS, startSshd } from '../support/sshd.ts';
import { checkout, git, localRemote, project, shell, signal, writeFiles } from './support.ts';

test('a workspace has the history, no remote, and goes when disposed', async () => {
  const { workspace, base, host } = await checkout();
  expect(git(workspace.path, 'rev-parse', 'HEAD')).toBe(base);
  expect(git(workspace.path, 'status', '--porcelain')).toBe('');
  expect(git(workspace.path, 'remote')).toBe('');
  expect(await workspace.takePatch()).toHaveLength(0);
  await workspace.dispose();
  expect(readdirSync(join(host.root, 'workspaces'))).toEqual([]);
});

test('a patch that is asked for ahead holds what was written until its time', async () => {
  const { workspace } = await checkout();
  const writing = shell(
    workspace,
    'until test -e ../git/left-out; do sleep 0.02; done; sleep 0.2; echo late >late.txt',
  );
  expect((await workspace.takePatch(writing)).toString()).toContain('+late');
});

test('a host that is lost as a workspace is disposed of costs nobody a result', async () => {
  const { mirror, base, host } = await checkout();
  const lost = { ...host, remove: () => Promise.reject(new HostLostError('It is gone.')) };
  const workspace = await openWorkspace({ host: lost, mirror, commit: base, signal });
  await expect(workspace.dispose()).resolves.toBeUndefined();
});

test.for([
  ['commits', 'git add -A; git commit -m mine; git checkout -b other'],
  ['hides files in the index', 'git update-index --assume-unchanged a.txt; echo new.txt >.git/info/exclude'],
  [
    'sets a filter and a monitor',
    'git config core.fsmonitor "touch ran"; git config filter.x.clean "touch ran"; echo "* filter=x" >.git/info/attributes',
  ],
  ['removes .git', 'rm -rf .git'],
  ['ignores files in its home', 'mkdir -p ~/.config/git; echo new.txt >~/.config/git/ignore'],
])('the patch is the same after an agent that %s', async ([, script]) => {
  const { workspace, changes } = await checkout({ 'a.txt': 'a\n', gone: 'x', '.gitattributes': 'a.txt text' });
  expect(await shell(workspace, `echo b >a.txt; echo new >new.txt; rm gone; ${script}`)).toMatchObject({ exitCode: 0 });
  expect(await changes()).toEqual(['modified a.txt', 'deleted gone', 'added new.txt']);
});

test('bytes, modes, links, submodules and tracked but ignored files come through unchanged', async () => {
  const { origin, mirror, host } = await checkout({ 'crlf.txt': 'a\r\n', 'id.txt': '$Id$\n', 'kept.log': 'a' });
  writeFiles(origin, { '.gitattributes': '*.txt text eol=lf ident\n*.bin diff\n', '.gitignore': '*.log\n' });
  git(origin, 'add', '.gitattributes', '.gitignore');
  git(origin, 'update-index', '--add', '--cacheinfo', `160000,${'1'.repeat(40)},module`);
  git(origin, 'commit', '-m', 'Attributes');
  const base = (await mirror.fetchBranch('main'))!;
  const workspace = await openWorkspace({ host, mirror, commit: base, signal });
  expect(readFileSync(join(workspace.path, 'id.txt'), 'utf8')).toBe('$Id$\n');
  expect(await workspace.takePatch()).toHaveLength(0);

  const bytes = {
    crlf: Buffer.from('a\r\nb\r\n'),
    'x.bin': Buffer.from([0, 13, 10, 255]),
    'kept.log': Buffer.from('b'),
  };
  writeFiles(workspace.path, {
    ...bytes,
    'new.log': 'x',
    'é "\n': { executable: 'x' },
    link: { link: '/etc/hostname' },
  });
  const tree = await mirror.applyPatch(base, await workspace.takePatch());
  for (const [path, content] of Object.entries(bytes)) expect(await mirror.readFile(tree, path, 99)).toEqual(content);
  const modes = Object.fromEntries((await mirror.listFiles(tree)).map(({ path, mode }) => [path, mode]));
  expect(modes).toMatchObject({ module: '160000', link: '120000', 'é "\n': '100755' });
  expect(modes).not.toHaveProperty(['new.log']);
});

test("setup's output stays out, even when .gitignore asks for it", async () => {
  const { workspace, changes } = await checkout();
  workspace.markSetupOutput(['deps', 'odd [*]\n', 'a?']);
  writeFiles(workspace.path, { 'deps/x': 'x', 'odd [*]\n': 'x', 'a?': 'x', ab: 'x', 'src/deps': 'x' });
  expect(await changes()).toEqual(['added ab', 'added src/deps']);
  writeFiles(workspace.path, { '.gitignore': '!*\n' });
  expect(await changes()).toEqual(['added .gitignore', 'added ab', 'added src/deps']);
});

test('a patch that cannot be taken says why', async () => {
  const { workspace } = await checkout();
  writeFiles(workspace.path, { big: randomBytes(5_000_000) });
  await expect(workspace.takePatch()).rejects.toThrow(/past the limit of 5 MB/);
  writeFiles(workspace.path, { big: Buffer.alloc(101 * 1024 * 1024) });
  await expect(workspace.takePatch()).rejects.toThrow(/past the limit of 100 MB/);
  await shell(workspace, 'rm big; git init inner; echo x >inner/x');
  await expect(workspace.takePatch()).rejects.toThrow(/inner.*\.git of its own/s);
});

test('the history of a shallow clone ends cleanly', async () => {
  const { origin, commit, mirrors, host } = await checkout();
  const head = await commit({ b: 'b' });
  const clone = join(scratchFolder(), 'clone');
  git(origin, 'clone', '-q', '--depth=1', `file://${origin}`, clone);
  const mirror = await mirrors.open('shallow', localRemote(clone));
  await mirror.ensureCommit(head);
  const workspace = await openWorkspace({ host, mirror, commit: head, signal });
  expect(git(workspace.path, 'rev-list', 'HEAD')).toBe(head);
});

test("in the sandbox, a command reads history but reaches neither the mirror nor Swell's git folder", async (context) => {
  needs(context, ...SANDBOX_PROGRAMS);
  const { workspace, mirror, changes } = await checkout(undefined, 'required');
  const script =
    'git log --oneline; echo b >a.txt; ! ls ../git/index; touch "$(cat .git/objects/info/alternates)/x" || true';
  expect(await shell(workspace, script)).toMatchObject({
    exitCode: 0,
    output: expect.stringMatching(/Change.*No such/s),
  });
  expect(existsSync(join(mirror.path, 'objects/x'))).toBe(false);
  expect(await changes()).toEqual(['modified a.txt']);
});

test('over SSH, each object travels once', async (context) => {
  needs(context, ...SSH_PROGRAMS);
  const { mirror, base, commit, settings } = await project({ 'a.txt': 'a\n', big: randomBytes(300_000) });
  const sshd = await startSshd();
  onTestFinished(() => sshd.stop());
  const host = await openSshHost(parseEntry(sshd.entry), { settings, sandbox: 'auto', log: recordingLog().log });
  onTestFinished(() => host.close());
  const open = (commit: string) => openWorkspace({ host, mirror, commit, signal });
  await Promise.all([open(base), open(base)]);
  const head = await commit({ 'a.txt': 'b\n' });
  const workspace = await open(head);

  const packs = join(workspace.readable[0]!, 'pack');
  const sizes = readdirSync(packs).flatMap((name) =>
    name.endsWith('.pack') ? readFileSync(join(packs, name)).length : [],
  );
  expect(packs.startsWith(join(sshd.root, 'objects'))).toBe(true);
  expect(sizes.map((size) => size > 300_000).sort()).toEqual([false, true]);
  expect((await shell(workspace, 'git rev-list --count HEAD; echo c >a.txt')).output).toBe('2\n');
  expect(`${await mirror.readFile(await mirror.applyPatch(head, await workspace.takePatch()), 'a.txt', 9)}`).toBe(
    'c\n',
  );
});
