import { once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../schemas/errors.ts';
import { changedLines } from '../../src/git/changed-lines.ts';
import { decodePath, encodePath } from '../../src/git/path-bytes.ts';
import { git, IDENTITY, project } from './support.ts';

const NINE_LINES = '1\n2\n3\n4\n5\n6\n7\n8\n9\n';

test('any file name turns into storable text and back', () => {
  const names = fc.oneof(
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    fc.string({ unit: fc.constantFrom('a', 'é', '\uf7e9', '😀') }).map((text) => Buffer.from(text)),
  );
  fc.assert(
    fc.property(names, (bytes) => encodePath(Buffer.from(decodePath(bytes)).toString()).equals(bytes)),
    { seed: 1, numRuns: 500 },
  );
});

test('reads files through links within the tree, and nothing outside it', async () => {
  const { mirror, base } = await project({
    'docs/guide.md': 'guide',
    'line\nbreak': 'odd',
    empty: '',
    inside: { link: 'docs/guide.md' },
    outside: { link: '/etc/hostname' },
    up: { link: '../elsewhere' },
    loop: { link: 'loop' },
  });
  const read = async (path: string) => (await mirror.readFile(base, path, 100))?.toString() ?? null;
  expect(await Promise.all(['./docs/guide.md', 'inside', 'line\nbreak', 'empty'].map(read))).toEqual([
    'guide',
    'guide',
    'odd',
    '',
  ]);
  for (const path of ['outside', 'up', 'loop', 'docs', 'missing', '../x', '/etc/hostname', '', 'empty/x']) {
    expect(await read(path), path).toBeNull();
  }
});

test('refuses a file past the limit, and names both', async () => {
  const { mirror, base } = await project({ big: 'x'.repeat(3_000_000), small: '12345' });
  await expect(mirror.readFile(base, 'big', 1000)).rejects.toThrow(/big has 3000000 bytes, past the limit of 1000/);
  await expect(mirror.readFile(base, 'small', 4)).rejects.toThrow(InputError);
  expect(await mirror.readFile(base, 'small', 5)).toEqual(Buffer.from('12345'));
});

test('a diff of unusual files applies to give the very same tree', async () => {
  const { mirror, base, commit, origin } = await project({
    'crlf.txt': 'a\r\nb\r\n',
    'to-link': 'file',
    'to-folder': 'file',
    'to-file/x': 'x',
    'run.sh': 'true',
    gone: 'gone\n',
  });
  const latin1 = Buffer.from('caf\xe9', 'latin1');
  if (process.platform === 'linux') writeFileSync(Buffer.concat([Buffer.from(`${origin}/`), latin1]), 'old name\n');
  await commit({ 'to-folder': null });
  const head = await commit({
    'crlf.txt': 'a\r\nc  \r\n',
    'to-link': { link: 'crlf.txt' },
    'to-folder/x': 'x',
    'to-file': 'file',
    'run.sh': { executable: 'true' },
    gone: null,
    'image.png': Buffer.from([0, 255, 1, 13, 10]),
    '-a "b"\t\\é\n*': '++ odd\n',
    'with space': 'x\n',
    empty: '',
  });
  const tree = await mirror.readTreeId(head);
  expect(await mirror.applyPatch(base, await mirror.diff(base, head))).toBe(tree);

  const changed = await mirror.changedFiles(base, head);
  const paths = changed.map(({ path }) => path);
  expect(changed).toContainEqual({ path: '-a "b"\t\\é\n*', status: 'added', additions: 1, deletions: 0 });
  expect(changed).toContainEqual({ path: 'gone', status: 'deleted', additions: 0, deletions: 1 });
  expect(changed).toContainEqual({ path: 'crlf.txt', status: 'modified', additions: 1, deletions: 1 });
  expect(await mirror.withPaths(base, head, paths)).toBe(tree);
  const lines = await changedLines(mirror, base, head);
  expect(new Set(lines.map(({ path }) => path))).toEqual(new Set(paths));
  expect(lines[0]?.added).toEqual([{ number: 1, text: '++ odd' }]);
  if (process.platform === 'linux') expect(`${await mirror.readFile(head, decodePath(latin1), 99)}`).toBe('old name\n');
});

test('refuses patches that do not apply or that leave the tree, and leaves no index behind', async () => {
  const { mirror, base, commit } = await project({ a: 'one\n', link: { link: '/tmp' } });
  const second = await commit({ a: 'two\n' });
  const creating = (path: string) =>
    Buffer.from(
      `diff --git a/${path} b/${path}\nnew file mode 100644\n--- /dev/null\n+++ b/${path}\n@@ -0,0 +1 @@\n+x\n`,
    );
  const bad = [await mirror.diff(second, base), Buffer.from('words'), ...['../x', '.git/x', 'link/x'].map(creating)];
  for (const patch of bad) await expect(mirror.applyPatch(base, patch)).rejects.toThrow(InputError);
  expect(await mirror.applyPatch(base, Buffer.alloc(0))).toBe(await mirror.readTreeId(base));
  expect(readdirSync(mirror.path).filter((name) => name.startsWith('index'))).toEqual([]);
});

test('two mirrors make the same commit from the same input', async () => {
  const { mirror, mirrors, base, origin } = await project();
  const other = await mirrors.open('local:two', { url: origin, token: async () => null });
  await other.ensureCommit(base);
  const input = { tree: base, parents: [base], message: 'fix: é\n\n# kept', at: 1_700_000_000_500, identity: IDENTITY };
  const sha = await mirror.commit(input);
  expect(await other.commit(input)).toBe(sha);
  const next = await mirror.commit({ ...input, parents: [sha], message: 'next' });

  const [first, ...rest] = await mirror.commitsBetween([base], next);
  expect(first).toEqual({
    sha,
    tree: await mirror.readTreeId(base),
    parents: [base],
    message: 'fix: é\n\n# kept',
    at: 1_700_000_000_000,
    authorEmail: IDENTITY.email,
    committerEmail: IDENTITY.email,
  });
  expect(rest.map((one) => one.sha)).toEqual([next]);
  expect([await mirror.isAncestor(base, next), await mirror.isAncestor(next, base)]).toEqual([true, false]);
  expect(await mirror.mergeBase(next, base)).toBe(base);
  expect(await mirror.mergeBase(base, await mirror.commit({ ...input, parents: [] }))).toBeNull();
});

test('merges trees on the base that it is given, and leaves markers where they conflict', async () => {
  const { mirror, base, commit } = await project({ n: NINE_LINES });
  const ours = await commit({ n: NINE_LINES.replace('1', 'one') });
  const theirs = await commit({ n: NINE_LINES.replace('9', 'nine') });
  const rival = await commit({ n: NINE_LINES.replace('1', 'uno') });

  const clean = await mirror.mergeTrees(base, await mirror.readTreeId(ours), theirs);
  expect(clean.conflicts).toEqual([]);
  expect(`${await mirror.readFile(clean.tree, 'n', 999)}`).toBe('one\n2\n3\n4\n5\n6\n7\n8\nnine\n');
  const clash = await mirror.mergeTrees(base, ours, rival);
  expect(clash.conflicts).toEqual(['n']);
  expect(`${await mirror.readFile(clash.tree, 'n', 999)}`).toMatch(/^<{7} \w+\none\n={7}\nuno\n>{7} /);
  expect((await mirror.mergeTrees(base, base, ours)).tree).toBe(await mirror.readTreeId(ours));
});

test('takes only the named paths from another tree', async () => {
  const { mirror, base, commit } = await project({ keep: 'old', take: 'old', drop: 'old' });
  const head = await commit({ keep: 'newer', take: 'newest', drop: null });
  const files = await mirror.listFiles(await mirror.withPaths(base, head, ['take', 'drop']));
  expect(files.map(({ path, size }) => [path, size])).toEqual([
    ['keep', 3],
    ['take', 6],
  ]);
});

test("the user's git configuration has no say", async () => {
  const { mirror, base, commit, settings, origin } = await project();
  writeFileSync(join(settings.systemEnv.HOME!, '.gitconfig'), 'this is not a configuration');
  const head = await commit({ b: 'b' });
  expect(await mirror.applyPatch(base, await mirror.diff(base, head))).toBe(git(origin, 'rev-parse', 'HEAD^{tree}'));
});

test('work of one key runs in order, past a failure and a wait that was given up', async () => {
  const { mirror } = await project();
  const events: string[] = [];
  const controller = new AbortController();
  const gaveUp = once(controller.signal, 'abort');
  const first = mirror.inTurn('key', async () => {
    await gaveUp;
    await second.catch(() => events.push('second gave up'));
    throw new Error('first failed');
  });
  const second: Promise<number> = mirror.inTurn('key', async () => events.push('second ran'), controller.signal);
  const third = mirror.inTurn('key', async () => events.push('third ran'));
  controller.abort();
  await expect(first).rejects.toThrow('first failed');
  await third;
  expect(events).toEqual(['second gave up', 'third ran']);
});
