import type { ExternalEvent, Stamp } from '../../schemas/event.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Placement } from '../../schemas/queue.ts';
import { isInquiry } from './inquiries.ts';
import { takeSnapshot } from './planning.ts';
import {
  adopt,
  giveUpUnfilledPlace,
  moveBranch,
  noteEdit,
  pullChanged,
  pullRetargeted,
  yieldToPush,
} from './pull-request.ts';
import { startStep } from './scheduling.ts';
import { enter } from './transitions.ts';

function place(issue: Issue, placement: Placement | null): Issue {
  // A suspended issue is placed anew when it resumes, since the queue will have moved by then.
  if (issue.phase !== 'queued' || issue.suspension) return issue;
  const { execution } = issue;
  if (placement?.kind !== 'go') return enter(issue, { phase: 'queued', execution, placement });
  execution.parents = placement.parents.map((id) => ({ id, changeId: '' }));
  if (execution.parents.length > 0) execution.update = { reason: 'restack', target: null };
  return enter(issue, { phase: 'executing', execution });
}

function branchPushed(issue: Issue, head: string): void {
  const { execution } = issue;
  if (!execution?.branchState || issue.phase === 'completed' || head === execution.branchState.remoteHead) return;
  noteEdit(execution);
  if (issue.suspension?.kind === 'failed') yieldToPush(execution);
  moveBranch(issue, execution, 'diverged');
}

/** When Swell takes the issue up again by itself; null if it does not. */
export function wakeTime({ suspension }: Issue): number | null {
  return (suspension && 'until' in suspension && suspension.until) || null;
}

export function liftSuspension(issue: Issue): Issue {
  issue.suspension = null;
  if (issue.execution) giveUpUnfilledPlace(issue.execution);
  return issue.phase === 'queued' ? enter(issue, { phase: 'queued', execution: issue.execution }) : issue;
}

export function applyExternalEvent(issue: Issue, event: ExternalEvent & Stamp): Issue {
  switch (event.type) {
    case 'registered':
      takeSnapshot(issue, issue.snapshot);
      return issue;
    case 'text-edited':
      issue.textChanged = event.title !== issue.snapshot.title || event.body !== issue.snapshot.body;
      return issue;
    case 'pull-adopted':
      return adopt(issue, event);
    case 'pull-changed':
      return pullChanged(issue, event);
    case 'pull-retargeted':
      return pullRetargeted(issue);
    case 'branch-pushed':
      branchPushed(issue, event.head);
      return issue;
    case 'branch-merged':
      if (issue.execution) issue.execution.mergedCommit = issue.execution.publication?.commit ?? null;
      return issue;
    case 'placed':
      return place(issue, event.placement);
    case 'compare-needed':
      if (
        issue.phase === 'queued' &&
        !issue.suspension &&
        !issue.comparison &&
        issue.active.every(({ step }) => isInquiry(step))
      ) {
        startStep(issue, { kind: 'compare', peers: event.peers });
      }
      return issue;
    case 'woken': {
      const due = wakeTime(issue);
      return due !== null && (event.early || due <= event.at) ? liftSuspension(issue) : issue;
    }
  }
}
