import { z } from 'zod';
import { holdsCommand } from '../src/intake/commands.ts';
import type { Inbox } from './inbox.ts';
import { SubjectPayload, Text, Timestamp } from './payload.ts';

const Changed = z.object({ pull_request: z.object({ number: z.int() }) });
const Reviewed = z.object({
  pull_request: SubjectPayload,
  review: z.object({ id: z.number(), body: Text, state: z.string(), submitted_at: Timestamp }),
});
const Commented = z.object({
  pull_request: SubjectPayload,
  comment: z.object({ id: z.number(), body: Text, created_at: Timestamp }),
});

/** A pull request of Swell's can be heard of before it is recorded, so any live branch is reason to listen. */
export function handlePulls(inbox: Inbox): void {
  inbox.on(['pull_request.closed', 'pull_request.reopened'], Changed, async ({ pull_request: { number } }, lookup) => {
    const matters = (await lookup.isFollowed(number)) || (await lookup.hasLiveBranch());
    return matters ? { kind: 'pull-closed-or-reopened', number } : null;
  });

  inbox.on('pull_request_review.submitted', Reviewed, async ({ pull_request: subject, review }, lookup) => {
    if (lookup.fromBot) return null;
    const { id, body, submitted_at: at } = review;
    const requestsChanges = review.state.toLowerCase() === 'changes_requested';
    const matters = holdsCommand(body) || (requestsChanges && (await lookup.hasLiveBranch()));
    return matters ? { kind: 'review', subject, id, body, at, requestsChanges } : null;
  });

  inbox.on('pull_request_review_comment.created', Commented, async ({ pull_request: subject, comment }, lookup) => {
    if (lookup.fromBot) return null;
    const { id, body, created_at: at } = comment;
    const matters = holdsCommand(body) || (await lookup.isFollowed(subject.number));
    return matters ? { kind: 'review-comment', subject, id, body, at } : null;
  });
}
