import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { dirname, join, normalize } from 'node:path';
import { isWithin, realPath } from '../files.ts';
import type { Confinement } from '../host.ts';
import type { Toolchains } from '../toolchains.ts';

const SYSTEM_FOLDERS = [
  ...['/usr', '/bin', '/sbin', '/lib', '/lib32', '/lib64', '/libx32', '/etc', '/opt', '/sys'],
  ...['/nix/store', '/gnu/store', '/snap', '/var/cache/fontconfig'],
  // The rest of /var holds the data of services.
  ...['ca-certificates', 'dpkg', 'gems', 'ghc', 'sgml-base', 'texmf'].map((name) => `/var/lib/${name}`),
];
/** macOS has no mounts of its own to offer a command, so there the places outside the system are taken away. */
const MACOS_DATA_FOLDERS = ['/Users', '/Volumes', '/var/folders', '/var/root', '/var/run', '/var/log'];
const TEMPORARY_FOLDERS = ['/tmp', '/var/tmp'];
const MOST_LINKS = 40;
const MOST_CANDIDATES = 2000;
const MOST_REPORTED = 5;
const PATH_IN_TEXT = /(?<=['"`‘])\/[^'"`’\n\0]+(?=['"`’])|(?<![\w./-])\/[^\s\p{Cc}'"`’:;,()[\]<>]+/gu;

/** `empty` is a fresh folder that the command may fill. A `link` is a symlink on the way to another mount. */
export type Mount =
  { path: string; access: 'hidden' | 'empty' | 'read' | 'write' } | { path: string; access: 'link'; target: string };

export interface MountSources {
  toolchains: Toolchains;
  /** The operator's `SWELL_SANDBOX_PATHS`. */
  sandboxPaths: string[];
  /** Swell's own files, of which a command sees only those that it is given. */
  privatePaths: string[];
}

function linksTo(path: string, found: Mount[] = []): Mount[] {
  const parts = path.split('/').filter(Boolean);
  let folder = '/';
  for (const [index, part] of parts.entries()) {
    const next = join(folder, part);
    if (found.length < MOST_LINKS && lstatSync(next, { throwIfNoEntry: false })?.isSymbolicLink()) {
      const target = readlinkSync(next);
      const rest = [target.startsWith('/') ? '' : folder, target, ...parts.slice(index + 1)].join('/');
      return linksTo(rest, [...found, { path: next, access: 'link', target }]);
    }
    folder = next;
  }
  return found;
}

function show(path: string, access: 'read' | 'write' = 'read'): Mount[] {
  const real = realPath(path);
  if (!real) return [];
  return [...(real === path ? [] : linksTo(path)), { path: real, access }];
}

function hide(paths: string[], access: 'hidden' | 'empty' = 'hidden'): Mount[] {
  return paths.flatMap((path) => realPath(path) ?? []).map((path) => ({ path, access }));
}

/** What other accounts may not read, such as password hashes and host keys, which Swell could if it runs as root. */
function restrictedFiles(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      if (entry.isSymbolicLink()) return [];
      const path = join(folder, entry.name);
      const mode = lstatSync(path, { throwIfNoEntry: false })?.mode ?? 0;
      if (!entry.isDirectory()) return mode & 0o004 ? [] : [path];
      return mode & 0o001 ? restrictedFiles(path) : [path];
    });
  } catch {
    return [];
  }
}

/** A read-only mount does not keep a command from connecting to a socket in it. */
function hostSockets(): string[] {
  const table = existsSync('/proc/net/unix') ? readFileSync('/proc/net/unix', 'utf8') : '';
  return [...new Set(table.match(/(?<= )\/.*$/gm))];
}

function liesIn(path: string, mounts: Mount[]): boolean {
  return mounts.some((mount) => isWithin(path, mount.path));
}

function accessAt(mounts: Mount[], path: string): Mount['access'] {
  return mounts.findLast((mount) => isWithin(path, mount.path))?.access ?? 'hidden';
}

function isShown(mounts: Mount[], path: string): boolean {
  return ['read', 'write'].includes(accessAt(mounts, path));
}

function changesAnything({ path, access }: Mount, mounts: Mount[]): boolean {
  if (access === 'link') return !isShown(mounts, path);
  if (access === 'hidden') return isShown(mounts, path);
  return access === 'empty' || access !== accessAt(mounts, path);
}

/** Puts folders before what lies in them, and drops what changes nothing. Of two for one path, the later counts. */
function arrange(wanted: Mount[]): Mount[] {
  const unique = new Map(wanted.map((mount) => [mount.path, mount]));
  const mounts: Mount[] = [];
  for (const mount of [...unique.values()].sort((a, b) => a.path.length - b.path.length)) {
    if (changesAnything(mount, mounts)) mounts.push(mount);
  }
  return mounts;
}

/** What a confined command sees of the machine: nothing but what a mount shows. */
export class MountTable {
  readonly #privatePaths: string[];
  readonly #sandboxPaths: string[];
  readonly #restricted: string[];
  readonly #tools: Mount[];
  readonly #besideAnImage: Mount[];
  readonly #homes: string[];

  constructor({ toolchains, sandboxPaths, privatePaths }: MountSources) {
    const linux = process.platform === 'linux';
    this.#privatePaths = privatePaths;
    this.#sandboxPaths = sandboxPaths;
    this.#homes = toolchains.homes.filter((home) => !SYSTEM_FOLDERS.some((folder) => isWithin(folder, home)));
    // A `PATH` that names the home, or a folder above it, opens neither.
    const tools = toolchains.paths
      .flatMap((path) => show(path))
      .filter(({ path }) => !this.#homes.some((home) => isWithin(home, path)));
    this.#tools = [...(linux ? SYSTEM_FOLDERS : ['/']).flatMap((path) => show(path)), ...tools];
    this.#besideAnImage = ['/sys', ...toolchains.programs].flatMap((path) => show(path));
    this.#restricted = [...(linux ? restrictedFiles('/etc') : MACOS_DATA_FOLDERS), ...toolchains.credentials].filter(
      (path) => !tools.some((tool) => tool.path === path),
    );
  }

  /** Private paths and sockets are looked up each time: registering the App writes `.env` while Swell runs. */
  mountsFor({ readable, writable, image }: Omit<Confinement, 'network'>, registryPaths: string[]): Mount[] {
    const secret = hide(this.#privatePaths);
    const permanent = [
      ...(image ? this.#besideAnImage : this.#tools),
      ...hide(this.#restricted),
      ...registryPaths.flatMap((path) => show(path)),
      ...hide(this.#homes, image ? 'hidden' : 'empty'),
      ...this.#sandboxPaths.flatMap((path) => show(path)).filter(({ path }) => !liesIn(path, secret)),
      ...hide(TEMPORARY_FOLDERS, 'empty'),
      ...secret,
    ];
    const own = writable.flatMap((path) => show(path, 'write')).filter(({ access }) => access === 'write');
    // A symlink in a writable folder may be an earlier command's work, and must not choose what this one sees.
    const given = [...readable.map((path) => show(path)), ...writable.map((path) => show(path, 'write'))]
      .filter((mounts) => !mounts.some(({ path, access }) => access === 'link' && liesIn(path, own)))
      .flat();
    const sockets = hide(hostSockets()).filter(({ path }) => !liesIn(path, given));
    return arrange([...permanent, ...sockets, ...given]);
  }

  /** The paths in a command's output that this machine has, and that `SWELL_SANDBOX_PATHS` could show. */
  hiddenPathsIn(output: string, registryPaths: string[]): string[] {
    const mounts = this.mountsFor({ readable: [], writable: [] }, registryPaths);
    const never = hide([...this.#privatePaths, '/etc', '/proc', '/dev']);
    const isMissing = (path: string): boolean =>
      ['hidden', 'empty'].includes(accessAt(mounts, path)) && !mounts.some((mount) => isWithin(mount.path, path));
    const named = new Set(output.match(PATH_IN_TEXT)?.map((path) => normalize(path).replace(/[./]+$/, '')));
    const missed = [...named].slice(-MOST_CANDIDATES).flatMap((path) => {
      const real = realPath(path);
      const kind = real && statSync(real, { throwIfNoEntry: false });
      // A single word after a slash is more often the path of a URL.
      if (!real || !kind || !(kind.isFile() || kind.isDirectory()) || dirname(path) === '/') return [];
      if (liesIn(real, never) || real.includes('/swell-command-')) return [];
      return [path, real].find(isMissing) ?? [];
    });
    return [...new Set(missed)].slice(0, MOST_REPORTED);
  }
}
