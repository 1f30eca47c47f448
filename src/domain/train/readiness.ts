import type { Execution } from '../../../schemas/execution.ts';
import type { Issue } from '../../../schemas/issue.ts';
import type { Step } from '../../../schemas/job.ts';
import { isInquiry } from '../inquiries.ts';
import { hasUnpublished, isMissing, isOpen } from '../tasks.ts';

/** A check of the published head, which runs beside whatever else the issue does. */
export function isRecheck(step: Step): boolean {
  return step.kind === 'integrate' && step.place.head === 'published';
}

/** Its branch is about to change. */
export function isChanging(execution: Execution): boolean {
  return execution.update !== null || hasUnpublished(execution) || execution.tasks.some(isOpen);
}

/** A head that passed by itself is pushed only once it has passed in the train. */
export function lacksPlace({ execution, adopted }: Issue): boolean {
  const branchState = execution?.branchState;
  if (adopted || !execution || branchState?.status !== 'verified') return false;
  const { evidence } = branchState;
  if (evidence.failures.length > 0 || execution.tasks.some(isMissing)) return false;
  const { train } = execution;
  if (train.status === 'member') return train.test.subject !== evidence.tree;
  return train.status !== 'out' || train.exempt !== evidence.tree;
}

/** Nothing but its place in the train keeps it from being published. */
export function awaitsPlace(issue: Issue): boolean {
  const { execution, phase, suspension, active } = issue;
  if (phase !== 'verifying' || suspension || execution.update || execution.train.status === 'blocked') return false;
  return lacksPlace(issue) && active.every(({ step }) => step.kind === 'integrate' || isInquiry(step));
}
