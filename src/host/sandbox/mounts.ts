import { isWithin, realPath } from '../files.ts';
import type { Confinement } from '../host.ts';
import { homeFolders } from '../toolchains.ts';

/** Other commands keep their sockets and temporary files under `/tmp`, and containers their secrets under `/run`. */
const ALWAYS_HIDDEN = ['/tmp', '/var/tmp', '/run/user', '/run/secrets', '/etc/shadow'];

/** A sandbox reads all of the machine but `hidden`, within which it reads only `shown`. */
export interface View {
  hidden: string[];
  shown: string[];
  writable: string[];
}

export function hiddenPaths(systemEnv: Record<string, string>, privatePaths: string[]): string[] {
  const paths = [...ALWAYS_HIDDEN, ...homeFolders(systemEnv), systemEnv.TMPDIR ?? '', ...privatePaths];
  return [...new Set(paths.flatMap((path) => (path && realPath(path)) || []))].filter((path) => path !== '/');
}

/** The tools that would be out of sight. A `PATH` that names the home itself does not open the home. */
export function toolsToShow(tools: string[], hidden: string[]): string[] {
  const covered = (path: string): boolean => !hidden.includes(path) && hidden.some((folder) => isWithin(path, folder));
  const present = [...new Set(tools)].filter((path) => covered(path) && realPath(path));
  return present.filter((path) => !present.some((other) => other !== path && isWithin(path, other)));
}

export function viewOf({ readable, writable }: Omit<Confinement, 'network'>, hidden: string[], tools: string[]): View {
  const shown = [...tools, ...readable];
  // The runtime mounts what is shown over what is writable. Hiding such a path has it mounted once more, on top.
  const overlaid = writable.filter((path) => shown.some((folder) => folder !== path && isWithin(path, folder)));
  return { hidden: [...hidden, ...overlaid], shown, writable };
}
