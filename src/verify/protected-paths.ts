import { posix } from 'node:path';
import picomatch from 'picomatch';
import type { ChangedFile } from '../../schemas/evidence.ts';
import { fromRoot, matching, withFolders } from '../domain/path-matcher.ts';
import { SYMLINK_MODE, type TreeFile } from '../git/listings.ts';
import type { Mirror } from '../git/mirror.ts';

const MAX_HOPS = 40;

interface Change {
  mirror: Mirror;
  patterns: string[];
  changed: ChangedFile[];
  /** The tree after the change. */
  files: TreeFile[];
}

/** A sentence for each change that reaches a protected path: directly, in another letter case, or by a symlink. */
export async function protectedChanges({ mirror, patterns, changed, files }: Change): Promise<string[]> {
  if (patterns.length === 0) return [];
  const isProtected = matching(patterns, { anyCase: true });
  const links = await readLinks(mirror, files);
  // A symlink in the place of such a folder would supply all that is below it.
  const roots = patterns.filter((glob) => !glob.startsWith('!')).map((glob) => picomatch.scan(fromRoot(glob)).base);
  const aboveProtected = new Set(roots.flatMap((root) => withFolders(root.toLowerCase())));
  const guardedLinks = [...links.keys()]
    .filter((link) => isProtected(link) || aboveProtected.has(link.toLowerCase()))
    .map((link) => ({ link, ...resolveLink(link, links) }));

  return changed.flatMap(({ path, status }) => {
    if (isProtected(path)) return `${path} was ${status}`;
    if (links.has(path)) {
      if (aboveProtected.has(path.toLowerCase())) return `${path} is a symlink in the place of a protected folder`;
      const { target } = resolveLink(path, links);
      if (isProtected(target)) return `${path} is a symlink to ${target}`;
    }
    for (const { link, target, passed } of guardedLinks) {
      const below = withFolders(path).includes(target);
      const alias = below ? link + path.slice(target.length) : link;
      if ((below || passed.includes(path)) && isProtected(alias))
        return `${path} was ${status}, and ${alias} leads to it`;
    }
    return [];
  });
}

async function readLinks(mirror: Mirror, files: TreeFile[]): Promise<Map<string, string>> {
  const links = files.filter((file) => file.mode === SYMLINK_MODE);
  if (links.length === 0) return new Map();
  const input = links.map((link) => `${link.sha}\n`).join('');
  const output = await mirror.git(['cat-file', '--batch=%(objectname)'], { input });
  let end = -1;
  return new Map(
    links.map(({ path, sha, size }) => {
      const start = end + 1 + sha.length + 1;
      end = start + size;
      return [path, output.toString('utf8', start, end)];
    }),
  );
}

/** Where a path ends up, and the symlinks on the way. */
function resolveLink(path: string, links: Map<string, string>): { target: string; passed: string[] } {
  const passed: string[] = [];
  const ahead = path.split('/');
  let target = '.';
  while (ahead.length > 0 && passed.length < MAX_HOPS) {
    const next = posix.join(target, ahead.shift() ?? '');
    const link = links.get(next);
    if (link === undefined) {
      target = next;
      continue;
    }
    passed.push(next);
    ahead.unshift(...link.split('/'));
    if (link.startsWith('/')) target = '/';
  }
  return { target, passed };
}
