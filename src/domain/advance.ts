import { isDeepStrictEqual } from 'node:util';
import type { IssueEvent } from '../../schemas/event.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Job, StepJob, SyncJob } from '../../schemas/job.ts';
import { actionsRequired, stateOf } from './actions-required.ts';
import { applyExternalEvent, wakeTime } from './external-events.ts';
import { applyCommand } from './issue-commands.ts';
import { isQueued, queueEntry } from './queue/queue-entry.ts';
import { startNextSteps, stepWeights } from './scheduling.ts';
import { applyStepEvent } from './step-results.ts';
import { dateWaits } from './tasks.ts';
import { applyTrainEvent } from './train/membership.ts';
import type { Refusal, Transition } from './transitions.ts';

export interface Advance {
  issue: Issue;
  jobs: Job[];
  refusal: Refusal | null;
}

function apply(issue: Issue, event: IssueEvent): Transition {
  switch (event.type) {
    case 'step-started':
    case 'step-progressed':
    case 'step-finished':
      return applyStepEvent(issue, event);
    case 'train-placed':
    case 'train-bypassed':
    case 'train-outdated':
    case 'train-suspected':
    case 'train-left':
    case 'merge-stopped':
    case 'parents-changed':
      applyTrainEvent(issue, event);
      return issue;
    case 'registered':
    case 'text-edited':
    case 'pull-adopted':
    case 'pull-changed':
    case 'pull-retargeted':
    case 'branch-pushed':
    case 'branch-merged':
    case 'compare-needed':
    case 'placed':
    case 'woken':
      return applyExternalEvent(issue, event);
    default:
      return applyCommand(issue, event);
  }
}

/** The jobs for the issue's active steps past a given attempt. */
export function stepJobs(issue: Issue, afterAttempt: number): StepJob[] {
  const started = issue.active.filter(({ attempt }) => attempt > afterAttempt);
  if (started.length === 0) return [];
  const weigh = stepWeights(issue);
  const { id: issueId, repositoryId } = issue;
  return started.map(({ attempt, step }) => ({
    kind: 'step',
    issueId,
    repositoryId,
    attempt,
    step,
    weight: weigh(step),
  }));
}

/** The job that ends the issue's wait, if it has one with a time. */
export function wakeJobs(issue: Issue): SyncJob[] {
  const at = wakeTime(issue);
  return at === null ? [] : [{ kind: 'wake', issueId: issue.id, repositoryId: issue.repositoryId, at }];
}

/** The backlog's report lists these, whether or not they are in the queue. */
function isResting({ state }: Issue): boolean {
  return state !== 'registered' && state !== 'planning';
}

function syncJobs(before: Issue, issue: Issue, event: IssueEvent): SyncJob[] {
  const { id: issueId, repositoryId } = issue;
  const entry = (of: Issue): unknown => (isQueued(of) ? queueEntry(of) : [isResting(of) && of.state, of.pull?.state]);
  const jobs = wakeTime(before) === wakeTime(issue) ? [] : wakeJobs(issue);
  if (!isDeepStrictEqual(entry(before), entry(issue))) jobs.push({ kind: 'queue', repositoryId });
  const replied = new Set(before.inquiries.filter(({ reply }) => reply).map(({ key }) => key));
  for (const { key, reply, thread } of issue.inquiries) {
    if (reply && thread !== null && !replied.has(key)) jobs.push({ kind: 'answer', issueId, key });
  }
  if (issue.number === null || issue.phase === 'registered') return jobs;

  jobs.push({ kind: 'report', issueId });
  // A check for the train or an inquiry counts as an attempt, but gives no new reason to call a person.
  if (['train-placed', 'ask', 'amend'].includes(event.type)) return jobs;
  const announced = new Set(actionsRequired(before).map(({ key }) => key));
  const fresh = actionsRequired(issue).filter(({ key }) => !announced.has(key));
  return [...jobs, ...fresh.map(({ key }): SyncJob => ({ kind: 'notify', issueId, key }))];
}

/** Every decision about one issue. It does no I/O and reads no clock. */
export function advance(before: Issue, event: IssueEvent): Advance {
  const applied = apply(structuredClone(before), event);
  if (typeof applied === 'string') return { issue: before, jobs: [], refusal: applied };

  const issue = startNextSteps(applied);
  dateWaits(issue, event.at);
  issue.state = stateOf(issue);
  if (isDeepStrictEqual(issue, before)) return { issue: before, jobs: [], refusal: null };
  issue.updatedAt = event.at;
  return { issue, jobs: [...stepJobs(issue, before.attempts), ...syncJobs(before, issue, event)], refusal: null };
}
