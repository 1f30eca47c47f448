import { z } from 'zod';
import { holdsCommand } from '../src/intake/commands.ts';
import type { Inbox } from './inbox.ts';
import { Account, SubjectPayload, Text, Timestamp } from './payload.ts';

const Created = z.object({
  issue: SubjectPayload,
  comment: z.object({ id: z.number(), body: Text, created_at: Timestamp }),
});
const Deleted = z.object({ issue: z.object({ number: z.int() }), comment: z.object({ user: Account.nullable() }) });

/** An edit gives no command: anyone with write access can change anyone's comment. */
export function handleComments(inbox: Inbox): void {
  inbox.on('issue_comment.created', Created, async ({ issue: subject, comment: { id, body, created_at } }, lookup) => {
    if (lookup.fromBot) return null;
    const matters = holdsCommand(body) || (await lookup.isFollowed(subject.number));
    return matters ? { kind: 'comment', subject, id, body, at: created_at } : null;
  });

  inbox.on('issue_comment.deleted', Deleted, async ({ issue: { number }, comment }, lookup) =>
    comment.user?.type === 'Bot' && (await lookup.isFollowed(number)) ? { kind: 'bot-comment-deleted', number } : null,
  );
}
