import { lstat, readdir, rename, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { exists, remove } from './files.ts';

const DAY_MS = 24 * 3600_000;
/** A folder that a command is given is marked more often than this, for as long as the command runs. */
const IN_USE_MS = 3600_000;
/** Of the folders on a host that can be made again, and likewise of the mirrors. */
export const CACHE_BYTES = 20 * 1024 ** 3;
/** For git objects and relays, which are costly to get again. */
export const OBJECTS_KEPT_MS = 30 * DAY_MS;

const RELAY_MARK = 'in-use';

export interface CachedFolder {
  path: string;
  usedAt: number;
  /** How long it is kept while nobody uses it. */
  keepMs: number;
}

/** The entries of a folder, each with the time at which it was last changed or marked. */
export async function listFolders(parent: string, keepMs: number): Promise<CachedFolder[]> {
  const folders: CachedFolder[] = [];
  for (const name of (await exists(parent)) ? await readdir(parent) : []) {
    const entry = await lstat(join(parent, name)).catch(() => null);
    if (entry) folders.push({ path: join(parent, name), usedAt: entry.mtimeMs, keepMs });
  }
  return folders;
}

async function measure(path: string): Promise<number> {
  const { execa } = await import('execa');
  // It also fails over a file that goes while it counts, and the total is good all the same.
  const { stdout } = await execa('du', ['-sk', path], { reject: false });
  return (Number.parseInt(stdout, 10) || 0) * 1024;
}

/** Renamed first, so that nobody finds a half of it. */
async function discard(path: string): Promise<void> {
  const aside = path.endsWith('.evicted') ? path : `${path}.evicted`;
  await rename(path, aside).catch(() => {});
  await remove(aside);
}

/** Removes what is past its time, and then the least recently used until `maxBytes` holds. What is in use stays. */
export async function evict(folders: CachedFolder[], maxBytes: number): Promise<void> {
  let bytes = 0;
  for (const { path, usedAt, keepMs } of folders.toSorted((one, other) => other.usedAt - one.usedAt)) {
    const idleMs = Date.now() - usedAt;
    if (idleMs <= keepMs && Number.isFinite(maxBytes)) bytes += await measure(path);
    if (idleMs <= keepMs && (bytes <= maxBytes || idleMs < IN_USE_MS)) continue;
    // Measuring takes a while, in which a command may have taken it up.
    const markedAt = (await lstat(path).catch(() => null))?.mtimeMs ?? 0;
    if (markedAt <= usedAt) await discard(path);
  }
}

/** A relay loads modules as it needs them, so its folder has to stay for as long as it runs. */
export async function keepRelay(folder: string): Promise<void> {
  const mark = (): Promise<void> => writeFile(join(folder, RELAY_MARK), '').catch(() => {});
  setInterval(mark, IN_USE_MS).unref();
  await mark();
}

/** Leaves out those of releases that made no mark, of which nobody can tell whether they run. */
async function listRelays(root: string): Promise<CachedFolder[]> {
  const relays: CachedFolder[] = [];
  for (const folder of await listFolders(join(root, 'relay'), OBJECTS_KEPT_MS)) {
    const mark = await lstat(join(folder.path, RELAY_MARK)).catch(() => null);
    if (mark) relays.push({ ...folder, usedAt: Math.max(folder.usedAt, mark.mtimeMs) });
  }
  return relays;
}

/** `keepHomes` holds names or whole paths. Workspaces and conversations cannot be made again, so they go by age alone. */
export async function prune(root: string, olderThanMs: number, keepHomes: ReadonlySet<string>): Promise<void> {
  const list = (name: string, keepMs = olderThanMs): Promise<CachedFolder[]> => listFolders(join(root, name), keepMs);
  const isKept = ({ path }: CachedFolder): boolean =>
    keepHomes.has(path) || keepHomes.has(relative(join(root, 'homes'), path));
  const homes = (await list('homes')).filter((home) => !isKept(home));
  await evict([...(await list('workspaces')), ...homes, ...(await listRelays(root))], Number.POSITIVE_INFINITY);
  const caches = await Promise.all([list('setups'), list('tools'), list('caches'), list('objects', OBJECTS_KEPT_MS)]);
  await evict(caches.flat(), CACHE_BYTES);
}
