import { spawnSync } from 'node:child_process';
import { readdirSync, readlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isWithin } from '../files.ts';
import type { ProcessSpec } from '../host.ts';

/** Where a sandbox has what Swell brings in. */
export const GUEST = '/.swell';
/** The bulk of an image, which its services share. */
const PROGRAM_FOLDERS = ['bin', 'sbin', 'lib', 'lib64', 'libexec'].flatMap((name) => [`/${name}`, `/usr/${name}`]);

/** bubblewrap's arguments that bring a program in, and the words that then start it. */
export interface Guest {
  mounts: string[];
  argv: string[];
}

/** Gives a service's folder its own copy of all in the image that a server may write to. */
export function copyImageCommand(image: string, folder: string): ProcessSpec['argv'] {
  const excluded = PROGRAM_FOLDERS.map((path) => `--exclude=.${path}`).join(' ');
  const script = `mkdir "$2"; tar -C "$1" --anchored ${excluded} -cf - . | tar -C "$2" --no-same-owner -xpf -`;
  return ['sh', '-ec', script, 'sh', join(image, 'root'), join(folder, 'root')];
}

/**
 * bubblewrap's arguments that show an unpacked image around the paths that other mounts take. It is read-only, except
 * for what is in the `copy` from `copyImageCommand`. A folder on the way to another mount is shown entry by entry, since
 * nothing can be mounted below a read-only one. No link in the image is followed out here, where it would lead to the
 * host's files.
 */
export function imageArguments(image: string, taken: string[], copy?: string): string[] {
  const root = join(image, 'root');
  const shared = copy ? PROGRAM_FOLDERS : ['/'];
  const show = (folder: string): string[] =>
    readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
      const path = join(folder, entry.name);
      const leadsTo = (other: string): boolean => other !== path && isWithin(other, path);
      if (path === GUEST || taken.includes(path)) return [];
      if (entry.isDirectory() && [...taken, ...shared].some(leadsTo)) return ['--dir', path, ...show(path)];
      if (taken.some(leadsTo)) return [];
      if (entry.isSymbolicLink()) return ['--symlink', readlinkSync(join(root, path)), path];
      if (!entry.isDirectory() && !entry.isFile()) return [];
      const isCopied = copy && !shared.some((other) => isWithin(path, other));
      return isCopied ? ['--bind', join(copy, 'root', path), path] : ['--ro-bind', join(root, path), path];
    });
  return show('/');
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
