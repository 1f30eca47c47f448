import { TransientError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { ChangedFile } from '../../../schemas/evidence.ts';
import type { PullRequest } from '../../../schemas/issue.ts';
import type { GitHubRepository } from '../../../schemas/repository.ts';
import { publicationOf } from '../../domain/step-results.ts';
import { headEvidence } from '../../domain/tasks.ts';
import { createSignedCommit } from '../../github/commits.ts';
import { ensurePull } from '../../github/pulls.ts';
import { parseIssue } from '../../intake/parse-issue.ts';
import { squashMessage } from '../../render/commit-message.ts';
import { pullRequestText } from '../../render/pull-request-text.ts';
import { recordOwnCommits } from '../../store/own-commits.ts';
import { changeDigest } from '../../verify/review.ts';
import { loadIssueView } from '../issue-view.ts';
import { appOf } from '../services.ts';
import { type BuiltCommit, commitTree, rebuild } from './commits.ts';
import { removeUnusedJoin } from './foundation.ts';
import { loadOwnLines } from './merge-change.ts';
import { approvedOf, type StepContext } from './step-context.ts';

async function squashed(context: StepContext, commits: BuiltCommit[]): Promise<BuiltCommit[]> {
  const { issue } = context;
  const strategy =
    parseIssue(issue.snapshot).lifecycle.commitStrategy ?? approvedOf(issue).policy.config.commit.strategy;
  const [first, last] = [commits[0], commits.at(-1)];
  if (strategy !== 'squash' || !first || !last || first === last) return commits;
  if (commits.some(({ change }) => change.merges)) return commits;
  const messages = commits.map(({ change }) => change.message);
  const change = { ...last.change, message: squashMessage(issue, messages) };
  const sha = await commitTree(context, last.tree, first.parent, change);
  return [{ sha, tree: last.tree, parent: first.parent, change }];
}

/** GitHub signs only commits that it makes itself. It gets the trees by a ref that starts no CI. */
async function signed(context: StepContext, repository: GitHubRepository, commits: BuiltCommit[]): Promise<string[]> {
  const { mirror } = context;
  const [first, last] = [commits[0], commits.at(-1)];
  if (!first || !last) return [];
  const ref = `refs/swell/${last.sha}`;
  await mirror.push({ commit: last.sha, ref, lease: null });
  const client = appOf(context).client(repository);
  const made: string[] = [];
  try {
    for (const { tree, change } of commits) {
      const parents = [made.at(-1) ?? first.parent, ...(change.merges ? [change.merges] : [])];
      made.push(await createSignedCommit(client, { tree, parents, message: change.message }));
    }
    await mirror.ensureCommit(made.at(-1) ?? first.parent);
  } finally {
    await mirror.push({ commit: null, ref, lease: last.sha });
  }
  return made;
}

/** False when someone else has moved the branch. Nothing of theirs is overwritten. */
async function push(context: StepContext, commit: string): Promise<boolean> {
  const { mirror, issue } = context;
  const { branch, branchState } = approvedOf(issue);
  const ref = `refs/heads/${branch}`;
  context.signal.throwIfAborted();
  if (
    commit !== branchState.remoteHead &&
    (await mirror.push({ commit, ref, lease: branchState.remoteHead })) === 'pushed'
  )
    return true;
  return (await mirror.fetchBranch(branch)) === commit;
}

async function openPull(context: StepContext, commit: string, files: ChangedFile[]): Promise<PullRequest | null> {
  const { issue, repository, mirror } = context;
  if (repository.kind === 'local' || issue.adopted) return issue.pull;
  const { execution, branchState, branch } = approvedOf(issue);
  const publication = publicationOf(execution, { commit, files }, Date.now());
  if (!publication) throw new Error(`${issue.id} has nothing verified to publish`);
  if (execution.parents.length > 0 && !(await mirror.fetchBranch(branchState.target))) {
    // Its pull request has ended, and the event that says so will move this work to another base.
    throw new TransientError(`The branch ${branchState.target}, on which this work is built, is gone.`);
  }
  const text = pullRequestText(await loadIssueView(context, issue, repository), publication);
  context.signal.throwIfAborted();
  const known = issue.pull?.number ?? null;
  return ensurePull(appOf(context).client(repository), { ...text, branch, base: branchState.target, known });
}

/** Pushes exactly the tree that was verified, and opens or retargets the pull request. */
export async function publish(context: StepContext): Promise<StepResult> {
  const { issue, repository, mirror } = context;
  const { execution, branchState, policy } = approvedOf(issue);
  const built = await squashed(context, (await rebuild(context, branchState)).commits);
  const signs = policy.config.commit.sign && repository.kind === 'github';
  const commits = signs ? await signed(context, repository, built) : built.map(({ sha }) => sha);
  const commit = commits.at(-1) ?? branchState.start;
  if ((await mirror.treeOf(commit)) !== headEvidence(execution)?.tree) {
    throw new Error(`Commit ${commit} does not hold the tree that was verified, so it was not pushed.`);
  }
  await recordOwnCommits(context.store.db, issue.id, commits);
  if (!(await push(context, commit))) return { kind: 'diverged' };
  const files = await mirror.changedFiles(branchState.base, commit);
  const pull = await openPull(context, commit, files);
  if (branchState.target !== execution.publication?.target) await removeUnusedJoin(context);
  const changeId = changeDigest(await loadOwnLines(context, branchState.base, commit));
  return { kind: 'published', commit, changeId, files, pull };
}
