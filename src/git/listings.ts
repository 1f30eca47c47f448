import type { ChangedFile } from '../../schemas/evidence.ts';
import { splitRecords } from './path-bytes.ts';

export const SYMLINK_MODE = '120000';
export const GITLINK_MODE = '160000';

export interface TreeFile {
  path: string;
  mode: string;
  size: number;
  sha: string;
}

export interface CommitInfo {
  sha: string;
  tree: string;
  parents: string[];
  message: string;
  /** The author's time, in milliseconds. */
  at: number;
  authorEmail: string;
  committerEmail: string;
}

export const COMMIT_FORMAT = '%H%n%T%n%P%n%at%n%ae%n%ce%n%B';

export function isAttributesFile({ path, mode }: TreeFile): boolean {
  return mode.startsWith('100') && (path === '.gitattributes' || path.endsWith('/.gitattributes'));
}

/** Reads `ls-tree -r -l -z`. */
export function parseTree(output: Buffer): TreeFile[] {
  return splitRecords(output).map((record) => {
    const tab = record.indexOf('\t');
    const [mode = '', , sha = '', size] = record.slice(0, tab).split(/ +/);
    return { path: record.slice(tab + 1), mode, size: Number(size) || 0, sha };
  });
}

/** Reads `cat-file --batch`. A missing object is empty. */
export function parseBlobs(output: Buffer): Buffer[] {
  const blobs: Buffer[] = [];
  for (let at = 0; at < output.length; ) {
    const start = output.indexOf('\n', at) + 1;
    const size = output.toString('latin1', at, start).split(' ')[2];
    const end = start + Number(size ?? 0);
    blobs.push(output.subarray(start, end));
    at = size === undefined ? start : end + 1;
  }
  return blobs;
}

/** Reads `config -z --list`. The last value of a key counts. */
export function parseConfig(output: Buffer): Map<string, string> {
  return new Map(
    splitRecords(output).map((record) => {
      const [key = '', ...value] = record.split('\n');
      return [key, value.join('\n')];
    }),
  );
}

/** Reads `diff-tree --raw --numstat -z`: two records for each file, then its counts in the same order. */
export function parseChanges(output: Buffer): ChangedFile[] {
  const records = splitRecords(output);
  const count = records.length / 3;
  return records.slice(2 * count).map((counts, index) => {
    const letter = records[2 * index]?.at(-1);
    const [additions, deletions] = counts.split('\t');
    return {
      path: records[2 * index + 1] ?? '',
      status: letter === 'A' ? 'added' : letter === 'D' ? 'deleted' : 'modified',
      additions: Number(additions) || 0,
      deletions: Number(deletions) || 0,
    };
  });
}

/** Reads `log -z` in `COMMIT_FORMAT`. */
export function parseCommits(output: Buffer): CommitInfo[] {
  const records = output.toString().split('\0').slice(0, -1);
  return records.map((record) => {
    const [sha = '', tree = '', parents = '', at, authorEmail = '', committerEmail = '', ...body] = record.split('\n');
    return {
      sha,
      tree,
      parents: parents.split(' ').filter(Boolean),
      message: body.join('\n').replace(/\n$/, ''),
      at: Number(at) * 1000,
      authorEmail,
      committerEmail,
    };
  });
}
