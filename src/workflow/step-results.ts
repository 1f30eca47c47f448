import type { StepEvent, StepResult } from '../../schemas/event.ts';
import type { ChangedFile, Evidence } from '../../schemas/evidence.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Step } from '../../schemas/job.ts';
import type { Publication, TaskRun, Work } from '../../schemas/work.ts';
import { takeFiled, takeListing } from './builtin/listing.ts';
import { propose, type Stamp } from './planning.ts';
import { moveBranch, pullChanged } from './pull-request.ts';
import { applyTaskResult } from './task-results.ts';
import { addRepair, isMissing, runOf } from './tasks.ts';

type Of<K extends StepResult['kind']> = Extract<StepResult, { kind: K }>;

const SUPERSEDED = 'This step was cancelled or taken over.';

function verified(issue: Issue, work: Work, evidence: Evidence): void {
  work.evidence = evidence;
  // With nothing to push, the head is a person's doing: the check reports it, and a repair is theirs to ask for.
  if (evidence.gaps.length === 0 || !work.line?.changes.length) return;
  const rounds = issue.policy?.config.repair_rounds ?? 0;
  if (work.repairs < rounds && work.failure === null) {
    addRepair(work, evidence.gaps);
    return;
  }
  const items = evidence.gaps.map((gap) => gap.item).join('; ');
  work.failure ??= `The combined change still fails after ${work.repairs} of ${rounds} repair rounds: ${items}`;
}

export function publicationOf(work: Work, commit: string, files: ChangedFile[], at: number): Publication | null {
  const { line, evidence } = work;
  if (!line || !evidence) return null;
  const missing = work.tasks.filter(isMissing).map((run) => run.task.id);
  const serial = (work.publication?.serial ?? 0) + 1;
  return { commit, base: line.base, target: line.target, evidence, files, missing, serial, at };
}

function published(issue: Issue, work: Work, result: Of<'published'>, at: number): void {
  const { line } = work;
  if (!line) return;
  if (line.remoteHead !== result.commit) work.requests = work.requests.filter(({ source }) => source !== 'ci');
  work.line = { ...line, start: result.commit, remoteHead: result.commit, changes: [] };
  work.touched = result.files.map(({ path }) => path);
  work.unpublished = false;
  work.repairs = 0;
  work.publication = publicationOf(work, result.commit, result.files, at);
  if (!result.pull) return;
  issue.pull = { ...result.pull, state: 'open' };
  pullChanged(issue, result.pull.number, result.pull.state);
}

function held(issue: Issue, run: TaskRun | undefined, { hold, progress }: Of<'held'>): void {
  issue.hold = hold;
  if (!run) return;
  run.status = 'pending';
  if (!progress) return;
  run.conversation = progress.conversation;
  run.carried = progress.patch === null ? null : { patch: progress.patch, onto: progress.builtOn, finished: false };
}

function applyWorkResult(issue: Issue, work: Work, run: TaskRun | undefined, result: StepResult, at: number): void {
  switch (result.kind) {
    case 'prepared':
      issue.policy = result.policy;
      work.line ??= result.line;
      work.prepared = true;
      return;
    case 'task-done':
    case 'task-blocked':
    case 'task-failed':
      if (run) applyTaskResult(issue, work, run, result, at);
      return;
    case 'updated':
      work.update = null;
      if (!result.line) return;
      work.line = result.line;
      work.evidence = null;
      work.unpublished ||= result.line.remoteHead !== null;
      work.requests = work.requests.filter(({ source }) => source !== 'ci');
      return;
    case 'verified':
      verified(issue, work, result.evidence);
      return;
    case 'published':
      published(issue, work, result, at);
      return;
    case 'diverged':
      if (work.line) moveBranch(issue, work, 'diverged', work.line.target);
      return;
    case 'compacted':
      work.compact = false;
      for (const task of work.tasks) {
        task.conversation = result.conversations.find(({ id }) => id === task.conversation?.id) ?? task.conversation;
      }
      return;
  }
}

function taskOf({ work }: Issue, step: Step): TaskRun | undefined {
  return work && step.kind === 'task' ? runOf(work, step.task) : undefined;
}

export function applyStepEvent(issue: Issue, event: StepEvent & Stamp): string | null {
  const active = issue.active.find(({ attempt }) => attempt === event.attempt);
  if (!active) return SUPERSEDED;
  const run = taskOf(issue, active.step);
  if (event.type === 'step-started') {
    if (event.fetchedAt < active.fetchedAt) return SUPERSEDED;
    active.claim = event.claim;
    active.fetchedAt = event.fetchedAt;
    if (run)
      Object.assign(run, { status: 'running', attempts: run.attempts + 1, startedAt: run.startedAt ?? event.at });
    return null;
  }
  if (active.claim !== event.claim) return SUPERSEDED;
  issue.active = issue.active.filter((other) => other !== active);
  const { result } = event;
  if (result.kind === 'planned') propose(issue, result, event);
  else if (result.kind === 'listed') takeListing(issue, result, event);
  else if (result.kind === 'filed') takeFiled(issue, result);
  else if (result.kind === 'asked') Object.assign(issue, { policy: result.policy, questions: result.questions });
  else if (result.kind === 'compared') issue.comparison = result.comparison;
  else if (result.kind === 'held') held(issue, run, result);
  else if (issue.work) applyWorkResult(issue, issue.work, run, result, event.at);
  return null;
}
