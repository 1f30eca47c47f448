import type { Mirror } from './mirror.ts';
import { PartialClone } from './partial-clone.ts';
import { splitRecords } from './path-bytes.ts';

/** What the main line received since a time. A merge counts as one commit, made when it landed. */
export async function commitsSince(
  mirror: Mirror,
  head: string,
  since: number,
): Promise<{ at: number; paths: string[] }[]> {
  // No path starts with a slash, so the times cannot be mistaken for one.
  const shape = ['-z', '--format=/%ct', '--name-only', '--no-renames', '--first-parent', '--diff-merges=first-parent'];
  const output = await log(mirror, [...shape, `--since-as-filter=${new Date(since).toISOString()}`, head, '--']);
  const commits: { at: number; paths: string[] }[] = [];
  for (const record of splitRecords(output)) {
    const paths = commits.at(-1)?.paths;
    if (record.startsWith('/')) commits.push({ at: Number(record.slice(1)) * 1000, paths: [] });
    else paths?.push(paths.length === 0 ? record.replace(/^\n/, '') : record);
  }
  return commits;
}

/** When a line, counted from 1, was last changed. A partial clone lacks old contents, and tells it for the file. */
export async function lineChangedAt(mirror: Mirror, commit: string, path: string, line: number): Promise<number> {
  if (await PartialClone.find(mirror.transport.link)) {
    return Number(await log(mirror, ['-1', '--format=%ct', commit, '--', path])) * 1000;
  }
  const output = await mirror.git(['blame', '--porcelain', '-L', `${line},${line}`, commit, '--', path]);
  return Number(/^committer-time (\d+)$/m.exec(output.toString())?.[1]) * 1000;
}

/** A clone without old trees has to download them, which only it can do. */
async function log(mirror: Mirror, args: string[]): Promise<Buffer> {
  const partial = await PartialClone.find(mirror.transport.link);
  return partial ? partial.gitInClone(['log', '--no-show-signature', ...args]) : mirror.git(['log', ...args]);
}
