import { branchHead, emailOf, git, inScratchFolder, NO_COMMIT, readCommits } from './git.ts';
import { closeByKeywords, setState } from './issues.ts';
import { retarget } from './pulls.ts';
import { moveRef, openPulls } from './refs.ts';
import type { Issue, Repo, User, World } from './world.ts';

export type MergeMethod = 'merge' | 'squash' | 'rebase';

/** The commit that the base would move to, or null on a conflict. */
function combine(repo: Repo, issue: Issue, method: MergeMethod, by: User) {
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
        run('merge', '--no-ff', '-m', `Merge pull request #${issue.number} from ${head}`, '-m', issue.title, headSha);
      } else {
        const messages = readCommits(repo, '--reverse', `${baseSha}..${headSha}`).map(({ message }) => `* ${message}`);
        run('merge', '--squash', headSha);
        run('commit', '--allow-empty', '-m', `${issue.title} (#${issue.number})`, '-m', messages.join('\n\n'));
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

export function mergePull(world: World, repo: Repo, issue: Issue, by: User, method: MergeMethod) {
  const pull = issue.pull!;
  if (issue.state === 'closed') throw new Error(`Pull request #${issue.number} is closed`);
  if (pull.draft) throw new Error(`Pull request #${issue.number} is still a draft`);
  const sha = combine(repo, issue, method, by);
  if (!sha) throw new Error(`Pull request #${issue.number} has a conflict with ${pull.base}`);
  Object.assign(pull, { mergeCommit: sha, baseSha: branchHead(repo, pull.base) });
  setState(world, repo, issue, by, 'closed');
  moveRef(world, repo, `refs/heads/${pull.base}`, sha, by);
  if (pull.base === repo.defaultBranch) closeByKeywords(world, repo, issue.body ?? '', by);
  return sha;
}

export function deleteMergedBranch(world: World, repo: Repo, { pull }: Issue, by: User) {
  if (pull!.fork) return;
  for (const other of openPulls(repo))
    if (other.pull!.base === pull!.head) retarget(world, repo, other, by, pull!.base);
  moveRef(world, repo, `refs/heads/${pull!.head}`, NO_COMMIT, by);
}
