import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import { lstat, lutimes, mkdir, rm, writeFile as write } from 'node:fs/promises';
import { delimiter, dirname, isAbsolute, join, relative } from 'node:path';
import { hasCode } from '../../schemas/errors.ts';

const PRUNED_FOLDERS = ['workspaces', 'homes', 'setups', 'tools', 'caches', 'objects'];

export async function makeFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true });
}

export async function writeFile(path: string, data: string | Uint8Array): Promise<void> {
  await makeFolder(dirname(path));
  await write(path, data);
}

export async function exists(path: string): Promise<boolean> {
  try {
    await lstat(path);
    return true;
  } catch (error) {
    if (hasCode(error, 'ENOENT') || hasCode(error, 'ENOTDIR')) return false;
    throw error;
  }
}

export async function remove(path: string): Promise<void> {
  const removeTree = (): Promise<void> => rm(path, { recursive: true, force: true, maxRetries: 3 });
  try {
    await removeTree();
  } catch (error) {
    // Go's module cache, for one, is made of read-only folders.
    if (!hasCode(error, 'EACCES') || !(await lstat(path)).isDirectory()) throw error;
    const { execa } = await import('execa');
    await execa('/bin/chmod', ['-R', 'u+rwX', path]);
    await removeTree();
  }
}

/** Creates a host's root, closed to other users, and gives its real path. */
export async function makeRoot(path: string): Promise<string> {
  await mkdir(path, { recursive: true, mode: 0o700 });
  return realpathSync(path);
}

/** A folder can be used without being changed, so it would otherwise be pruned while commands still use it. */
export async function markUsed(root: string, paths: string[]): Promise<void> {
  const now = new Date();
  for (const path of paths) {
    const [folder = '', name] = relative(root, path).split('/');
    if (name && PRUNED_FOLDERS.includes(folder)) await lutimes(join(root, folder, name), now, now).catch(() => {});
  }
}

export function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder.endsWith('/') ? folder : `${folder}/`);
}

export function realPath(path: string): string | null {
  try {
    return realpathSync.native(path);
  } catch {
    return null;
  }
}

/** A relative entry would let a workspace supply the programs. */
export function pathFolders(searchPath = '/usr/local/bin:/usr/bin:/bin'): string[] {
  return searchPath.split(delimiter).filter((folder) => isAbsolute(folder));
}

export function findProgram(name: string, searchPath: string | undefined): string | null {
  const candidates = name.includes('/') ? [name] : pathFolders(searchPath).map((folder) => join(folder, name));
  return candidates.find(isProgram) ?? null;
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
