import type { Execution } from '../../schemas/execution.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Step } from '../../schemas/job.ts';
import { isInquiry, openInquiries } from './inquiries.ts';
import { mayPublish } from './pull-request.ts';
import { remainingPaths } from './task-graph.ts';
import { addRevision, errorOf, hasUnpublished, isMissing, isOpen, needsPerson, unblockedTasks } from './tasks.ts';
import { isRecheck, lacksPlace } from './train/readiness.ts';
import { enter } from './transitions.ts';
import { awaitsFiling } from './workflow-reports.ts';

const FIRST = 1_000_000;

export function startStep(issue: Issue, step: Step): void {
  issue.attempts++;
  issue.active.push({ attempt: issue.attempts, step, lease: null, fetchedAt: 0 });
}

/** Gives the weight of each of the issue's steps: for a task, its longest remaining path. */
export function stepWeights({ execution }: Issue): (step: Step) => number {
  const paths = remainingPaths(execution?.tasks.map((run) => run.task) ?? []);
  return (step) => (step.kind === 'task' ? Math.min(FIRST, Math.round((paths.get(step.task) ?? 0) * 100)) : FIRST);
}

/**
 * Offers every ready task that `concurrency` has room for. A task that no runner has taken yet gives way
 * to one with a longer path, so that the choice is made when a slot is free and not before.
 */
function startTasks(issue: Issue, execution: Execution): void {
  const weigh = stepWeights(issue);
  const leased = issue.active.filter(({ lease, step }) => lease !== null && step.kind === 'task');
  const chosen = unblockedTasks(execution)
    .filter((run) => !needsPerson(run))
    .map((run): Step & { kind: 'task' } => ({ kind: 'task', task: run.task.id }))
    .sort((one, other) => weigh(other) - weigh(one))
    .slice(0, Math.max(0, (issue.policy?.config.concurrency ?? 1) - leased.length));

  const isFor = (step: Step, task: string): boolean => step.kind === 'task' && step.task === task;
  issue.active = issue.active.filter(
    ({ lease, step }) => lease !== null || step.kind !== 'task' || chosen.some(({ task }) => isFor(step, task)),
  );
  for (const step of chosen) {
    if (!issue.active.some((active) => isFor(active.step, step.task))) startStep(issue, step);
  }
}

function failureOf(execution: Execution): string | null {
  const failed = execution.tasks.filter((run) => isMissing(run) && run.state.status === 'failed');
  const reasons = failed.map((run) => `Task ${run.task.id} failed: ${errorOf(run)}`);
  return [...reasons, ...(execution.failure ? [execution.failure] : [])].join('\n') || null;
}

/** Ends a round of work: all that could be done is done and published. */
function conclude(issue: Issue, execution: Execution): Issue {
  if (hasUnpublished(execution)) execution.failure ??= 'The new commits fail verification, so they were not pushed.';
  const failure = failureOf(execution);
  execution.failure = null;
  if (failure) issue.suspension = { kind: 'failed', cause: 'error', reason: failure };
  if (issue.pull) return enter(issue, { phase: 'in-review', execution });
  return failure ? issue : enter(issue, { phase: 'completed', execution });
}

function continueExecution(issue: Issue, execution: Execution): Issue {
  const busy = issue.active.filter(({ step }) => !isRecheck(step) && !isInquiry(step));
  if (busy.some(({ step }) => step.kind !== 'task')) return issue;
  const begin = (kind: 'prepare' | 'update' | 'verify' | 'publish' | 'compact'): Issue => {
    if (busy.length === 0) startStep(issue, { kind });
    if (kind === 'compact') return issue;
    return enter(issue, { phase: kind === 'verify' || kind === 'publish' ? 'verifying' : 'executing', execution });
  };

  const { branchState } = execution;
  const atRest = branchState !== null && !execution.tasks.some(isOpen) && !execution.update;
  const stuck = !mayPublish(execution) || (execution.train.status === 'blocked' && branchState?.status === 'verified');
  if (atRest && (stuck || !hasUnpublished(execution)) && execution.requests.length > 0 && issue.pull) {
    addRevision(execution, execution.requests.splice(0));
    execution.prepared = false;
    execution.failure = null;
    execution.repairs = 0;
  }

  if (!branchState || !execution.prepared) return begin('prepare');
  if (execution.update) return begin('update');
  if (execution.compact) return begin('compact');
  if (execution.tasks.some(isOpen)) {
    startTasks(issue, execution);
    return enter(issue, { phase: 'executing', execution });
  }
  if (branchState.status === 'unverified') return begin('verify');
  if (lacksPlace(issue)) return enter(issue, { phase: 'verifying', execution });
  if (branchState.status === 'verified' && mayPublish(execution)) return begin('publish');
  return issue.phase === 'in-review' && !hasUnpublished(execution) ? issue : conclude(issue, execution);
}

/** Starts whatever the issue's state calls for. */
export function startNextSteps(issue: Issue): Issue {
  for (const { key } of openInquiries(issue)) {
    if (!issue.active.some(({ step }) => step.kind === 'ask' && step.key === key))
      startStep(issue, { kind: 'ask', key });
  }
  if (issue.suspension) return issue;
  if (awaitsFiling(issue)) {
    if (issue.active.every(({ step }) => isInquiry(step))) startStep(issue, { kind: 'file' });
  } else if (issue.phase === 'planning') {
    const planning = issue.active.some(({ step }) => step.kind === 'plan');
    if (!planning && issue.questions.length === 0) startStep(issue, { kind: 'plan' });
  } else if (issue.phase === 'executing' || issue.phase === 'verifying' || issue.phase === 'in-review') {
    return continueExecution(issue, issue.execution);
  }
  return issue;
}
