import { InputError, TransientError } from '../../../schemas/errors.ts';
import type { ResultOf } from '../../../schemas/event.ts';
import type { Publication } from '../../../schemas/execution.ts';
import type { Issue } from '../../../schemas/issue.ts';
import { joinBranchName } from '../../domain/branch-name.ts';
import { pathsOverlap } from '../../domain/paths.ts';
import { queueEntry } from '../../domain/queue/queue-entry.ts';
import { readPull } from '../../github/pulls-api.ts';
import { findIssue, findIssueByRef, hasLanded } from '../../store/issue-documents.ts';
import { clientOf, permittedJoin } from './branch-rules.ts';
import { commitTree } from './commits.ts';
import { mergeChange } from './merge-change.ts';
import { resolveConflicts } from './resolve-conflicts.ts';
import { approvedOf, type HostContext, type StepContext } from './step-context.ts';

/** What a branch is built on: the base branch, one parent's branch, or a join of several with the base. */
interface Foundation {
  target: string;
  tip: string;
  foundation?: ResultOf<'updated'>['foundation'];
}

interface Predecessor {
  issue: Issue;
  publication: Publication;
  branch: string;
  head: string;
  /** Nothing else that is needed is stacked on it. */
  isTop: boolean;
}

async function fetchTip({ mirror }: StepContext, branch: string): Promise<string> {
  const tip = await mirror.fetchBranch(branch);
  if (!tip) throw new InputError(`The base branch ${branch} is gone. Restore it, then retry.`);
  return tip;
}

/** The head of an issue's branch while that waits to be merged. */
async function fetchUnmergedHead({ mirror }: StepContext, issue: Issue, base: string): Promise<string | null> {
  const { branch, pull, number, execution, suspension } = issue;
  const offered = number === null || pull?.state === 'open';
  if (!branch || !execution?.publication || !offered || suspension?.kind === 'cancelled') return null;
  const head = await mirror.fetchBranch(branch);
  if (!head || number !== null) return head;
  const merged = await mirror.mergeTrees(execution.publication.base, base, head);
  return (await mirror.isAncestor(head, base)) || merged.tree === (await mirror.readTreeId(base)) ? null : head;
}

/**
 * The unmerged issues below this one, each after those that it is stacked on. One that was closed or merged
 * gives way to its own parents. `landed` says that a parent is now part of the base.
 */
async function loadPredecessors(context: StepContext, base: string): Promise<{ all: Predecessor[]; landed: boolean }> {
  const { store, issue: own } = context;
  const found = new Map<string, Predecessor | null>([[own.id, null]]);
  const all: Predecessor[] = [];
  let landed = false;
  const visit = async (id: string, isTop: boolean): Promise<void> => {
    const known = found.get(id);
    if (known) known.isTop &&= isTop;
    const issue = found.has(id) ? null : await findIssue(store.db, id);
    if (!issue?.execution) return;
    const { publication, parents } = issue.execution;
    const head = await fetchUnmergedHead(context, issue, base);
    const predecessor =
      head && publication && issue.branch ? { issue, publication, branch: issue.branch, head, isTop } : null;
    found.set(id, predecessor);
    if (!predecessor && isTop) landed ||= await hasLanded(store.db, issue);
    for (const parent of parents) await visit(parent.id, isTop && !predecessor);
    if (predecessor) all.push(predecessor);
  };
  for (const { id } of approvedOf(own).execution.parents) await visit(id, true);
  return { all, landed };
}

/** Work that has not begun needs a newer base than its parent's only for a dependency or a file that is there. */
async function lacksBase(context: StepContext, parent: Predecessor, others: Predecessor[]): Promise<boolean> {
  const { mirror, issue, store } = context;
  const { baseCommit, tasks } = approvedOf(issue).execution;
  if (!baseCommit) return false;
  await mirror.ensureCommit(baseCommit);
  if (await mirror.isAncestor(baseCommit, parent.head)) return false;
  if (tasks.some(({ attempts }) => attempts > 0)) return true;

  for (const ref of issue.after) {
    const dependency = await findIssueByRef(store.db, issue.repositoryId, ref);
    if (!others.some((other) => other.issue.id === dependency?.id)) return true;
  }
  const missed = await mirror.changedFiles(
    (await mirror.mergeBase(baseCommit, parent.head)) ?? parent.head,
    baseCommit,
  );
  const { files } = queueEntry(issue);
  return missed.some(({ path }) => files.some((file) => pathsOverlap(file.path, path)));
}

/** A merge commit of the predecessors and the base. It is pushed at once, so that any runner can build on it. */
async function join(context: HostContext, base: string, predecessors: Predecessor[]): Promise<string> {
  const { mirror, repository, issue } = context;
  let tip = base;
  for (const { publication, head, branch } of predecessors) {
    await mirror.ensureCommit(publication.base);
    const message = `chore: merge ${branch}\n`;
    const merge = await mergeChange(context, { from: publication.base, onto: tip, to: head });
    const tree = await resolveConflicts(context, merge, tip, message);
    tip = await commitTree(context, tree, tip, { message, at: publication.at, merges: head });
  }
  if (repository.kind === 'local') return tip;

  const branch = joinBranchName(approvedOf(issue).branch);
  const lease = await mirror.fetchBranch(branch);
  const joined = [base, ...predecessors.map(({ head }) => head)];
  tip = await permittedJoin(context, { branch, tip, joined, pushed: lease });
  if (lease !== tip && (await mirror.push({ commit: tip, ref: `refs/heads/${branch}`, lease })) === 'stale') {
    throw new TransientError(`The branch ${branch} moved while it was made anew.`);
  }
  return tip;
}

/** Without `moves`, the foundation stays what it is. */
export async function loadFoundation(context: HostContext, moves: boolean): Promise<Foundation> {
  const { execution, branchState, policy, branch } = approvedOf(context.issue);
  if (context.issue.adopted) {
    const client = clientOf(context);
    const pull = client && context.issue.pull && (await readPull(client, context.issue.pull.number));
    const target = pull?.target ?? execution.update?.target ?? branchState.target;
    return { target, tip: await fetchTip(context, target) };
  }
  if (!moves) {
    const { target, base } = branchState;
    await context.mirror.ensureCommit(base);
    return { target, tip: (await context.mirror.fetchBranch(target)) ?? base };
  }

  const base = await fetchTip(context, policy.baseBranch);
  const { all, landed } = await loadPredecessors(context, base);
  const tops = all.filter(({ isTop }) => isTop);
  const parents = tops.map(({ issue, publication }) => ({ id: issue.id, changeId: publication.changeId }));
  const [only] = tops;
  if (!only) return { target: policy.baseBranch, tip: base, foundation: { parents, baseCommit: base } };

  const needsNewest = landed || execution.update?.reason === 'conflict';
  const lacks = needsNewest ? !(await context.mirror.isAncestor(base, only.head)) : await lacksBase(context, only, all);
  if (tops.length === 1 && !lacks) {
    const baseCommit = needsNewest
      ? base
      : await context.mirror.mergeBase(execution.baseCommit ?? only.publication.base, only.head);
    return { target: only.branch, tip: only.head, foundation: { parents, baseCommit } };
  }
  return {
    target: joinBranchName(branch),
    tip: await join(context, base, all),
    foundation: { parents, baseCommit: base },
  };
}

/** Once the pull request has another target. */
export async function removeUnusedJoin({ mirror, issue }: StepContext): Promise<void> {
  const { execution, branch } = approvedOf(issue);
  const join = joinBranchName(branch);
  const lease = execution.publication?.target === join && (await mirror.fetchBranch(join));
  if (!lease) return;
  await mirror.push({ commit: null, ref: `refs/heads/${join}`, lease }).catch((error: unknown) => {
    // A rule may forbid the deletion, and the branch does no harm.
    if (!(error instanceof InputError)) throw error;
  });
}
