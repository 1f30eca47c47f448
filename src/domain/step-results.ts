import type { StepEvent, StepResult } from '../../schemas/event.ts';
import type { ChangedFile, Evidence } from '../../schemas/evidence.ts';
import type { Execution, Publication, TaskRun } from '../../schemas/execution.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Step } from '../../schemas/job.ts';
import { takeFiled, takeListing } from '../workflows/builtin/listing.ts';
import { propose, type Stamp } from './planning.ts';
import { moveBranch, pullChanged } from './pull-request.ts';
import { applyTaskResult } from './task-results.ts';
import { addRepair, isMissing, runOf } from './tasks.ts';

type Of<K extends StepResult['kind']> = Extract<StepResult, { kind: K }>;

const SUPERSEDED = 'This step was cancelled or taken over.';

function verified(issue: Issue, execution: Execution, evidence: Evidence): void {
  execution.evidence = evidence;
  // With nothing to push, the head is a person's doing: the check reports it, and a repair is theirs to ask for.
  if (evidence.failures.length === 0 || !execution.branchState?.changes.length) return;
  const rounds = issue.policy?.config.repair_rounds ?? 0;
  if (execution.repairs < rounds && execution.failure === null) {
    addRepair(execution, evidence.failures);
    return;
  }
  const items = evidence.failures.map((gap) => gap.item).join('; ');
  execution.failure ??= `The combined change still fails after ${execution.repairs} of ${rounds} repair rounds: ${items}`;
}

export function publicationOf(
  execution: Execution,
  commit: string,
  files: ChangedFile[],
  at: number,
): Publication | null {
  const { branchState, evidence } = execution;
  if (!branchState || !evidence) return null;
  const missing = execution.tasks.filter(isMissing).map((run) => run.task.id);
  const serial = (execution.publication?.serial ?? 0) + 1;
  return { commit, base: branchState.base, target: branchState.target, evidence, files, missing, serial, at };
}

function published(issue: Issue, execution: Execution, result: Of<'published'>, at: number): void {
  const { branchState } = execution;
  if (!branchState) return;
  if (branchState.remoteHead !== result.commit)
    execution.requests = execution.requests.filter(({ source }) => source !== 'ci');
  execution.branchState = { ...branchState, start: result.commit, remoteHead: result.commit, changes: [] };
  execution.touched = result.files.map(({ path }) => path);
  execution.unpublished = false;
  execution.repairs = 0;
  execution.publication = publicationOf(execution, result.commit, result.files, at);
  if (!result.pull) return;
  issue.pull = { ...result.pull, state: 'open' };
  pullChanged(issue, result.pull.number, result.pull.state);
}

function held(issue: Issue, run: TaskRun | undefined, { suspension, progress }: Of<'held'>): void {
  issue.suspension = suspension;
  if (!run) return;
  run.status = 'pending';
  if (!progress) return;
  run.conversation = progress.conversation;
  run.carried = progress.patch === null ? null : { patch: progress.patch, onto: progress.builtOn, finished: false };
}

function applyWorkResult(
  issue: Issue,
  execution: Execution,
  run: TaskRun | undefined,
  result: StepResult,
  at: number,
): void {
  switch (result.kind) {
    case 'prepared':
      issue.policy = result.policy;
      execution.branchState ??= result.branchState;
      execution.prepared = true;
      return;
    case 'task-done':
    case 'task-blocked':
    case 'task-failed':
      if (run) applyTaskResult(issue, execution, run, result, at);
      return;
    case 'updated':
      execution.update = null;
      if (!result.branchState) return;
      execution.branchState = result.branchState;
      execution.evidence = null;
      execution.unpublished ||= result.branchState.remoteHead !== null;
      execution.requests = execution.requests.filter(({ source }) => source !== 'ci');
      return;
    case 'verified':
      verified(issue, execution, result.evidence);
      return;
    case 'published':
      published(issue, execution, result, at);
      return;
    case 'diverged':
      if (execution.branchState) moveBranch(issue, execution, 'diverged', execution.branchState.target);
      return;
    case 'compacted':
      execution.compact = false;
      for (const task of execution.tasks) {
        task.conversation = result.conversations.find(({ id }) => id === task.conversation?.id) ?? task.conversation;
      }
      return;
  }
}

function taskOf({ execution }: Issue, step: Step): TaskRun | undefined {
  return execution && step.kind === 'task' ? runOf(execution, step.task) : undefined;
}

export function applyStepEvent(issue: Issue, event: StepEvent & Stamp): string | null {
  const active = issue.active.find(({ attempt }) => attempt === event.attempt);
  if (!active) return SUPERSEDED;
  const run = taskOf(issue, active.step);
  if (event.type === 'step-started') {
    if (event.fetchedAt < active.fetchedAt) return SUPERSEDED;
    active.lease = event.lease;
    active.fetchedAt = event.fetchedAt;
    if (run)
      Object.assign(run, { status: 'running', attempts: run.attempts + 1, startedAt: run.startedAt ?? event.at });
    return null;
  }
  if (active.lease !== event.lease) return SUPERSEDED;
  issue.active = issue.active.filter((other) => other !== active);
  const { result } = event;
  if (result.kind === 'planned') propose(issue, result, event);
  else if (result.kind === 'listed') takeListing(issue, result, event);
  else if (result.kind === 'filed') takeFiled(issue, result);
  else if (result.kind === 'asked') Object.assign(issue, { policy: result.policy, questions: result.questions });
  else if (result.kind === 'compared') issue.comparison = result.comparison;
  else if (result.kind === 'held') held(issue, run, result);
  else if (issue.execution) applyWorkResult(issue, issue.execution, run, result, event.at);
  return null;
}
