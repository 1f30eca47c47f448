import type { Execution } from '../../schemas/execution.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Step } from '../../schemas/job.ts';
import { awaitsFiling } from '../workflows/builtin/listing.ts';
import { mayPublish } from './pull-request.ts';
import { remainingPaths } from './task-graph.ts';
import { addRevision, isMissing, isOpen, needsPerson, unblockedTasks } from './tasks.ts';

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
  const leased = issue.active.filter(({ lease }) => lease !== null);
  const chosen = unblockedTasks(execution)
    .filter((run) => !needsPerson(run))
    .map((run): Step & { kind: 'task' } => ({ kind: 'task', task: run.task.id }))
    .sort((one, other) => weigh(other) - weigh(one))
    .slice(0, Math.max(0, (issue.policy?.config.concurrency ?? 1) - leased.length));
  const isFor = (step: Step, task: string): boolean => step.kind === 'task' && step.task === task;
  issue.active = issue.active.filter(
    ({ lease, step }) => lease !== null || chosen.some(({ task }) => isFor(step, task)),
  );
  for (const step of chosen) {
    if (!issue.active.some((active) => isFor(active.step, step.task))) startStep(issue, step);
  }
}

function failureOf(execution: Execution): string | null {
  const failed = execution.tasks.filter((run) => isMissing(run) && run.status === 'failed');
  const reasons = failed.map((run) => `Task ${run.task.id} failed: ${run.error}`);
  return [...reasons, ...(execution.failure ? [execution.failure] : [])].join('\n') || null;
}

/** Ends a round of work: all that could be done is done and published. */
function conclude(issue: Issue, execution: Execution): void {
  const failure = failureOf(execution);
  execution.failure = null;
  if (failure) issue.suspension = { kind: 'failed', cause: 'error', reason: failure };
  if (issue.pull) issue.phase = 'in-review';
  else if (!failure) issue.phase = 'completed';
}

function nextOfWork(issue: Issue, execution: Execution): void {
  const idle = issue.active.length === 0;
  const begin = (kind: 'prepare' | 'update' | 'verify' | 'publish' | 'compact'): void => {
    if (kind !== 'compact') issue.phase = kind === 'verify' || kind === 'publish' ? 'verifying' : 'executing';
    if (idle) startStep(issue, { kind });
  };
  if (issue.active.some(({ step }) => step.kind !== 'task')) return;
  const settled = !execution.tasks.some(isOpen) && !execution.unpublished && !execution.update;
  const revisable = settled || (!execution.tasks.some(isOpen) && !execution.update && !mayPublish(execution));
  if (revisable && execution.requests.length > 0 && issue.pull) {
    addRevision(execution, execution.requests.splice(0));
    Object.assign(execution, { prepared: false, failure: null, repairs: 0 });
  }

  if (!execution.prepared) begin('prepare');
  else if (execution.update) begin('update');
  else if (execution.compact) begin('compact');
  else if (execution.tasks.some(isOpen)) {
    issue.phase = 'executing';
    startTasks(issue, execution);
  } else if (execution.unpublished && !execution.evidence) begin('verify');
  else if (execution.unpublished && mayPublish(execution)) begin('publish');
  else if (issue.phase !== 'in-review' || execution.unpublished) {
    if (execution.unpublished) execution.failure ??= 'The new commits fail verification, so they were not pushed.';
    conclude(issue, execution);
  }
}

/** Starts whatever the issue's state calls for. */
export function startNextSteps(issue: Issue): void {
  if (issue.suspension) return;
  if (awaitsFiling(issue)) {
    if (issue.active.length === 0) startStep(issue, { kind: 'file' });
  } else if (issue.phase === 'planning') {
    const planning = issue.active.some(({ step }) => step.kind === 'plan');
    if (!planning && issue.questions.length === 0) startStep(issue, { kind: 'plan' });
  } else if (issue.execution && ['executing', 'verifying', 'in-review'].includes(issue.phase)) {
    nextOfWork(issue, issue.execution);
  }
}
