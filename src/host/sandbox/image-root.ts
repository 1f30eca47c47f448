import { spawnSync } from 'node:child_process';
import { readdirSync, readlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isWithin } from '../files.ts';

const GUEST = '/.swell';

/** bubblewrap's arguments that bring a program in, and the words that then start it. */
export interface Guest {
  mounts: string[];
  argv: string[];
}

/**
 * bubblewrap's arguments that show an unpacked image, read-only, around the paths that other mounts take. A folder on
 * the way to one of those is shown entry by entry, since nothing can be mounted below a read-only one. No link in the
 * image is followed out here, where it would lead to the host's files.
 */
export function imageArguments(root: string, taken: string[], folder = '/'): string[] {
  return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (path === GUEST || taken.includes(path)) return [];
    if (taken.some((other) => isWithin(other, path))) {
      return entry.isDirectory() ? imageArguments(root, taken, path) : [];
    }
    if (entry.isSymbolicLink()) return ['--symlink', readlinkSync(join(root, path)), path];
    return entry.isDirectory() || entry.isFile() ? ['--ro-bind', join(root, path), path] : [];
  });
}

/** A program of the host's with its own loader and libraries, so that it runs in any image. */
export function asGuest(program: string, searchPath: string): Guest {
  const listing = spawnSync('ldd', [program], { env: { PATH: searchPath }, encoding: 'utf8' }).stdout ?? '';
  const libraries = [...new Set(listing.match(/\/\S+(?= \(0x)/g))];
  const inside = (path: string): string => join(GUEST, basename(path));
  const loader = libraries.find((path) => basename(path).startsWith('ld-'));
  return {
    mounts: [program, ...libraries].flatMap((path) => ['--ro-bind', path, inside(path)]),
    argv: [...(loader ? [inside(loader), '--library-path', GUEST] : []), inside(program)],
  };
}
