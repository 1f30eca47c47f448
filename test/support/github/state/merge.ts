import { announce } from './announce.ts';
import { branchHead, emailOf, git, inScratchFolder, NO_COMMIT, readCommits } from './git.ts';
import { closeByKeywords, setState } from './issues.ts';
import { retarget } from './pulls.ts';
import { moveRef, openPulls } from './refs.ts';
import { Refusal } from './refusal.ts';
import { checkStates, isBehind, ruleOn, unmetRules } from './rules.ts';
import type { Issue, Json, Repo, User, World } from './world.ts';

export type MergeMethod = 'merge' | 'squash' | 'rebase';

interface CommitText {
  commit_title?: string;
  commit_message?: string;
}

/** The commit that the base would move to, or null on a conflict. */
function combine(repo: Repo, issue: Issue, method: MergeMethod, by: User, text: CommitText = {}) {
  const { head, headSha, base } = issue.pull!;
  const baseSha = branchHead(repo, base)!;
  const env = {
    GIT_AUTHOR_NAME: by.login,
    GIT_AUTHOR_EMAIL: emailOf(by),
    GIT_COMMITTER_NAME: 'GitHub',
    GIT_COMMITTER_EMAIL: 'noreply@github.com',
  };
  return inScratchFolder(repo, (cwd) => {
    const run = (...args: string[]) => git(repo, args, { cwd, env });
    git(repo, ['worktree', 'add', '--detach', cwd, method === 'rebase' ? headSha : baseSha]);
    try {
      if (method === 'rebase') run('rebase', '--force-rebase', baseSha);
      else if (method === 'merge') {
        const title = text.commit_title ?? `Merge pull request #${issue.number} from ${head}`;
        run('merge', '--no-ff', '-m', title, '-m', text.commit_message ?? issue.title, headSha);
      } else {
        const messages = readCommits(repo, '--reverse', `${baseSha}..${headSha}`).map(({ message }) => `* ${message}`);
        run('merge', '--squash', headSha);
        const title = text.commit_title ?? `${issue.title} (#${issue.number})`;
        run('commit', '--allow-empty', '-m', title, '-m', text.commit_message ?? messages.join('\n\n'));
      }
      return run('rev-parse', 'HEAD');
    } catch (error) {
      if (run('ls-files', '--unmerged')) return null;
      throw error;
    } finally {
      git(repo, ['worktree', 'remove', '--force', cwd]);
    }
  });
}

export const mergesCleanly = (repo: Repo, issue: Issue) => combine(repo, issue, 'merge', issue.user) !== null;

/** Null the first time that it is asked for a pair of commits, as while GitHub is still computing. */
export function reportedMergeability(repo: Repo, issue: Issue) {
  if (issue.state === 'closed') return null;
  const pair = `${branchHead(repo, issue.pull!.base)} ${issue.pull!.headSha}`;
  const known = repo.mergeability.get(pair);
  if (known === undefined) repo.mergeability.set(pair, mergesCleanly(repo, issue));
  return known ?? null;
}

/** GitHub's `mergeable_state`, of which `mergeable` tells only whether there is a conflict. */
export function mergeState(repo: Repo, issue: Issue, mergeable: boolean | null) {
  if (!mergeable) return mergeable === null ? 'unknown' : 'dirty';
  if (issue.pull!.draft) return 'draft';
  if (isBehind(repo, issue)) return 'behind';
  if (unmetRules(repo, issue).length > 0) return 'blocked';
  return [...checkStates(repo, issue.pull!.headSha).values()].every((state) => state === 'passing')
    ? 'clean'
    : 'unstable';
}

/** Why GitHub's merge button would be grey. */
function mergeRefusal(repo: Repo, issue: Issue, method: MergeMethod) {
  if (issue.state === 'closed') return 'Pull Request is not mergeable';
  if (issue.pull!.draft) return 'Pull Request is still a draft';
  const { allow_merge_commit, allow_squash_merge, allow_rebase_merge } = repo.settings;
  if (!{ merge: allow_merge_commit, squash: allow_squash_merge, rebase: allow_rebase_merge }[method]) {
    const name = { merge: 'Merge commits', squash: 'Squash merges', rebase: 'Rebase merges' }[method];
    return `${name} are not allowed on this repository.`;
  }
  if (!mergesCleanly(repo, issue)) return 'Pull Request has merge conflicts';
  const unmet = [
    ...unmetRules(repo, issue),
    ...(isBehind(repo, issue) ? ['The head branch is not up to date with the base branch.'] : []),
    ...(ruleOn(repo, issue.pull!.base, 'merge_queue') ? ['Changes must be made through the merge queue'] : []),
  ];
  return unmet.length > 0 && `Repository rule violations found\n\n${unmet.join('\n\n')}\n\n`;
}

/** A merge through the API, by a caller who may bypass nothing. */
export function requestMerge(world: World, repo: Repo, issue: Issue, by: User, body: Json) {
  const { sha, merge_method: method = 'merge', ...text } = body ?? {};
  if (sha && issue.state === 'open' && sha !== issue.pull!.headSha)
    throw new Refusal(409, 'Head branch was modified. Review and try the merge again.');
  const refusal =
    mergeRefusal(repo, issue, method) || (!combine(repo, issue, method, by) && "This branch can't be rebased");
  if (refusal) throw new Refusal(405, refusal);
  return {
    sha: mergePull(world, repo, issue, by, method, text),
    merged: true,
    message: 'Pull Request successfully merged',
  };
}

export function mergePull(world: World, repo: Repo, issue: Issue, by: User, method: MergeMethod, text?: CommitText) {
  const pull = issue.pull!;
  if (issue.state === 'closed') throw new Error(`Pull request #${issue.number} is closed`);
  if (pull.draft) throw new Error(`Pull request #${issue.number} is still a draft`);
  const sha = combine(repo, issue, method, by, text);
  if (!sha) throw new Error(`Pull request #${issue.number} has a conflict with ${pull.base}`);
  Object.assign(pull, { mergeCommit: sha, baseSha: branchHead(repo, pull.base) });
  setState(world, repo, issue, by, 'closed');
  moveRef(world, repo, `refs/heads/${pull.base}`, sha, by);
  if (pull.base === repo.defaultBranch) closeByKeywords(world, repo, issue.body ?? '', by);
  if (repo.settings.delete_branch_on_merge) deleteMergedBranch(world, repo, issue, by);
  return sha;
}

export function deleteMergedBranch(world: World, repo: Repo, { pull }: Issue, by: User) {
  if (pull!.fork || !branchHead(repo, pull!.head)) return;
  for (const other of openPulls(repo))
    if (other.pull!.base === pull!.head)
      retarget(world, repo, other, by, pull!.base, 'automatic_base_change_succeeded');
  moveRef(world, repo, `refs/heads/${pull!.head}`, NO_COMMIT, by);
}

export function enqueue(world: World, repo: Repo, issue: Issue, by: User) {
  const { base } = issue.pull!;
  const [unmet] = unmetRules(repo, issue);
  if (unmet || !ruleOn(repo, base, 'merge_queue')) throw new Error(unmet ?? `${base} has no merge queue`);
  const [base_sha, head_sha] = [branchHead(repo, base)!, combine(repo, issue, 'merge', by)!];
  const head_ref = `refs/heads/gh-readonly-queue/${base}/pr-${issue.number}-${base_sha}`;
  moveRef(world, repo, head_ref, head_sha, by);
  const merge_group = { head_sha, head_ref, base_sha, base_ref: `refs/heads/${base}` };
  announce(world, repo, 'merge_group.checks_requested', by, { merge_group });
  return head_sha;
}
