import { createHash } from 'node:crypto';
import { z } from 'zod';
import { editComment, ensureComment } from '../../../github/issue-comments.ts';
import { addLabel, ensureLabel, readIssue, removeLabel } from '../../../github/issues-api.ts';
import { statusMarker } from '../../../render/markers.ts';
import { LABELS, stateLabel } from '../../../render/state-labels.ts';
import { statusComment } from '../../../render/status-comment.ts';
import { forgetLastWrite, readLastWrite, saveLastWrite } from '../../../store/github-writes.ts';
import type { Db } from '../../../store/tables.ts';
import { reconcile, type Target } from './target.ts';

/** `digest` is null while an edit is on its way. */
const Written = z.object({ id: z.number(), digest: z.string().nullable(), at: z.number() });
const STATE_LABELS = LABELS.filter(({ name }) => name.startsWith('swell:') && name !== 'swell:auto');

function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('base64');
}

/** Null before the comment is written. */
export async function findStatusCommentId(db: Db, issueId: string): Promise<number | null> {
  return (await readLastWrite(db, issueId, 'comment', Written))?.id ?? null;
}

/** The next report looks for the comment, and posts it anew if it is gone. */
export function forgetStatusComment(db: Db, issueId: string): Promise<void> {
  return forgetLastWrite(db, issueId, 'comment');
}

/** When the comment was last written, if it has to be edited now; else null. */
export async function outdatedSince({ db, issue, view }: Target): Promise<number | null> {
  const written = await readLastWrite(db, issue.id, 'comment', Written);
  return written && written.digest !== digestOf(statusComment(view)) ? written.at : null;
}

export async function reportComment({ db, client, number, issue, view }: Target): Promise<void> {
  const body = statusComment(view);
  const digest = digestOf(body);
  const written = await readLastWrite(db, issue.id, 'comment', Written);
  if (written?.digest === digest) return;
  if (written) {
    await saveLastWrite(db, issue.id, 'comment', { ...written, digest: null });
    if (await editComment(client, written.id, body))
      return saveLastWrite(db, issue.id, 'comment', { ...written, digest, at: Date.now() });
    // It was not the comment that went, but the whole issue.
    if (!(await readIssue(client, number))) return;
  }
  const comment = await ensureComment(client, number, body, (text) => text.startsWith(statusMarker));
  if (comment.body !== body) await editComment(client, comment.id, body);
  await saveLastWrite(db, issue.id, 'comment', { id: comment.id, digest, at: Date.now() });
}

export async function reportLabel(target: Target): Promise<void> {
  const { client, number, issue } = target;
  if (issue.adopted) return;
  const wanted = STATE_LABELS.find(({ name }) => name === stateLabel(issue));
  await reconcile(target, 'label', wanted?.name ?? '', async () => {
    const current = await readIssue(client, number);
    if (!current) return;
    const shown = STATE_LABELS.filter(({ name }) => current.labels.some((label) => label.toLowerCase() === name));
    for (const label of shown) if (label !== wanted) await removeLabel(client, number, label.name);
    if (!wanted || shown.includes(wanted)) return;
    await ensureLabel(client, wanted);
    await addLabel(client, number, wanted.name);
  });
}
