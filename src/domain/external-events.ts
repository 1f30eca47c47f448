import type { ExternalEvent } from '../../schemas/event.ts';
import type { Issue } from '../../schemas/issue.ts';
import { type Stamp, takeSnapshot } from './planning.ts';
import { adopt, moveBranch, pullChanged, yieldToPush } from './pull-request.ts';
import { startStep } from './scheduling.ts';

function place(issue: Issue, { placement, parent }: Extract<ExternalEvent, { type: 'placed' }>): void {
  const { execution, policy } = issue;
  if (!execution || !policy) return;
  if (issue.phase === 'queued') {
    // A paused issue is placed anew when it resumes, since the queue will have moved by then.
    if (issue.suspension) return;
    issue.placement = placement;
    if (placement?.kind === 'go') issue.phase = 'executing';
  }
  if (placement?.kind !== 'go') return;
  const moved = execution.stackOn !== placement.stackOn || execution.parent?.head !== parent?.head;
  const begun = execution.branchState !== null || issue.active.length > 0;
  issue.placement = placement;
  execution.stackOn = placement.stackOn;
  execution.parent = parent;
  if (moved && begun) moveBranch(issue, execution, 'restack', parent?.branch ?? policy.baseBranch);
}

function branchPushed(issue: Issue, head: string): void {
  const { execution } = issue;
  if (!execution?.branchState || issue.phase === 'completed' || head === execution.branchState.remoteHead) return;
  if (issue.suspension?.kind === 'failed') yieldToPush(execution);
  moveBranch(issue, execution, 'diverged', execution.branchState.target);
}

export function applyExternalEvent(issue: Issue, event: ExternalEvent & Stamp): void {
  switch (event.type) {
    case 'registered':
      takeSnapshot(issue, issue.snapshot);
      return;
    case 'text-edited':
      issue.textChanged = event.title !== issue.snapshot.title || event.body !== issue.snapshot.body;
      return;
    case 'pull-adopted':
      adopt(issue, event.pull, event.branch, event.target, event.at);
      return;
    case 'pull-changed':
      pullChanged(issue, event.number, event.state);
      return;
    case 'branch-pushed':
      branchPushed(issue, event.head);
      return;
    case 'placed':
      place(issue, event);
      return;
    case 'compare-needed':
      if (issue.phase === 'queued' && !issue.suspension && !issue.comparison && issue.active.length === 0) {
        startStep(issue, { kind: 'compare', peers: event.peers });
      }
      return;
  }
}
