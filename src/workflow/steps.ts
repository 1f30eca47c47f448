import type { Issue } from '../../schemas/issue.ts';
import type { Step } from '../../schemas/job.ts';
import type { Work } from '../../schemas/work.ts';
import { awaitsFiling } from './builtin/listing.ts';
import { mayPublish } from './pull-request.ts';
import { remainingPaths } from './task-graph.ts';
import { addRevision, isMissing, isOpen, needsPerson, unblockedTasks } from './tasks.ts';

const FIRST = 1_000_000;

export function startStep(issue: Issue, step: Step): void {
  issue.attempts++;
  issue.active.push({ attempt: issue.attempts, step, claim: null, fetchedAt: 0 });
}

/** Gives the weight of each of the issue's steps: for a task, its longest remaining path. */
export function stepWeights({ work }: Issue): (step: Step) => number {
  const paths = remainingPaths(work?.tasks.map((run) => run.task) ?? []);
  return (step) => (step.kind === 'task' ? Math.min(FIRST, Math.round((paths.get(step.task) ?? 0) * 100)) : FIRST);
}

/**
 * Offers every ready task that `concurrency` has room for. A task that no runner has taken yet gives way
 * to one with a longer path, so that the choice is made when a slot is free and not before.
 */
function startTasks(issue: Issue, work: Work): void {
  const weigh = stepWeights(issue);
  const claimed = issue.active.filter(({ claim }) => claim !== null);
  const chosen = unblockedTasks(work)
    .filter((run) => !needsPerson(run))
    .map((run): Step & { kind: 'task' } => ({ kind: 'task', task: run.task.id }))
    .sort((one, other) => weigh(other) - weigh(one))
    .slice(0, Math.max(0, (issue.policy?.config.concurrency ?? 1) - claimed.length));
  const isFor = (step: Step, task: string): boolean => step.kind === 'task' && step.task === task;
  issue.active = issue.active.filter(
    ({ claim, step }) => claim !== null || chosen.some(({ task }) => isFor(step, task)),
  );
  for (const step of chosen) {
    if (!issue.active.some((active) => isFor(active.step, step.task))) startStep(issue, step);
  }
}

function failureOf(work: Work): string | null {
  const failed = work.tasks.filter((run) => isMissing(run) && run.status === 'failed');
  const reasons = failed.map((run) => `Task ${run.task.id} failed: ${run.error}`);
  return [...reasons, ...(work.failure ? [work.failure] : [])].join('\n') || null;
}

/** Ends a round of work: all that could be done is done and published. */
function conclude(issue: Issue, work: Work): void {
  const failure = failureOf(work);
  work.failure = null;
  if (failure) issue.hold = { kind: 'failed', cause: 'error', reason: failure };
  if (issue.pull) issue.phase = 'in-review';
  else if (!failure) issue.phase = 'completed';
}

function nextOfWork(issue: Issue, work: Work): void {
  const idle = issue.active.length === 0;
  const begin = (kind: 'prepare' | 'update' | 'verify' | 'publish' | 'compact'): void => {
    if (kind !== 'compact') issue.phase = kind === 'verify' || kind === 'publish' ? 'verifying' : 'executing';
    if (idle) startStep(issue, { kind });
  };
  if (issue.active.some(({ step }) => step.kind !== 'task')) return;
  const settled = !work.tasks.some(isOpen) && !work.unpublished && !work.update;
  const revisable = settled || (!work.tasks.some(isOpen) && !work.update && !mayPublish(work));
  if (revisable && work.requests.length > 0 && issue.pull) {
    addRevision(work, work.requests.splice(0));
    Object.assign(work, { prepared: false, failure: null, repairs: 0 });
  }

  if (!work.prepared) begin('prepare');
  else if (work.update) begin('update');
  else if (work.compact) begin('compact');
  else if (work.tasks.some(isOpen)) {
    issue.phase = 'executing';
    startTasks(issue, work);
  } else if (work.unpublished && !work.evidence) begin('verify');
  else if (work.unpublished && mayPublish(work)) begin('publish');
  else if (issue.phase !== 'in-review' || work.unpublished) {
    if (work.unpublished) work.failure ??= 'The new commits fail verification, so they were not pushed.';
    conclude(issue, work);
  }
}

/** Starts whatever the issue's state calls for. */
export function startNextSteps(issue: Issue): void {
  if (issue.hold) return;
  if (awaitsFiling(issue)) {
    if (issue.active.length === 0) startStep(issue, { kind: 'file' });
  } else if (issue.phase === 'planning') {
    const planning = issue.active.some(({ step }) => step.kind === 'plan');
    if (!planning && issue.questions.length === 0) startStep(issue, { kind: 'plan' });
  } else if (issue.work && ['executing', 'verifying', 'in-review'].includes(issue.phase)) {
    nextOfWork(issue, issue.work);
  }
}
