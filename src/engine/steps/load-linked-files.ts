import { posix } from 'node:path';
import type { Mirror } from '../../git/mirror.ts';

const LINK_MODE = '120000';
const MOST_LINKS = 200;
const LINK_DEPTH = 3;
/** Links into each other's folders multiply the paths. */
const MOST_ALIASES = 5000;

/**
 * Each path that opens a file in a checkout of the commit, with the path where that file really is. Git lists a link
 * to a folder as one file, and so hides what teams share that way, such as `.claude/skills`.
 */
export async function loadLinkedFiles(mirror: Mirror, commit: string): Promise<Map<string, string>> {
  const listed = await mirror.listFiles(commit);
  const isClaudes = (path: string): number => Number(/(?:^|\/)(?:\.claude|CLAUDE\.md|AGENTS\.md)(?:\/|$)/.test(path));
  const links = listed
    .filter(({ mode }) => mode === LINK_MODE)
    .sort((one, other) => isClaudes(other.path) - isClaudes(one.path))
    .slice(0, MOST_LINKS);
  const files = new Map(listed.flatMap(({ path, mode }) => (mode === LINK_MODE ? [] : [[path, path] as const])));
  if (links.length === 0) return files;

  const targets = await mirror.readBlobs(links.map(({ sha }) => sha));
  const most = files.size + MOST_ALIASES;
  for (let depth = 0, known = -1; depth < LINK_DEPTH && known < files.size; depth++) {
    known = files.size;
    const paths = [...files];
    for (const [index, link] of links.entries()) {
      const written = String(targets[index]);
      const target = posix.join(posix.dirname(link.path), written).replace(/\/$/, '');
      if (written.startsWith('/')) continue;
      for (const [path, real] of paths) {
        const isBelow = path.startsWith(target) && (path.length === target.length || path[target.length] === '/');
        if (isBelow && files.size < most) files.set(link.path + path.slice(target.length), real);
      }
    }
  }
  return files;
}
