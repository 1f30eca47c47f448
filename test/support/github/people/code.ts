import {
  branchHead,
  branchNames,
  type Files,
  git,
  gitBytes,
  NO_COMMIT,
  readCommits,
  resolve,
  tryGit,
  writeCommit,
} from '../state/git.ts';
import { moveRef } from '../state/refs.ts';
import type { Repo, World } from '../state/world.ts';
import { actor, type By } from './actor.ts';

export function codeActions(world: World, repo: Repo) {
  function readBytes(ref: string, path: string) {
    if (!resolve(repo, ref))
      throw new Error(`${repo.name} has no ${ref}; its branches: ${branchNames(repo).join(', ')}`);
    const blob = tryGit(repo, ['rev-parse', '--verify', '--quiet', `${ref}:${path}`]);
    return blob ? gitBytes(repo, ['cat-file', 'blob', blob]) : null;
  }
  return {
    /** Pushes one commit and gives its SHA. A new branch starts at the default one; `from` replaces the parent. */
    commit(branch: string, files: Files, options: { message?: string; from?: string } & By = {}) {
      const { from, message = `Change ${Object.keys(files)[0] ?? 'nothing'}` } = options;
      const parent = from ? resolve(repo, from) : (branchHead(repo, branch) ?? branchHead(repo, repo.defaultBranch));
      if (from && !parent) throw new Error(`${repo.name} has no ${from}`);
      const sha = writeCommit(repo, parent, files, actor(world, options), message);
      moveRef(world, repo, `refs/heads/${branch}`, sha, actor(world, options));
      return sha;
    },
    deleteBranch: (branch: string, options?: By) =>
      moveRef(world, repo, `refs/heads/${branch}`, NO_COMMIT, actor(world, options)),
    /** Refuses pushes and ref updates on the matching branches, until the returned function is called. */
    addRuleset({ branches = '**', message = 'Cannot update this protected ref.', allowsVerified = false } = {}) {
      const rule = { branches, message, allowsVerified };
      repo.rulesets.add(rule);
      return () => repo.rulesets.delete(rule);
    },

    readBytes,
    /** Null where the file is absent. */
    readFile: (ref: string, path: string) => readBytes(ref, path)?.toString() ?? null,
    files: (ref: string) => git(repo, ['ls-tree', '-r', '-z', '--name-only', ref]).split('\0').filter(Boolean),
    /** Newest first. Takes a range such as `main..topic` too. */
    log: (ref: string) => readCommits(repo, ref),
    sha: (ref: string) => resolve(repo, ref),
    branches: () => branchNames(repo),
  };
}
