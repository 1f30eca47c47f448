import type { Issue } from '../../schemas/issue.ts';
import type { Job } from '../../schemas/job.ts';
import { actionsRequired } from './actions-required.ts';
import { stepJobs, wakeJobs } from './advance.ts';
import { wakeTime } from './external-events.ts';
import { isQueued } from './queue/queue-entry.ts';
import { awaitsPlace, isChanging } from './train/readiness.ts';

/** What an issue waits for. `queue` is its repository's sync job, or through that another issue. */
export type Awaited = 'nothing' | 'job' | 'time' | 'queue' | 'person';

/**
 * The invariant: an issue that is not finished has a job, a time at which it wakes, a place in the queue or the train
 * to wait for, or a question to a person that is on show. Null is an issue that has none of them, and so has stalled.
 */
export function awaitedBy(issue: Issue): Awaited | null {
  const { phase, suspension, execution } = issue;
  if (issue.active.length > 0) return 'job';
  if (wakeTime(issue) !== null) return 'time';
  if (suspension) return suspension.kind === 'cancelled' ? 'nothing' : 'person';
  if (phase === 'registered' || phase === 'completed') return 'nothing';
  // The revision limit is on show for good, and excuses nothing else.
  if (phase === 'planned' || actionsRequired(issue).some(({ kind }) => kind !== 'revision-limit')) return 'person';
  const blocked = phase === 'verifying' && execution.train.status === 'blocked';
  if (phase === 'queued' || blocked || awaitsPlace(issue)) return isQueued(issue) ? 'queue' : null;
  const reviewable = phase === 'in-review' && issue.pull?.state === 'open';
  return reviewable && !isChanging(execution) && execution.requests.length === 0 ? 'person' : null;
}

/** The jobs that must be in the job queue for the issue to go on. */
export function owedJobs(issue: Issue): Job[] {
  return [...stepJobs(issue, 0), ...wakeJobs(issue)];
}
