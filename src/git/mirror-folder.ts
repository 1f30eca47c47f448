import { createHash, randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { appendFile, mkdir, mkdtemp, readFile, rename, rm } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { hasCode, InputError } from '../../schemas/errors.ts';
import { CACHE_BYTES, evict, listFolders, OBJECTS_KEPT_MS } from '../host/eviction.ts';
import { outputOf, runGit } from './run-git.ts';

// Nothing is pruned, because Swell's own commits have no ref and workspaces borrow the objects. Refs stay loose,
// because a fetch renames them. A fetch keeps its pack whole, so that a killed one leaves no commit without its tree.
const CONFIG = `[core]
  ignoreCase = false
  precomposeUnicode = false
[gc]
  pruneExpire = never
  cruftPacks = true
  packRefs = false
[fetch]
  unpackLimit = 1
  recurseSubmodules = false
[http]
  lowSpeedLimit = 1
  lowSpeedTime = 120
`;

export function mirrorFolder(dataDir: string, repositoryId: string): string {
  const hash = createHash('sha256').update(repositoryId).digest('hex').slice(0, 8);
  return resolve(dataDir, 'mirrors', `${repositoryId.replace(/\W+/g, '-').slice(0, 60)}-${hash}.git`);
}

/** A mirror that is gone is fetched again. `usedAt` says by repository when it was last needed. */
export async function evictMirrors(dataDir: string, usedAt: ReadonlyMap<string, number>): Promise<void> {
  const byPath = new Map([...usedAt].map(([id, at]) => [mirrorFolder(dataDir, id), at]));
  const folders = await listFolders(resolve(dataDir, 'mirrors'), OBJECTS_KEPT_MS);
  for (const folder of folders) folder.usedAt = Math.max(folder.usedAt, byPath.get(folder.path) ?? 0);
  await evict(folders, CACHE_BYTES);
}

/** The repository appears whole or not at all, however many processes make it at once. */
export async function createMirrorFolder(path: string, env: Record<string, string>): Promise<void> {
  await checkGitVersion(env);
  await mkdir(dirname(path), { recursive: true });
  const draft = await mkdtemp(`${path}.new-`);
  try {
    const args = ['init', '--quiet', '--bare', '--template=', '--object-format=sha1', draft];
    outputOf(args, await runGit(args, { env }));
    await appendFile(resolve(draft, 'config'), CONFIG);
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { recursive: true, force: true });
    if (!existsSync(path)) throw error;
  }
}

async function checkGitVersion(env: Record<string, string>): Promise<void> {
  const version = (await runGit(['version'], { env })).stdout.toString().trim();
  const [major = 0, minor = 0] = version.match(/\d+/g)?.map(Number) ?? [];
  if (major * 1000 + minor < 2038) throw new InputError(`Swell needs git 2.38 or later, not "${version}". Upgrade it.`);
}

/** Gives `work` a free name in a git folder, and removes whatever it has put there. */
export async function withScratchPath<T>(gitDir: string, kind: string, work: (path: string) => Promise<T>): Promise<T> {
  const path = resolve(gitDir, `${kind}-${randomUUID()}`);
  try {
    return await work(path);
  } finally {
    await rm(path, { recursive: true, force: true });
  }
}

/** The commits at which a shallow history ends, one on a line. */
export function readShallow(gitDir: string): Promise<string> {
  return readFile(resolve(gitDir, 'shallow'), 'utf8').catch((error) =>
    hasCode(error, 'ENOENT') ? '' : Promise.reject(error),
  );
}
