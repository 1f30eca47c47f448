import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { InputError } from '../../schemas/errors.ts';
import { lineChangedAt } from '../../src/git/git-log.ts';
import { openWorkspace } from '../../src/git/workspace.ts';
import { scratchFolder } from '../support/scratch.ts';
import { checkout, git, IDENTITY, localRemote, serveGit, shell, signal, writeFiles } from './support.ts';

const utf16 = (text: string) => Buffer.from(text, 'utf16le');

test.for(['local', 'hosted'])(
  'a %s workspace has the base branch and its tags, and none that is later',
  async (kind) => {
    const { origin, mirrors, host, commit } = await checkout();
    git(origin, 'tag', '-a', '-m', 'One', 'v1');
    const base = await commit({ b: 'b' });
    git(origin, 'tag', 'light');
    await commit({ future: 'x' });
    git(origin, 'tag', '-a', '-m', 'Two', 'v2');
    const hosted = async () => ({
      url: (await serveGit(origin)).url,
      token: async () => 'a-token',
      defaultBranch: 'main',
    });
    const mirror = await mirrors.open(kind, kind === 'local' ? localRemote(origin) : await hosted());
    await mirror.ensureCommit(base);
    const tree = await mirror.withFiles(base, { mine: 'x' });
    const head = await mirror.commit({ tree, parents: [base], message: 'Mine', at: 0, identity: IDENTITY });

    const { path, notes } = await openWorkspace({ host, mirror, commit: head, signal });
    expect(notes).toEqual([]);
    expect(git(path, 'describe')).toMatch(/^v1-2-g/);
    expect(git(path, 'describe', '--tags')).toMatch(/^light-1-g/);
    for (const ref of ['main', 'origin/main', 'origin/HEAD'])
      expect(git(path, 'diff', '--name-only', ref)).toBe('mine');
    expect(git(path, 'log', '--all', '--topo-order', '--format=', '--name-only').split(/\n+/)).toEqual([
      'mine',
      'b',
      'a.txt',
    ]);

    git(origin, 'tag', '-d', 'light');
    git(origin, 'branch', 'release/1', base);
    const policy = { baseBranch: 'release/1' };
    const later = await openWorkspace({ host, mirror, commit: head, signal, policy });
    expect(git(later.path, 'tag')).toBe('v1');
    expect(git(later.path, 'rev-parse', 'origin/release/1')).toBe(base);
  },
);

test('a local repository on a topic branch has main where the topic left it', async () => {
  const { origin, mirror, host, base, commit } = await checkout();
  writeFiles(origin, { 'a.txt': 'later\n' });
  git(origin, 'commit', '-am', 'Later');
  git(origin, 'checkout', '-b', 'topic', base);
  const head = await commit({ b: 'b' });
  const { path } = await openWorkspace({ host, mirror, commit: head, signal });
  expect(git(path, 'rev-parse', 'main', 'origin/main', 'topic').split('\n')).toEqual([base, base, head]);
});

test('line ends and encodings are converted both ways, and files committed against them make no diff', async () => {
  const { origin, mirror, host } = await checkout({ 'old.txt': 'a\r\n', 'mixed.bat': 'a\r\nb\n', 'run.bat': 'a\n' });
  writeFiles(origin, {
    '.gitattributes': '*.txt text\n*.bat eol=crlf\n*.rc text working-tree-encoding=UTF-16LE\n',
    'app.rc': utf16('é\n'),
  });
  git(origin, 'add', '.gitattributes', 'app.rc');
  git(origin, 'commit', '-m', 'Attributes');
  const base = (await mirror.fetchBranch('HEAD'))!;
  const workspace = await openWorkspace({ host, mirror, commit: base, signal });
  expect(readFileSync(join(workspace.path, 'run.bat'), 'utf8')).toBe('a\r\n');
  expect(readFileSync(join(workspace.path, 'app.rc'))).toEqual(utf16('é\n'));
  await shell(workspace, 'touch -t 203001010000 *');
  expect(`${await workspace.takePatch()}`).toBe('');
  expect(await workspace.undoEdits()).toEqual([]);

  await shell(workspace, 'chmod +x old.txt');
  writeFiles(workspace.path, { 'run.bat': 'a\r\nb\r\n', 'new.txt': 'n\r\n', 'app.rc': utf16('ü\n') });
  const tree = await mirror.applyPatch(base, await workspace.takePatch());
  const stored = await mirror.listFiles(tree);
  const texts = await mirror.readBlobs(stored.map(({ sha }) => sha));
  expect(Object.fromEntries(stored.map(({ path }, index) => [path, `${texts[index]}`]))).toMatchObject({
    'run.bat': 'a\nb\n',
    'new.txt': 'n\n',
    'app.rc': 'ü\n',
    'old.txt': 'a\r\n',
    'mixed.bat': 'a\r\nb\n',
  });
  expect(stored.find(({ path }) => path === 'old.txt')?.mode).toBe('100755');
  await shell(workspace, 'rm app.rc');
  expect(await workspace.undoEdits()).toEqual(['app.rc', 'old.txt', 'run.bat']);
  expect(await workspace.undoEdits()).toEqual([]);
  expect(readFileSync(join(workspace.path, 'run.bat'), 'utf8')).toBe('a\r\n');
  writeFiles(workspace.path, { 'app.rc': 'odd' });
  await expect(workspace.takePatch()).rejects.toThrow(/app\.rc.*Save the file in the encoding/s);
});

test('new attributes do not rewrite files that nobody edited', async () => {
  const { workspace, changes } = await checkout({ 'dos.txt': 'a\r\n' });
  await shell(workspace, 'echo "* text" >.gitattributes; touch -t 203001010000 dos.txt');
  expect(await changes()).toEqual(['added .gitattributes']);
});

test.for([
  ['edits it', 'echo plain >a.secret', /a\.secret under filter=crypt, and Swell cannot run/],
  ['drops the attribute', 'rm .gitattributes; echo plain >b.secret', /b\.secret under filter=crypt/],
  [
    'overrides it in an ignored file',
    'mkdir d; cd d; echo "* -filter" >.gitattributes; echo ".git*" >.gitignore; echo x >c.secret',
    /d\/c\.secret/,
  ],
  ['adds a file for LFS', 'echo big >a.bin', /a\.bin under filter=lfs, and Swell does not upload/],
  ['adds the attribute too', 'echo "*.psd filter=lfs" >>.gitattributes; echo big >a.psd', /a\.psd under filter=lfs/],
] as const)('a file under a filter is refused when the agent %s', async ([, script, reason]) => {
  const files = { '.gitattributes': '\ufeff*.secret filter=crypt\r\n*.bin filter=lfs\r\n', 'a.secret': 'cipher' };
  const { workspace } = await checkout(files);
  expect(workspace.notes).toEqual([expect.stringMatching(/filter "crypt".*a\.secret/)]);
  expect(await shell(workspace, script)).toMatchObject({ exitCode: 0 });
  const patch = workspace.takePatch();
  await expect(patch).rejects.toThrow(reason);
  await expect(patch).rejects.toThrow(InputError);
});

test.for([
  [['--filter=blob:none'], 'v1-1-g'],
  [['--filter=tree:0'], 'v1-1-g'],
  [['--filter=blob:none', '--sparse', '--depth=2'], 'v1-1-g'],
] as const)('a clone made with %s works, and its old files are not downloaded', async ([options, description]) => {
  const { origin, commit, mirrors, host } = await checkout({ 'a.txt': 'first\n', 'deep/b': 'b' });
  await commit({ 'a.txt': 'second\n' });
  git(origin, 'tag', '-a', '-m', 'One', 'v1');
  const old = git(origin, 'rev-parse', 'HEAD:a.txt');
  const head = await commit({ 'a.txt': 'third\n' });
  git(origin, 'config', 'uploadpack.allowFilter', 'true');
  const clone = join(scratchFolder(), 'a: "clone"');
  git(origin, 'clone', '-q', ...options, `file://${origin}`, clone);

  const mirror = await mirrors.open('partial', localRemote(clone));
  expect(await mirror.fetchBranch('HEAD')).toBe(head);
  expect(await mirror.fetchBranch('none')).toBeNull();
  await expect(mirror.ensureCommit('1'.repeat(40))).rejects.toThrow(/no longer has commit/);
  const workspace = await openWorkspace({ host, mirror, commit: head, signal });
  expect(git(workspace.path, 'describe')).toContain(description);
  expect(readFileSync(join(workspace.path, 'deep/b'), 'utf8')).toBe('b');
  writeFiles(workspace.path, { 'a.txt': 'fourth\n' });
  const tree = await mirror.applyPatch(head, await workspace.takePatch());
  const next = await mirror.commit({ tree, parents: [head], message: 'More', at: 0, identity: IDENTITY });
  expect(await mirror.push({ commit: next, ref: 'refs/heads/x', lease: null })).toBe('pushed');
  expect(git(clone, 'show', 'x:a.txt')).toBe('fourth');
  expect((await mirror.listBranches()).map(({ name }) => name)).toEqual(['main', 'x']);
  expect(await lineChangedAt(mirror, head, 'a.txt', 1)).toBe(Number(git(origin, 'log', '-1', '--format=%ct')) * 1000);
  expect(git(clone, 'cat-file', '--batch-all-objects', '--batch-check')).not.toContain(old);
});
