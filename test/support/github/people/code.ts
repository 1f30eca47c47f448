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
import { fullName, type Repo, type World } from '../state/world.ts';
import { actor, type By } from './actor.ts';

interface Protection {
  /** The names of the required checks. */
  checks?: string[];
  /** With `checks`, a branch must be up to date before it merges. */
  strict?: boolean;
  /** How many approvals a pull request needs. */
  reviews?: number;
  dismissStaleReviews?: boolean;
  /** Rules that need no parameters here. */
  rules?: ('creation' | 'update' | 'deletion' | 'non_fast_forward' | 'required_signatures' | 'merge_queue')[];
  /** A regular expression that the names of branches must match. */
  names?: string;
  /** The same for the messages of commits. */
  messages?: string;
}

function rulesFor({
  checks,
  strict = false,
  reviews,
  dismissStaleReviews = false,
  rules = [],
  names,
  messages,
}: Protection) {
  const required_status_checks = checks?.map((context) => ({ context }));
  const ofChecks = { required_status_checks, strict_required_status_checks_policy: strict };
  const ofReviews = { required_approving_review_count: reviews, dismiss_stale_reviews_on_push: dismissStaleReviews };
  return [
    ...rules.map((type) => ({ type })),
    ...(names ? [{ type: 'branch_name_pattern', parameters: { operator: 'regex', pattern: names } }] : []),
    ...(messages ? [{ type: 'commit_message_pattern', parameters: { operator: 'regex', pattern: messages } }] : []),
    ...(checks ? [{ type: 'required_status_checks', parameters: ofChecks }] : []),
    ...(reviews === undefined ? [] : [{ type: 'pull_request', parameters: ofReviews }]),
  ];
}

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
    /** A ruleset on the matching branches that nobody may bypass, until the returned function is called. */
    protect(branches: string, protection: Protection) {
      const source = { ruleset_id: world.nextId(), ruleset_source_type: 'Repository', ruleset_source: fullName(repo) };
      const ruleset = { branches, rules: rulesFor(protection).map((rule) => ({ ...rule, ...source })) };
      repo.rulesets.add(ruleset);
      return () => repo.rulesets.delete(ruleset);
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
