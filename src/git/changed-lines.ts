import type { Mirror } from './mirror.ts';
import { unescapePath } from './path-bytes.ts';

const HEADER = 'diff --git ';

export interface ChangedLines {
  path: string;
  binary: boolean;
  /** With their numbers in the new file. */
  added: { number: number; text: string }[];
  removed: string[];
}

/** The lines that differ, file by file. With `binaryAsText`, no file is passed over for holding a NUL. */
export async function changedLines(
  mirror: Mirror,
  from: string,
  to: string,
  { binaryAsText = false } = {},
): Promise<ChangedLines[]> {
  const options = ['-p', '-U0', ...(binaryAsText ? ['--text'] : [])];
  const diff = await mirror.diffTrees(options, from, to);
  const files: ChangedLines[] = [];
  let inHunk = false;
  let number = 0;
  for (const line of diff.toString().split('\n')) {
    const file = files.at(-1);
    if (line.startsWith(HEADER)) {
      files.push({ path: pathOf(line), binary: false, added: [], removed: [] });
      inHunk = false;
    } else if (line.startsWith('@@ ')) {
      number = Number(/\+(\d+)/.exec(line)?.[1]);
      inHunk = true;
    } else if (file && line.startsWith('Binary files ')) file.binary = true;
    else if (inHunk && line.startsWith('+')) file?.added.push({ number: number++, text: line.slice(1) });
    else if (inHunk && line.startsWith('-')) file?.removed.push(line.slice(1));
  }
  return files;
}

/** Without renames the header names one path twice, in C's quoting where it is not plain ASCII. */
function pathOf(header: string): string {
  const names = header.slice(HEADER.length);
  const name = names.slice(0, (names.length - 1) / 2);
  return name.startsWith('"') ? unescapePath(name.slice('"a/'.length, -1)) : name.slice('a/'.length);
}
