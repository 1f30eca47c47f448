import { InputError, TransientError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { ChangedFile } from '../../../schemas/evidence.ts';
import type { PullRequest } from '../../../schemas/issue.ts';
import { publicationOf } from '../../domain/step-results.ts';
import { headEvidence } from '../../domain/tasks.ts';
import { WorkflowRefusal } from '../../git/remote-errors.ts';
import { ensurePull, readPull, retargetPull } from '../../github/pulls-api.ts';
import { decodeText } from '../../intake/decode.ts';
import { parseIssue } from '../../intake/parse-issue.ts';
import { squashMessage } from '../../render/commit-message.ts';
import { firstBody } from '../../render/pull-request-body.ts';
import { pullRequestText } from '../../render/pull-request-text.ts';
import { recordOwnCommits } from '../../store/own-commits.ts';
import { changeDigest } from '../../verify/review-evidence.ts';
import { loadIssueView } from '../issue-view.ts';
import { appOf } from '../services.ts';
import { clientOf, signedIfDue } from './branch-rules.ts';
import { type BuiltCommit, commitTree, rebuild } from './commits.ts';
import { removeUnusedJoin } from './foundation.ts';
import { loadOwnLines } from './merge-change.ts';
import { approvedOf, type StepContext } from './step-context.ts';

const TEMPLATE = /^(?:\.github\/|docs\/)?pull_request_template(?:\.md|\.txt)?$/i;
const TEMPLATE_BYTES = 20_000;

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

/** A change of base starts no CI, so the pull request has its new base before the push that does. */
async function retarget(context: StepContext): Promise<void> {
  const { issue, mirror } = context;
  const { execution, branchState } = approvedOf(issue);
  const client = clientOf(context);
  if (!client || issue.adopted) return;
  if (execution.parents.length > 0 && !(await mirror.fetchBranch(branchState.target))) {
    // Its pull request has ended, and the event that says so will move this work to another base.
    throw new TransientError(`The branch ${branchState.target}, on which this work is built, is gone.`);
  }
  const moved = issue.pull && branchState.target !== execution.publication?.target;
  const pull = moved && issue.pull && (await readPull(client, issue.pull.number));
  context.signal.throwIfAborted();
  if (pull) await retargetPull(client, pull, branchState.target);
}

/** The repository's template for a pull request. One that is too long or no text is left out. */
async function loadTemplate({ mirror, issue, log }: StepContext): Promise<string> {
  const { policy, branchState } = approvedOf(issue);
  const commit = policy.commit || branchState.base;
  await mirror.ensureCommit(commit);
  const path = (await mirror.listFiles(commit)).find((file) => TEMPLATE.test(file.path))?.path;
  try {
    const bytes = path && (await mirror.readFile(commit, path, TEMPLATE_BYTES));
    return path && bytes ? decodeText(bytes, path) : '';
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    log.warn({ issue: issue.id }, `The pull request's template is left out. ${error.message}`);
    return '';
  }
}

async function openPull(context: StepContext, commit: string, files: ChangedFile[]): Promise<PullRequest | null> {
  const { issue, repository } = context;
  if (repository.kind === 'local' || issue.adopted) return issue.pull;
  const { execution, branchState, branch, policy } = approvedOf(issue);
  const publication = publicationOf(execution, { commit, files }, Date.now());
  if (!publication) throw new Error(`${issue.id} has nothing verified to publish`);
  const { title, pieces, draft } = pullRequestText(await loadIssueView(context, issue, repository), publication);
  const body = firstBody(pieces, await loadTemplate(context));
  context.signal.throwIfAborted();
  return ensurePull(appOf(context).client(repository), {
    title,
    draft,
    body,
    branch,
    base: branchState.target,
    staysDraft: policy.config.pull_request.draft,
    known: issue.pull?.number ?? null,
  });
}

/** Whether a refused workflow file is only the base's own, as it was before the base moved on. */
async function isBehindOnWorkflows({ issue, mirror }: StepContext, head: string): Promise<boolean> {
  const { branchState, policy } = approvedOf(issue);
  const own = await mirror.changedFiles(branchState.base, head);
  if (issue.adopted || own.some(({ path }) => path.startsWith('.github/workflows/'))) return false;
  const tip = await mirror.fetchBranch(policy.baseBranch);
  return tip !== null && !(await mirror.isAncestor(tip, head));
}

async function publishCommits(context: StepContext, built: BuiltCommit[]): Promise<StepResult> {
  const { issue, mirror } = context;
  const { execution, branchState } = approvedOf(issue);
  const commits = await signedIfDue(context, approvedOf(issue), built);
  const commit = commits.at(-1) ?? branchState.start;
  if ((await mirror.readTreeId(commit)) !== headEvidence(execution)?.tree) {
    throw new Error(`Commit ${commit} does not hold the tree that was verified, so it was not pushed.`);
  }
  await recordOwnCommits(context.store.db, issue.id, commits);
  await retarget(context);
  if (!(await push(context, commit))) return { kind: 'diverged' };
  const files = await mirror.changedFiles(branchState.base, commit);
  const pull = await openPull(context, commit, files);
  if (branchState.target !== execution.publication?.target) await removeUnusedJoin(context);
  const changeId = changeDigest(await loadOwnLines(context, branchState.base, commit));
  return { kind: 'published', commit, changeId, files, pull };
}

/** Pushes exactly the tree that was verified, and opens or retargets the pull request. */
export async function publish(context: StepContext): Promise<StepResult> {
  const { head, commits } = await rebuild(context, approvedOf(context.issue).branchState);
  try {
    return await publishCommits(context, await squashed(context, commits));
  } catch (error) {
    if (error instanceof WorkflowRefusal && (await isBehindOnWorkflows(context, head))) return { kind: 'outdated' };
    throw error;
  }
}
