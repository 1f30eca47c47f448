import { existsSync } from 'node:fs';
import { isAbsolute, join, posix } from 'node:path';
import { InputError, isTransient, messageOf } from '../../schemas/errors.ts';
import { abridgedList } from '../render/layout.ts';
import { fetchLfsObjects, lfsStore, readPointers } from './lfs.ts';
import { hostedRemotes, isOnOwnServer, localRemotes } from './linked-remotes.ts';
import { GITLINK_MODE, isAttributesFile, type TreeFile } from './listings.ts';
import type { Mirror, Remote } from './mirror.ts';

const NAMED_FILES = 5;
/** A token follows no redirect, and waiting does not mend that. */
const REDIRECTED = /returned error: 30\d/;

/** One repository in a workspace: the top one, or a submodule. */
export interface Source {
  /** From the top of the workspace, and empty for the top one. */
  path: string;
  mirror: Mirror;
  commit: string;
  hasAttributes: boolean;
  /** The ids of its LFS objects that the mirror has. */
  lfsObjects: string[];
}

export interface Sources {
  /** Each repository comes before its submodules. */
  repositories: Source[];
  /** The submodules that stay empty folders. */
  empty: string[];
  notes: string[];
}

interface Visit {
  path: string;
  mirror: Mirror;
  commit: string;
  /** What names all that is fetched. Without it nothing is. */
  base: string | null;
  /** Every clone of a local repository, since its submodules may be in any of them. */
  remotes: Remote[];
}

/** Whether a checkout of the commit takes more than the mirror's own objects. */
export async function needsFetching(mirror: Mirror, commit: string): Promise<boolean> {
  const files = await mirror.listFiles(commit);
  return files.some(({ mode }) => mode === GITLINK_MODE) || namesFilter(mirror, files);
}

/**
 * Fetches the submodules and LFS objects of a commit. What cannot be had becomes a note. An outage of the
 * repository's server is thrown, since checks would otherwise fail for the missing files and be remembered so.
 */
export async function fetchSources(
  mirror: Mirror,
  commit: string,
  base: string | null,
  signal: AbortSignal,
): Promise<Sources> {
  const sources: Sources = { repositories: [], empty: [], notes: [] };
  await visit(sources, { path: '', mirror, commit, base, remotes: [mirror.transport.link.remote] }, signal);
  return sources;
}

async function visit(sources: Sources, here: Visit, signal: AbortSignal): Promise<void> {
  const { path, mirror, commit } = here;
  const files = await mirror.listFiles(commit);
  const lfsObjects = await fetchFiltered(sources.notes, here, signal);
  sources.repositories.push({ path, mirror, commit, hasAttributes: files.some(isAttributesFile), lfsObjects });

  for (const gitlink of files.filter(({ mode }) => mode === GITLINK_MODE)) {
    signal.throwIfAborted();
    const inner = posix.join(path, gitlink.path);
    const submodule = await fetchSubmodule(here, gitlink).catch((error: unknown) => {
      if (isTransient(error)) throw error;
      sources.notes.push(`The submodule ${inner} is not checked out. ${messageOf(error)}`);
    });
    // Without a file in Swell's index, its folder would pass for a new submodule.
    const hasFiles = submodule && (await submodule.mirror.listFiles(submodule.commit)).length > 0;
    if (hasFiles) await visit(sources, { ...submodule, path: inner }, signal);
    else sources.empty.push(inner);
  }
}

async function fetchSubmodule(parent: Visit, { path, sha }: TreeFile): Promise<Omit<Visit, 'path'>> {
  const { mirror: parentMirror, base } = parent;
  const baseFiles = base ? await parentMirror.listFiles(base) : [];
  const onBase = baseFiles.find((file) => file.path === path && file.mode === GITLINK_MODE);
  if (!base || !onBase) throw new InputError('It is not on the base branch, and Swell fetches only what that names.');

  const config = await parentMirror.readConfig(base, '.gitmodules');
  const isEntry = ([key, value]: [string, string]): boolean =>
    /^submodule\..+\.path$/.test(key) && posix.join(value, '.').replace(/\/$/, '') === path;
  const name = [...config].find(isEntry)?.[0].slice('submodule.'.length, -'.path'.length);
  if (name === undefined) throw new InputError('.gitmodules does not name it. Add it there.');
  if (config.get(`submodule.${name}.update`) === 'none') throw new InputError('.gitmodules sets `update = none`.');

  const { remote: home } = parentMirror.transport.link;
  const remotes = isAbsolute(home.url)
    ? await localRemotes(parent.remotes, name, path)
    : hostedRemotes(home, config.get(`submodule.${name}.url`) ?? '');
  const mend = 'Run "git submodule update --init --recursive" in the repository.';
  let reason = `There is no clone of it. ${mend}`;
  let outage: Error | undefined;
  for (const remote of remotes) {
    const mirror = await parentMirror.openSubmodule(name, remote);
    try {
      await mirror.ensureCommit(sha);
    } catch (error) {
      if (isOnOwnServer(remote) && isTransient(error) && !REDIRECTED.test(error.message)) outage = error;
      const absent = `Its repository does not have commit ${sha}. ${isAbsolute(remote.url) ? mend : 'Push that commit.'}`;
      reason = messageOf(error).includes('no longer has commit') ? absent : messageOf(error);
      continue;
    }
    // A patch that moves the gitlink chooses a commit, but not the addresses of what is nested in it.
    const nestedBase = await mirror.ensureCommit(onBase.sha).then(
      () => onBase.sha,
      () => null,
    );
    return { mirror, commit: sha, base: nestedBase, remotes };
  }
  throw outage ?? new InputError(reason);
}

/** Gives the LFS objects that the mirror then has. */
async function fetchFiltered(notes: string[], here: Visit, signal: AbortSignal): Promise<string[]> {
  const { mirror, commit, base } = here;
  const list = (files: { path: string }[]): string => listPaths(files.map(({ path }) => posix.join(here.path, path)));
  const filtered = await listFiltered(mirror, commit);
  for (const [filter, files] of filtered) {
    if (filter === 'lfs') continue;
    notes.push(`Swell cannot run the filter "${filter}", so these files are as git stores them: ${list(files)}.`);
  }
  const pointers = await readPointers(mirror, filtered.get('lfs') ?? []);
  if (pointers.length === 0) return [];

  const named = base ? await readPointers(mirror, (await listFiltered(mirror, base)).get('lfs') ?? []) : [];
  const failure = base && (await fetchLfsObjects(mirror, base, named, signal));
  const missing = new Set(pointers.filter(({ oid }) => !existsSync(join(lfsStore(mirror), oid))));
  if (missing.size > 0) {
    const reason = failure ?? 'Swell fetches only what the base branch names.';
    notes.push(`These LFS files hold a pointer in place of their content: ${list([...missing])}. ${reason}`);
  }
  return [...new Set(pointers.filter((pointer) => !missing.has(pointer)).map(({ oid }) => oid))];
}

/** The plain files that are under a filter, by the filter's name. */
async function listFiltered(mirror: Mirror, commit: string): Promise<Map<string, TreeFile[]>> {
  const files = (await mirror.listFiles(commit)).filter(({ mode }) => mode.startsWith('100'));
  const paths = (await namesFilter(mirror, files)) ? files.map(({ path }) => path) : [];
  const filters = await mirror.readAttribute(commit, 'filter', paths);
  const groups = new Map([...filters.values()].map((filter): [string, TreeFile[]] => [filter, []]));
  for (const file of files) groups.get(filters.get(file.path) ?? '')?.push(file);
  return groups;
}

/** Spares most repositories a question about each of their files. */
export async function namesFilter(mirror: Mirror, files: TreeFile[]): Promise<boolean> {
  const texts = await mirror.readBlobs(files.filter(isAttributesFile).map(({ sha }) => sha));
  return texts.some((text) => text.includes('filter='));
}

export function listPaths(paths: string[]): string {
  return abridgedList(paths, NAMED_FILES);
}
