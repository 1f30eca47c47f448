import { attach, attachFile } from '../state/attachments.ts';
import * as issues from '../state/issues.ts';
import { commentJson, issueJson } from '../state/shapes.ts';
import type { Repo, World } from '../state/world.ts';
import { actor, type By, idOf, type Numbered, numberOf } from './actor.ts';

type CommentId = Parameters<typeof idOf>[0];

export function issueActions(world: World, repo: Repo) {
  const find = (issue: Numbered) => issues.issueNumbered(world, repo, numberOf(issue));
  const findComment = (comment: CommentId) => issues.commentWithId(repo, idOf(comment));
  const who = (options?: By) => actor(world, options);
  return {
    openIssue({ by, ...fields }: { title: string; body?: string | null; labels?: string[] } & By) {
      return issueJson(world, repo, issues.openIssue(world, repo, who({ by }), fields));
    },
    editIssue: (issue: Numbered, change: { title?: string; body?: string } & By) =>
      issues.editIssue(world, repo, find(issue), who(change), change),
    closeIssue: (issue: Numbered, options: { reason?: string } & By = {}) =>
      issues.setState(world, repo, find(issue), who(options), 'closed', options.reason),
    reopenIssue: (issue: Numbered, options?: By) => issues.setState(world, repo, find(issue), who(options), 'open'),
    label: (issue: Numbered, name: string, options?: By) =>
      issues.addLabel(world, repo, find(issue), who(options), name),
    unlabel: (issue: Numbered, name: string, options?: By) =>
      issues.removeLabel(world, repo, find(issue), who(options), name),
    comment: (issue: Numbered, text: string, options?: By) =>
      issues.addComment(world, repo, find(issue), who(options), text),
    editComment: (comment: CommentId, text: string, options?: By) =>
      issues.editComment(world, repo, findComment(comment), who(options), text),
    deleteComment: (comment: CommentId, options?: By) =>
      issues.deleteComment(world, repo, findComment(comment), who(options)),
    addBlockedBy: (issue: Numbered, blocker: Numbered, options?: By) =>
      issues.setBlockedBy(world, repo, find(issue), find(blocker), who(options), true),
    removeBlockedBy: (issue: Numbered, blocker: Numbered, options?: By) =>
      issues.setBlockedBy(world, repo, find(issue), find(blocker), who(options), false),
    transferIssue(issue: Numbered, { id }: { id: number }, options?: By) {
      const target = world.repos.find((candidate) => candidate.id === id)!;
      return issueJson(world, target, issues.transferIssue(world, repo, find(issue), target, who(options)));
    },
    /** Uploads a file, and gives the address to write into an issue or a comment. */
    attach: (bytes: Buffer, type = 'image/png') => attach(world, bytes, type),
    attachFile: (name: string, bytes: Buffer) => attachFile(world, name, bytes),

    issue: (issue: Numbered) => issueJson(world, repo, find(issue)),
    issues: () =>
      repo.issues.filter((issue) => !issue.pull && !issue.movedTo).map((issue) => issueJson(world, repo, issue)),
    labelNames: (): string[] => repo.labels.map(({ name }) => name),
    labels: (issue: Numbered) => [...find(issue).labels],
    blockedBy: (issue: Numbered) => find(issue).blockedBy.map(({ number }) => number),
    comments: (issue: Numbered) =>
      repo.comments
        .filter((comment) => comment.issue.number === numberOf(issue))
        .map((comment) => commentJson(world, repo, comment)),
    /** Of an issue or of any kind of comment. */
    reactions: (subject: CommentId): string[] =>
      repo.reactions.filter(({ subjectId }) => subjectId === idOf(subject)).map(({ content }) => content),
  };
}
