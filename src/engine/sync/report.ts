import { setTimeout as delay } from 'node:timers/promises';
import type { IssueState } from '../../../schemas/issue.ts';
import type { Services } from '../services.ts';
import {
  reportCheck,
  reportCompletion,
  reportPullBody,
  reportPullExtras,
  reportReplies,
} from './report/publication.ts';
import { outdatedSince, reportComment, reportLabel } from './report/status.ts';
import { loadTarget, loggingRefusal, type Target } from './report/target.ts';

/** At GitHub's spacing this is one edit in 10 s. */
const SPACINGS_BETWEEN_PROGRESS = 10;
/** Events come in groups, as when one task ends and the next starts. One look serves a group. */
const SETTLE_MS = 150;
const IN_PROGRESS: IssueState[] = ['planning', 'queued', 'executing', 'verifying'];
/** The check comes first, since a merge may be waiting for it. */
const PARTS = [
  reportCheck,
  reportComment,
  reportLabel,
  reportReplies,
  reportPullBody,
  reportPullExtras,
  reportCompletion,
];

async function progressDueIn({ settings }: Services, target: Target): Promise<number> {
  const writtenAt = IN_PROGRESS.includes(target.issue.state) ? await outdatedSince(target) : null;
  if (writtenAt !== null && target.client.pace.isBusy) return Number.POSITIVE_INFINITY;
  return writtenAt === null ? 0 : writtenAt + settings.writeSpacingMs * SPACINGS_BETWEEN_PROGRESS - Date.now();
}

/**
 * Lets a burst of progress collapse into one edit. Whatever a person waits for ends the wait at once, and so does a drain.
 * Null when there is nothing to write now: in a busy hour, mere progress is not shown.
 */
async function afterBurst(services: Services, issueId: string): Promise<Target | null> {
  const { store, draining } = services;
  let wake = (): void => {};
  const onDrain = (): void => wake();
  draining?.addEventListener('abort', onDrain);
  const unsubscribe = store.subscribe((signal) => {
    if (signal.kind === 'issue' && signal.issueId === issueId) wake();
  });
  try {
    for (;;) {
      const woken = new Promise<void>((resolve) => {
        wake = resolve;
      });
      const target = await loadTarget(services, issueId);
      const waitMs = target ? await progressDueIn(services, target) : 0;
      if (!target || waitMs <= 0) return target;
      await loggingRefusal(services, issueId, () => reportCheck(target));
      if (target.client.pace.isBusy) return null;
      if (draining?.aborted) return target;
      const timer = setTimeout(wake, waitMs);
      await woken;
      clearTimeout(timer);
      await delay(SETTLE_MS);
    }
  } finally {
    unsubscribe();
    draining?.removeEventListener('abort', onDrain);
  }
}

/** Brings GitHub up to date with the stored issue, and writes only what differs from the last time. */
export async function report(services: Services, issueId: string): Promise<void> {
  const target = await afterBurst(services, issueId);
  if (!target) return;
  for (const part of PARTS) await loggingRefusal(services, issueId, () => part(target));
}
