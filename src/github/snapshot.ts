import type { Snapshot } from '../../schemas/brief.ts';
import type { Api } from './client.ts';
import { listComments } from './comments.ts';
import { type GitHubIssue, listBlockers } from './issues.ts';
import { unmarked } from './markers.ts';
import type { MaintainerCheck } from './permissions.ts';

/** The issue's own text, with nothing that has to be fetched. */
export function bareSnapshot({ title, body, author, labels }: GitHubIssue): Snapshot {
  return { title, body: unmarked(body), author, labels, comments: [], blockedBy: [], unreviewed: false };
}

/** `issue` is the text as a maintainer saw it at `seenAt`. The comments are read now, and may be newer. */
export async function takeSnapshot(
  api: Api,
  issue: GitHubIssue,
  seenAt: number,
  isMaintainer: MaintainerCheck,
): Promise<Snapshot> {
  const [comments, blockedBy] = await Promise.all([listComments(api, issue.number), listBlockers(api, issue.number)]);
  const snapshot = { ...bareSnapshot(issue), blockedBy };
  for (const { author, body, isBot, updatedAt } of comments) {
    if (isBot) continue;
    const trusted = await isMaintainer(author);
    if (!trusted && author !== issue.author) continue;
    snapshot.comments.push({ author, body });
    if (!trusted && updatedAt > seenAt) snapshot.unreviewed = true;
  }
  return snapshot;
}
