import type { News } from '../../schemas/event.ts';
import type { Issue } from '../../schemas/issue.ts';
import { type Stamp, takeSnapshot } from './planning.ts';
import { adopt, moveBranch, pullChanged, yieldToPush } from './pull-request.ts';
import { startStep } from './steps.ts';

function place(issue: Issue, { placement, parent }: Extract<News, { type: 'placed' }>): void {
  const { work, policy } = issue;
  if (!work || !policy) return;
  if (issue.phase === 'queued') {
    // A paused issue is placed anew when it resumes, since the queue will have moved by then.
    if (issue.hold) return;
    issue.placement = placement;
    if (placement?.kind === 'go') issue.phase = 'executing';
  }
  if (placement?.kind !== 'go') return;
  const moved = work.stackOn !== placement.stackOn || work.parent?.head !== parent?.head;
  const begun = work.line !== null || issue.active.length > 0;
  issue.placement = placement;
  work.stackOn = placement.stackOn;
  work.parent = parent;
  if (moved && begun) moveBranch(issue, work, 'restack', parent?.branch ?? policy.baseBranch);
}

function branchPushed(issue: Issue, head: string): void {
  const { work } = issue;
  if (!work?.line || issue.phase === 'completed' || head === work.line.remoteHead) return;
  if (issue.hold?.kind === 'failed') yieldToPush(work);
  moveBranch(issue, work, 'diverged', work.line.target);
}

export function applyNews(issue: Issue, news: News & Stamp): void {
  switch (news.type) {
    case 'registered':
      takeSnapshot(issue, issue.snapshot);
      return;
    case 'text-edited':
      issue.textChanged = news.title !== issue.snapshot.title || news.body !== issue.snapshot.body;
      return;
    case 'pull-adopted':
      adopt(issue, news.pull, news.branch, news.target, news.at);
      return;
    case 'pull-changed':
      pullChanged(issue, news.number, news.state);
      return;
    case 'branch-pushed':
      branchPushed(issue, news.head);
      return;
    case 'placed':
      place(issue, news);
      return;
    case 'compare-needed':
      if (issue.phase === 'queued' && !issue.hold && !issue.comparison && issue.active.length === 0) {
        startStep(issue, { kind: 'compare', peers: news.peers });
      }
      return;
  }
}
