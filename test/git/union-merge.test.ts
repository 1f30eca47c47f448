import { expect, test } from 'vitest';
import { type Files, localRemote, project } from './support.ts';

const union = ['CHANGELOG*', 'History*', 'CHANGES*', 'docs/list.json'];

/** Two sides that each put a line at the top of every file. */
async function rivals(paths: string[], baseFiles: Files = {}, sideFiles: (line: string) => Files = () => ({})) {
  const all = (text: string) => Object.fromEntries(paths.map((path) => [path, text]));
  const made = await project({ ...all('old\n'), ...baseFiles });
  const ours = await made.commit({ ...all('ours\nold\n'), ...sideFiles('ours\n') });
  const theirs = await made.commit({ ...all('theirs\nold\n'), ...sideFiles('theirs\n') });
  return { ...made, ours, theirs };
}

test('changelogs and files marked merge=union keep both sides, and source files do not', async () => {
  const united = ['CHANGELOG.md', 'a [b] "é"/changelog', 'HISTORY.rst', 'docs/list.json', 'deep/AUTHORS'];
  const sources = [
    'changelog/index.md',
    'changes.py',
    'changesets.md',
    'history-api.md',
    'other/docs/list.json',
    'src/History.tsx',
  ];
  const { mirror, mirrors, origin, base, ours, theirs } = await rivals(
    [...united, ...sources],
    { 'deep/.gitattributes': 'AUTHORS merge=union\n' },
    (line) => ({ 'new/Changes.txt': line, 'bin/changelog': { executable: line } }),
  );
  const merged = await mirror.mergeTrees(base, ours, theirs, { union });
  expect(merged.conflicts).toEqual(['bin/changelog', ...sources]);
  for (const path of united) expect(`${await mirror.readFile(merged.tree, path, 99)}`).toBe('ours\ntheirs\nold\n');
  expect(`${await mirror.readFile(merged.tree, 'new/Changes.txt', 99)}`).toBe('ours\ntheirs\n');
  expect((await mirror.mergeTrees(base, ours, theirs)).conflicts).toHaveLength(united.length + sources.length + 2);

  const other = await mirrors.open('local:two', localRemote(origin));
  await other.ensureCommit(theirs);
  expect(await other.mergeTrees(base, ours, theirs, { union })).toEqual(merged);
});

test('a mark that only the sides carry, a binary file and a deleted file still conflict', async () => {
  const { mirror, base, ours, theirs } = await rivals(['a.ts'], { 'History.md': 'old\n' }, (line) => ({
    '.gitattributes': '* merge=union\n',
    CHANGELOG: `\0${line}`,
    'History.md': line === 'ours\n' ? null : line,
  }));
  expect((await mirror.mergeTrees(base, ours, theirs, { union })).conflicts).toEqual([
    'CHANGELOG',
    'History.md',
    'a.ts',
  ]);
});
