import { Execution, type RevisionRequest, type UpdateReason } from '../../schemas/execution.ts';
import type { Issue, PullRequest } from '../../schemas/issue.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { Plan } from '../../schemas/plan.ts';
import { dropSteps } from './tasks.ts';

const NO_PULL = 'There is no open pull request for this yet.';
const CANCELLED = 'The work is cancelled. `retry` takes it up again.';

export function isReplanning({ execution, phase }: Issue): boolean {
  return Boolean(execution?.branchState) && (phase === 'planning' || phase === 'planned');
}

/** A failure does not stand in the way of the next round of work on an open pull request. */
function wake(issue: Issue): void {
  if (issue.suspension?.kind === 'failed' && issue.pull?.state === 'open' && !isReplanning(issue))
    issue.suspension = null;
}

/** The work behind an open pull request, or why nothing can be asked of it. */
function openWork(issue: Issue): Execution | string {
  if (!issue.execution || issue.pull?.state !== 'open') return NO_PULL;
  return issue.suspension?.kind === 'cancelled' ? CANCELLED : issue.execution;
}

/** Failing commits go out only as a draft's first or further try, never on top of a pull request that was sound. */
export function mayPublish({ evidence, branchState, publication }: Execution): boolean {
  if (!evidence?.failures.length || !branchState?.changes.length || !publication) return true;
  return publication.evidence.failures.length > 0 || publication.missing.length > 0;
}

export function moveBranch(issue: Issue, execution: Execution, reason: UpdateReason, target: string): void {
  // Any other reason also takes in what was pushed, so it outranks `diverged`.
  execution.update = reason === 'diverged' && execution.update ? execution.update : { reason, target };
  // A publication to a target that is gone cannot succeed; any other is left to finish.
  const outdated = reason === 'restack' ? ['update', 'verify', 'publish'] : ['update'];
  dropSteps(issue, ({ step }) => outdated.includes(step.kind));
  wake(issue);
}

/** Commits that failed verification were never pushed. They give way to a person's push, which must get its check. */
export function yieldToPush(execution: Execution): void {
  const { branchState, publication } = execution;
  if (!branchState || !publication || mayPublish(execution)) return;
  execution.branchState = { ...branchState, base: publication.base, start: publication.commit, changes: [] };
  execution.update = null;
  for (const run of execution.tasks) {
    if (run.status !== 'completed' || (run.endedAt ?? 0) <= publication.at) continue;
    Object.assign(run, { status: 'failed', error: 'It failed verification, and someone has pushed since.' });
  }
}

export function requestUpdate(issue: Issue, reason: UpdateReason): string | null {
  const execution = openWork(issue);
  if (typeof execution === 'string') return execution;
  const target = execution.update?.target ?? execution.branchState?.target;
  if (target === undefined) return NO_PULL;
  moveBranch(issue, execution, reason, target);
  return null;
}

export function requestVerification(issue: Issue): string | null {
  const execution = openWork(issue);
  if (typeof execution === 'string') return execution;
  if (!execution.unpublished) Object.assign(execution, { unpublished: true, evidence: null, prepared: false });
  wake(issue);
  return null;
}

export function requestRevision(issue: Issue, request: RevisionRequest, head: string | null): string | null {
  const execution = openWork(issue);
  if (typeof execution === 'string') return execution;
  const known = [...execution.requests, ...execution.tasks.flatMap((run) => run.requests)];
  if (known.some(({ key }) => key === request.key)) return null;
  if (request.source === 'ci') {
    if (issue.adopted || head !== execution.branchState?.remoteHead) return null;
    if (execution.revisions >= LIMITS.revisions) {
      if (!execution.tasks.some((run) => run.status === 'pending' || run.status === 'running')) {
        execution.revisions = LIMITS.revisions + 1;
      }
      return null;
    }
  }
  const served = new Set(known.flatMap(({ threads }) => threads.map(({ id, body }) => `${id}:${body}`)));
  const threads = request.threads.filter(({ id, body }) => !served.has(`${id}:${body}`));
  const bare = request.text.trim() === '' && threads.length === 0 && request.failures.length === 0;
  if (bare && request.source !== 'command') return null;
  if (bare && !execution.unpublished && !execution.evidence?.failures.length) {
    return 'No check fails and no review comment is waiting. Say what to change: `/swell fix` and then your words.';
  }
  execution.requests.push({ ...request, threads });
  wake(issue);
  return null;
}

export function adopt(issue: Issue, pull: PullRequest, branch: string, target: string, at: number): void {
  issue.pull = pull;
  issue.branch = branch;
  if (issue.suspension?.kind === 'cancelled') issue.suspension = null;
  if (issue.execution) return;
  const plan = Plan.omit({ tasks: true }).parse({ summary: issue.snapshot.title });
  const update = { reason: 'diverged', target };
  issue.execution = Execution.parse({
    plan,
    approvedBy: issue.snapshot.author,
    approvedAt: at,
    tasks: [],
    update,
    unpublished: true,
  });
  issue.phase = 'verifying';
}

export function pullChanged(issue: Issue, number: number, state: PullRequest['state']): void {
  const { pull } = issue;
  if (!issue.execution || (pull && (pull.number !== number || pull.state === state || pull.state === 'merged'))) return;
  // A merge can be heard of before the step that opened the pull request has reported.
  if (!pull && state !== 'merged') return;
  issue.pull = { number, url: pull?.url ?? '', state };
  if (state === 'open') {
    if (issue.suspension?.kind === 'cancelled') issue.suspension = null;
    return;
  }
  dropSteps(issue);
  if (state === 'merged') Object.assign(issue, { phase: 'completed', suspension: null, questions: [] });
  else
    issue.suspension = { kind: 'cancelled', cause: 'person', reason: 'The pull request was closed without a merge.' };
}
