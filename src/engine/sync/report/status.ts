import { createHash } from 'node:crypto';
import { z } from 'zod';
import { editComment, ensureComment } from '../../../github/comments.ts';
import { readIssue } from '../../../github/issues.ts';
import { addLabel, ensureLabel, removeLabel } from '../../../github/labels.ts';
import { LABELS, stateLabel } from '../../../render/labels.ts';
import { statusMarker } from '../../../render/markers.ts';
import { statusComment } from '../../../render/status-comment.ts';
import { deleteCache, readCache, writeCache } from '../../../store/cache.ts';
import type { Db } from '../../../store/tables.ts';
import { reconcile, type Target } from './target.ts';

/** `digest` is null while an edit is on its way. */
const Written = z.object({ id: z.number(), digest: z.string().nullable(), at: z.number() });
const STATE_LABELS = LABELS.filter(({ name }) => name.startsWith('swell:') && name !== 'swell:auto');

function cacheKey(issueId: string): string {
  return `report/${issueId}/comment`;
}

function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('base64');
}

/** The next report looks for the comment, and posts it anew if it is gone. */
export function forgetStatusComment(db: Db, issueId: string): Promise<void> {
  return deleteCache(db, cacheKey(issueId));
}

/** When the comment was last written, if it has to be edited now; else null. */
export async function outdatedSince({ db, issue, view }: Target): Promise<number | null> {
  const written = await readCache(db, cacheKey(issue.id), Written);
  return written && written.digest !== digestOf(statusComment(view)) ? written.at : null;
}

export async function reportComment({ db, client, number, issue, view }: Target): Promise<void> {
  const key = cacheKey(issue.id);
  const body = statusComment(view);
  const digest = digestOf(body);
  const written = await readCache(db, key, Written);
  if (written?.digest === digest) return;
  if (written) {
    await writeCache(db, key, { ...written, digest: null });
    if (await editComment(client, written.id, body)) return writeCache(db, key, { ...written, digest, at: Date.now() });
    // It was not the comment that went, but the whole issue.
    if (!(await readIssue(client, number))) return;
  }
  const comment = await ensureComment(client, number, body, (text) => text.startsWith(statusMarker));
  if (comment.body !== body) await editComment(client, comment.id, body);
  await writeCache(db, key, { id: comment.id, digest, at: Date.now() });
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
