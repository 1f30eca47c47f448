import { z } from 'zod';
import type { Inbox } from './inbox.ts';

const BRANCH_PREFIX = 'refs/heads/';
const Pushed = z.object({ ref: z.string(), after: z.string(), deleted: z.boolean().default(false) });

/** A bot's push counts: a formatter or a merge queue moves a branch as a person does. */
export function handlePushes(inbox: Inbox): void {
  inbox.on('push', Pushed, async ({ ref, after, deleted }, lookup) => {
    if (deleted || !ref.startsWith(BRANCH_PREFIX) || !(await lookup.hasLiveBranch())) return null;
    return { kind: 'push', branch: ref.slice(BRANCH_PREFIX.length), head: after };
  });
}
