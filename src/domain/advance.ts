import { isDeepStrictEqual } from 'node:util';
import type { IssueEvent } from '../../schemas/event.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Job, StepJob, SyncJob } from '../../schemas/job.ts';
import { actionsRequired, stateOf } from './actions-required.ts';
import { applyExternalEvent } from './external-events.ts';
import { applyCommand, type Refusal } from './issue-commands.ts';
import { isQueued, queueEntry } from './queue/entry.ts';
import { startNextSteps, stepWeights } from './scheduling.ts';
import { applyStepEvent } from './step-results.ts';

export interface Advance {
  issue: Issue;
  jobs: Job[];
  refusal: Refusal;
}

function apply(issue: Issue, event: IssueEvent): Refusal {
  switch (event.type) {
    case 'step-started':
    case 'step-finished':
      return applyStepEvent(issue, event);
    case 'registered':
    case 'text-edited':
    case 'pull-adopted':
    case 'pull-changed':
    case 'branch-pushed':
    case 'compare-needed':
    case 'placed':
      applyExternalEvent(issue, event);
      return null;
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

function syncJobs(before: Issue, issue: Issue): SyncJob[] {
  const { id: issueId, repositoryId } = issue;
  const entry = (of: Issue): unknown => (isQueued(of) ? queueEntry(of) : [of.phase === 'completed', of.pull?.state]);
  const list: SyncJob[] = isDeepStrictEqual(entry(before), entry(issue)) ? [] : [{ kind: 'queue', repositoryId }];
  if (issue.number === null || issue.phase === 'registered') return list;
  list.push({ kind: 'report', issueId });
  // The base may have moved while the work was done.
  if (issue.phase === 'in-review' && before.phase !== 'in-review') list.push({ kind: 'watch', repositoryId });
  const announced = new Set(actionsRequired(before).map(({ key }) => key));
  for (const call of actionsRequired(issue))
    if (!announced.has(call.key)) list.push({ kind: 'notify', issueId, ...call });
  return list;
}

/** Every decision about one issue. It does no I/O and reads no clock. */
export function advance(before: Issue, event: IssueEvent): Advance {
  const issue = structuredClone(before);
  const refusal = apply(issue, event);
  if (refusal) return { issue: before, jobs: [], refusal };
  startNextSteps(issue);
  issue.state = stateOf(issue);
  if (isDeepStrictEqual(issue, before)) return { issue: before, jobs: [], refusal: null };
  issue.updatedAt = event.at;
  return { issue, jobs: [...stepJobs(issue, before.attempts), ...syncJobs(before, issue)], refusal: null };
}
