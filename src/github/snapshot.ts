import type { Snapshot } from '../../schemas/issue-text.ts';
import type { Api } from './client.ts';
import { listComments } from './issue-comments.ts';
import { type GitHubIssue, listBlockers } from './issues-api.ts';
import { unmarked } from './once-marker.ts';
import type { MaintainerCheck } from './permissions.ts';

/** The issue's own text, with nothing that has to be fetched. */
export function bareSnapshot({
  title,
  body,
  author,
  labels,
}: Pick<GitHubIssue, 'title' | 'body' | 'author' | 'labels'>): Snapshot {
  return { title, body: unmarked(body), author, labels, comments: [], blockedBy: [], unreviewed: false };
}

/** `issue` is the text as a maintainer saw it, at a time and with a count of comments. Those are read now. */
export async function takeSnapshot(
  api: Api,
  issue: GitHubIssue,
  seen: { at: number; comments: number },
  isMaintainer: MaintainerCheck,
): Promise<Snapshot> {
  const [comments, blockedBy] = await Promise.all([listComments(api, issue.number), listBlockers(api, issue.number)]);
  const snapshot = { ...bareSnapshot(issue), blockedBy };
  for (const [index, { author, body, isBot, updatedAt }] of comments.entries()) {
    if (isBot) continue;
    const trusted = await isMaintainer(author);
    if (!trusted && author !== issue.author) continue;
    snapshot.comments.push({ author, body });
    // Times are whole seconds, so within the same second the count decides.
    const isNewer = updatedAt > seen.at || (updatedAt === seen.at && index >= seen.comments);
    if (!trusted && isNewer) snapshot.unreviewed = true;
  }
  return snapshot;
}
