import type { ExternalEvent, Stamp } from '../../schemas/event.ts';
import { Execution, type Publication, type RevisionRequest, type UpdateReason } from '../../schemas/execution.ts';
import type { Issue } from '../../schemas/issue.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { Plan } from '../../schemas/plan.ts';
import { joinBranchName } from './branch-name.ts';
import { dropSteps, endOf, hasUnpublished, headEvidence, isCompleted, isOpen } from './tasks.ts';
import { enter, type Refusal, type Transition, unverified, upToDate } from './transitions.ts';

type Event<Type extends ExternalEvent['type']> = Extract<ExternalEvent, { type: Type }>;

export function isReplanning({ execution, phase }: Issue): boolean {
  return Boolean(execution?.branchState) && (phase === 'planning' || phase === 'planned');
}

/** It holds every planned task, and nothing fails. */
export function isSound(publication: Publication | null): publication is Publication {
  return publication !== null && publication.evidence.failures.length === 0 && publication.missing.length === 0;
}

/** A failure does not stand in the way of the next round of work on an open pull request. */
function clearFailure(issue: Issue): void {
  if (issue.suspension?.kind === 'failed' && issue.pull?.state === 'open' && !isReplanning(issue)) {
    issue.suspension = null;
  }
}

/** The work behind an open pull request, or why nothing can be asked of it. */
function openExecution({ execution, pull, suspension }: Issue): Execution | Refusal {
  if (!execution || pull?.state !== 'open') return 'There is no open pull request for this yet.';
  return suspension?.kind === 'cancelled' ? 'The work is cancelled. `retry` takes it up again.' : execution;
}

/** Failing commits go out only as a draft's first or further try, never on top of a pull request that was sound. */
export function mayPublish({ branchState, publication }: Execution): boolean {
  const fails = branchState?.status === 'verified' && branchState.evidence.failures.length > 0;
  return !fails || branchState.changes.length === 0 || !isSound(publication);
}

export function moveBranch(issue: Issue, execution: Execution, reason: UpdateReason): void {
  // Any other reason also takes in what was pushed, so it outranks `diverged`.
  if (reason !== 'diverged' || !execution.update)
    execution.update = { reason, target: execution.update?.target ?? null };
  // A publication to a target that is gone cannot succeed; any other is left to finish.
  const outdated = ['update', 'integrate', ...(reason === 'restack' ? ['verify', 'publish'] : [])];
  dropSteps(issue, ({ step }) => outdated.includes(step.kind));
  clearFailure(issue);
}

/** Commits that failed verification were never pushed. They give way to a person's push, which must get its check. */
export function yieldToPush(execution: Execution): void {
  const { branchState, publication } = execution;
  if (!branchState || !publication || mayPublish(execution)) return;
  const { base, commit: start, target } = publication;
  execution.branchState = upToDate({ ...branchState, target, base, start, changes: [] });
  execution.update = null;
  for (const run of execution.tasks) {
    const endedAt = endOf(run) ?? 0;
    if (!isCompleted(run) || endedAt <= publication.at) continue;
    run.state = { status: 'failed', endedAt, error: 'It failed verification, and someone has pushed since.' };
  }
}

export function requestUpdate(issue: Issue, reason: UpdateReason): Transition {
  const execution = openExecution(issue);
  if (typeof execution === 'string') return execution;
  moveBranch(issue, execution, reason);
  return issue;
}

export function leaveTrain(execution: Execution): void {
  execution.train = { status: 'out', exempt: null };
  execution.merge = null;
}

/** The train moves on while the issue does not publish. */
export function giveUpUnfilledPlace(execution: Execution): void {
  if (execution.train.status === 'member' && !isSound(execution.publication)) leaveTrain(execution);
}

/** Whoever asked for a merge has not seen an edit that came afterwards. */
export function noteEdit({ merge }: Execution): void {
  if (merge) merge.changeId = null;
}

export function requestMerge(
  issue: Issue,
  { seenAt, thread, at }: { seenAt: number; thread: number | null; at: number },
): Transition {
  const execution = openExecution(issue);
  if (typeof execution === 'string') return execution;
  const { publication, branchState, tasks, update } = execution;
  if (!publication || publication.at > seenAt)
    return 'It was pushed after the merge was asked for. Read it, then ask again.';
  const edited = update?.reason === 'diverged' || branchState?.remoteHead !== publication.commit;
  if (edited || tasks.some(isOpen) || branchState.changes.some(({ restated }) => !restated)) {
    return 'It is being changed. Ask again once it has its new check.';
  }
  execution.merge = { changeId: publication.changeId, at, thread };
  return issue;
}

export function requestVerification(issue: Issue): Transition {
  const execution = openExecution(issue);
  if (typeof execution === 'string') return execution;
  if (execution.branchState?.status === 'up-to-date') {
    execution.branchState = unverified(execution.branchState, true);
    execution.prepared = false;
  }
  clearFailure(issue);
  return issue;
}

export function requestRevision(issue: Issue, request: RevisionRequest, head: string | null): Transition {
  const execution = openExecution(issue);
  if (typeof execution === 'string') return execution;
  const known = [...execution.requests, ...execution.tasks.flatMap((run) => run.requests)];
  if (known.some(({ key }) => key === request.key)) return issue;

  if (request.source === 'ci') {
    if (issue.adopted || head !== execution.branchState?.remoteHead) return issue;
    if (execution.revisions >= LIMITS.revisions) {
      if (!execution.tasks.some(isOpen)) execution.revisions = LIMITS.revisions + 1;
      return issue;
    }
  }
  const served = new Set(known.flatMap(({ threads }) => threads.map(({ id, body }) => `${id}:${body}`)));
  const threads = request.threads.filter(({ id, body }) => !served.has(`${id}:${body}`));
  const bare = request.text.trim() === '' && threads.length === 0 && request.failures.length === 0;
  if (bare && request.source !== 'command') return issue;
  if (bare && execution.branchState && !hasUnpublished(execution) && !headEvidence(execution)?.failures.length) {
    return 'No check fails and no review comment is waiting. Say what to change: `/swell fix` and then your words.';
  }
  execution.requests.push({ ...request, threads });
  clearFailure(issue);
  return issue;
}

export function adopt(issue: Issue, { pull, branch, target, at }: Event<'pull-adopted'> & Stamp): Issue {
  issue.pull = pull;
  issue.branch = branch;
  if (issue.suspension?.kind === 'cancelled') issue.suspension = null;
  if (issue.execution) return issue;
  const execution = Execution.parse({
    plan: Plan.omit({ tasks: true }).parse({ summary: issue.snapshot.title }),
    approvedBy: issue.snapshot.author,
    approvedAt: at,
    tasks: [],
    update: { reason: 'diverged', target },
  });
  return enter(issue, { phase: 'verifying', execution });
}

/** The policy is read anew, and with it the base. A person's own branch is checked there, and not moved. */
export function pullRetargeted(issue: Issue): Issue {
  const execution = openExecution(issue);
  if (typeof execution === 'string') return issue;
  execution.prepared = false;
  noteEdit(execution);
  moveBranch(issue, execution, issue.adopted ? 'diverged' : 'asked');
  return issue;
}

export function pullChanged(
  issue: Issue,
  { number, state, target, deadEnd }: Omit<Event<'pull-changed'>, 'type'>,
): Issue {
  const { pull, execution } = issue;
  if (!execution || (pull && (pull.number !== number || pull.state === state || pull.state === 'merged'))) return issue;
  const ledNowhere = deadEnd || (state === 'merged' && target === joinBranchName(issue.branch ?? ''));
  // A merge can be heard of before the step that opened the pull request has reported.
  if (!pull && (state !== 'merged' || ledNowhere)) return issue;

  issue.pull = { number, url: pull?.url ?? '', state };
  if (state === 'open') {
    if (issue.suspension?.kind === 'cancelled') issue.suspension = null;
    return issue;
  }
  dropSteps(issue);
  leaveTrain(execution);
  if (state === 'closed' && !(ledNowhere && execution.branchState)) {
    issue.suspension = { kind: 'cancelled', cause: 'person', reason: 'The pull request was closed without a merge.' };
    return issue;
  }
  if (!ledNowhere || !execution.branchState)
    return enter({ ...issue, suspension: null }, { phase: 'completed', execution });

  // Its target will never be merged, so the work needs a new pull request to reach the base.
  execution.branchState = unverified(execution.branchState);
  moveBranch(issue, execution, 'restack');
  return { ...issue, pull: null };
}
