import { z } from 'zod';
import { isLockFile, regenerateLockFiles } from '../../environment/lock-files.ts';
import { type ChangedLines, changedLines } from '../../git/changed-lines.ts';
import { matchesUnion } from '../../git/union-merge.ts';
import { readCache, writeCache } from '../../store/cache.ts';
import { loadPatch } from '../../store/patches.ts';
import { storeDiff } from './commits.ts';
import { approvedOf, CACHE_MS, checkContextOf, type HostContext, type StepContext } from './step-context.ts';

export interface Merge {
  /** With conflict markers in the files of `conflicts`. */
  tree: string;
  conflicts: string[];
  /** Those that conflicted too. They are as on `onto`, and have to be made again once the rest is resolved. */
  lockFiles: string[];
}

/** The tree with these lock files made again by their tools; null if one cannot be. The same tree gives the same. */
export async function withLockFiles(
  context: HostContext,
  tree: string,
  onto: string,
  paths: string[],
): Promise<string | null> {
  if (paths.length === 0) return tree;
  const { mirror, store, issue } = context;
  const key = `lock-files:${issue.repositoryId}:${tree}`;
  const known = await readCache(store.db, key, z.string());
  if (known) return mirror.applyPatch(tree, await loadPatch(store.db, known));

  const { policy } = approvedOf(issue);
  await mirror.ensureCommit(policy.commit);
  const commit = await mirror.wrapTree(tree, [onto]);
  const made = await regenerateLockFiles(checkContextOf(context, policy), { commit, base: policy.commit, paths });
  if (made) await writeCache(store.db, key, await storeDiff(context, tree, made), CACHE_MS);
  return made;
}

/** Makes the change from `from` to `to` again on the commit `onto`. Changelogs and lock files settle themselves. */
export async function mergeChange(
  context: HostContext,
  { from, onto, to }: Record<'from' | 'onto' | 'to', string>,
): Promise<Merge> {
  const { mirror, issue } = context;
  const merged = await mirror.mergeTrees(from, onto, to, { union: approvedOf(issue).policy.config.queue.union });
  const lockFiles = merged.conflicts.filter(isLockFile);
  if (lockFiles.length === 0) return { ...merged, lockFiles };

  const tree = await mirror.withPaths(merged.tree, onto, lockFiles);
  const conflicts = merged.conflicts.filter((path) => !isLockFile(path));
  if (conflicts.length > 0) return { tree, conflicts, lockFiles };
  const made = await withLockFiles(context, tree, onto, lockFiles);
  return made ? { tree: made, conflicts, lockFiles: [] } : { ...merged, lockFiles: [] };
}

/** The lines that a change adds and removes, without the files that a move to another base rewrites by itself. */
export async function loadOwnLines(
  { mirror, issue }: StepContext,
  base: string,
  head: string,
): Promise<ChangedLines[]> {
  const { union } = approvedOf(issue).policy.config.queue;
  const files = await changedLines(mirror, base, head, { binaryAsText: true });
  return files.filter(({ path }) => !isLockFile(path) && !matchesUnion({ path, mode: '100644' }, union));
}
