import type { ResultOf, Stamp, StepEvent, StepResult } from '../../schemas/event.ts';
import type { ChangedFile, Evidence } from '../../schemas/evidence.ts';
import type { Execution, Publication, TaskRun } from '../../schemas/execution.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Step } from '../../schemas/job.ts';
import { applyInquiryResult } from './issue-commands.ts';
import { propose, takeConclusion } from './planning.ts';
import { isSound, moveBranch, noteEdit, pullChanged } from './pull-request.ts';
import { applyTaskResult, saveProgress } from './task-results.ts';
import { addRepair, dropSteps, hasUnpublished, isMissing, pending, runOf } from './tasks.ts';
import { misfits, setAside, takePlace } from './train/membership.ts';
import { isRecheck } from './train/readiness.ts';
import { commitsOf, enter, type Transition, unverified, upToDate } from './transitions.ts';
import { takeFiled, takeReport } from './workflow-reports.ts';

const SUPERSEDED = 'This step was cancelled or taken over.';

function prepared(issue: Issue, execution: Execution, { policy }: ResultOf<'prepared'>): void {
  issue.policy = policy;
  execution.prepared = true;
  if (execution.branchState) return;
  const { commit } = policy;
  const target = execution.update?.target ?? policy.baseBranch;
  execution.branchState = upToDate({ target, base: commit, start: commit, changes: [], remoteHead: null });
  execution.baseCommit = commit;
}

function updated(execution: Execution, { commits, foundation }: ResultOf<'updated'>): void {
  execution.update = null;
  if (foundation) {
    execution.parents = foundation.parents;
    execution.baseCommit = foundation.baseCommit;
  }
  if (!commits) return;
  if (commits.remoteHead !== execution.branchState?.remoteHead) noteEdit(execution);
  execution.branchState = hasUnpublished(execution) || commits.remoteHead ? unverified(commits) : upToDate(commits);
  execution.requests = execution.requests.filter(({ source }) => source !== 'ci');
}

function verified(issue: Issue, execution: Execution, evidence: Evidence, at: number): void {
  const { branchState } = execution;
  if (!branchState) return;
  execution.branchState = { ...commitsOf(branchState), status: 'verified', evidence, at };
  dropSteps(issue, ({ step }) => isRecheck(step));
  // With nothing to push, the head is a person's doing: the check reports it, and a repair is theirs to ask for.
  if (evidence.failures.length === 0 || branchState.changes.length === 0) return;

  const rounds = issue.policy?.config.repair_rounds ?? 0;
  if (execution.repairs < rounds && execution.failure === null) {
    addRepair(execution, evidence.failures);
    return;
  }
  const items = evidence.failures.map((failure) => failure.item).join('; ');
  execution.failure ??= `The combined change still fails after ${execution.repairs} of ${rounds} repair rounds: ${items}`;
}

export function publicationOf(
  { branchState, tasks, publication }: Execution,
  { commit, files, changeId = '' }: { commit: string; files: ChangedFile[]; changeId?: string },
  at: number,
): Publication | null {
  if (branchState?.status !== 'verified') return null;
  const { base, target, evidence } = branchState;
  const missing = tasks.filter(isMissing).map((run) => run.task.id);
  // The first release stored no id, and a mere move must not look like an edit.
  const isMoved =
    publication?.changeId === '' &&
    branchState.changes.length > 0 &&
    branchState.changes.every(({ restated }) => restated);
  return {
    commit,
    base,
    target,
    changeId: isMoved ? '' : changeId,
    evidence,
    files,
    missing,
    serial: (publication?.serial ?? 0) + 1,
    at,
  };
}

function published(issue: Issue, execution: Execution, result: ResultOf<'published'>, at: number): Issue {
  const { branchState, train } = execution;
  const publication = publicationOf(execution, result, at);
  if (!branchState || !publication) return issue;
  if (branchState.remoteHead !== result.commit) {
    execution.requests = execution.requests.filter(({ source }) => source !== 'ci');
  }
  execution.branchState = upToDate({ ...branchState, start: result.commit, remoteHead: result.commit, changes: [] });
  execution.touched = result.files.map(({ path }) => path);
  execution.repairs = 0;
  execution.publication = publication;
  if (!isSound(publication) && train.status !== 'out') execution.train = { status: 'out', exempt: null };
  dropSteps(issue, ({ step }) => isRecheck(step));
  if (!result.pull) return issue;
  issue.pull = { ...result.pull, state: 'open' };
  return pullChanged(issue, result.pull);
}

/** A person's pause outranks every other suspension, and a wait gives way to any that needs a person. */
function suspended(issue: Issue, run: TaskRun | undefined, { suspension, progress }: ResultOf<'suspended'>): void {
  const current = issue.suspension;
  if (!current || current.kind === 'waiting') issue.suspension = suspension;
  dropSteps(issue, ({ lease, step }) => lease === null && !isRecheck(step));
  if (!run) return;
  run.state = pending();
  if (suspension.kind === 'waiting' || suspension.cause === 'model' || suspension.cause === 'environment')
    run.attempts--;
  if (progress) saveProgress(run, progress);
}

function applyExecutionResult(issue: Issue, execution: Execution, step: Step, result: StepResult, at: number): Issue {
  switch (result.kind) {
    case 'prepared':
      prepared(issue, execution, result);
      break;
    case 'task-done':
    case 'task-blocked':
    case 'task-failed': {
      const run = taskOf(issue, step);
      if (run) applyTaskResult(issue, execution, run, result, at);
      break;
    }
    case 'updated':
      updated(execution, result);
      break;
    case 'verified':
      verified(issue, execution, result.evidence, at);
      break;
    case 'fits':
      takePlace(execution, result.test, at);
      break;
    case 'misfits':
      if (step.kind === 'integrate') misfits(issue, execution, result, step.place);
      break;
    case 'published':
      return published(issue, execution, result, at);
    case 'diverged':
      moveBranch(issue, execution, 'diverged');
      break;
    case 'outdated':
      moveBranch(issue, execution, 'conflict');
      break;
    case 'compacted':
      execution.compact = false;
      for (const run of execution.tasks) {
        run.conversation = result.conversations.find(({ id }) => id === run.conversation?.id) ?? run.conversation;
      }
      break;
  }
  return issue;
}

function applyResult(issue: Issue, step: Step, result: StepResult, by: Stamp): Issue {
  const { execution } = issue;
  if (step.kind === 'ask') return applyInquiryResult(issue, step.key, result, by.at);
  switch (result.kind) {
    case 'concluded':
      return takeConclusion(issue, result);
    case 'planned':
      return propose(issue, result, by);
    case 'listed':
      return takeReport(issue, result, by);
    case 'initialised':
      return enter({ ...issue, initResult: result.initResult }, { phase: 'completed', execution });
    case 'ran-bare':
      return enter({ ...issue, bareResult: result.bareResult }, { phase: 'completed', execution });
    case 'filed':
      return takeFiled(issue, result);
    case 'asked':
      return enter({ ...issue, policy: result.policy }, { phase: 'planning', execution, questions: result.questions });
    case 'compared':
      return { ...issue, comparison: result.comparison };
    case 'suspended':
      suspended(issue, taskOf(issue, step), result);
      if (execution && isRecheck(step)) setAside(execution, 'It could not be checked on the present base.');
      return issue;
    default:
      return execution ? applyExecutionResult(issue, execution, step, result, by.at) : issue;
  }
}

function taskOf({ execution }: Issue, step: Step): TaskRun | undefined {
  return execution && step.kind === 'task' ? runOf(execution, step.task) : undefined;
}

export function applyStepEvent(issue: Issue, event: StepEvent & Stamp): Transition {
  const active = issue.active.find(({ attempt }) => attempt === event.attempt);
  if (!active) return SUPERSEDED;
  const run = taskOf(issue, active.step);

  if (event.type === 'step-started') {
    if (event.fetchedAt < active.fetchedAt) return SUPERSEDED;
    active.lease = event.lease;
    active.fetchedAt = event.fetchedAt;
    if (!run) return issue;
    run.state = { status: 'running' };
    run.attempts++;
    run.startedAt ??= event.at;
    return issue;
  }

  if (active.lease !== event.lease) return SUPERSEDED;
  if (event.type === 'step-progressed') {
    if (run) saveProgress(run, event.progress, event.rival);
    return issue;
  }
  issue.active = issue.active.filter((other) => other !== active);
  return applyResult(issue, active.step, event.result, event);
}
