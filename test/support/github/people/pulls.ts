import { branchHead, type Files, writeCommit } from '../state/git.ts';
import { setState } from '../state/issues.ts';
import { deleteMergedBranch, enqueue, type MergeMethod, mergePull, mergesCleanly } from '../state/merge.ts';
import { openPull, pullNumbered, replyInThread, retarget, setDraft, submitReview } from '../state/pulls.ts';
import { pullJson, reviewPartJson } from '../state/shapes.ts';
import type { Repo, World } from '../state/world.ts';
import { actor, type By, idOf, type Numbered, numberOf } from './actor.ts';
import { codeActions } from './code.ts';

interface NewPull extends By {
  head?: string;
  base?: string;
  title?: string;
  body?: string;
  draft?: boolean;
  /** Committed to `head` first. */
  files?: Files;
  /** The branch is in a fork of `by`, who is then the outsider by default. */
  fork?: boolean;
}

interface Review extends By {
  state?: 'changes_requested' | 'commented' | 'approved';
  body?: string;
  /** `created_at` is for a comment that was drafted before the review was submitted. */
  comments?: { path: string; line?: number; body: string; created_at?: string }[];
}

export function pullActions(world: World, repo: Repo) {
  const find = (pull: Numbered) => pullNumbered(world, repo, numberOf(pull));
  return {
    openPull({
      head = 'topic',
      base = repo.defaultBranch,
      title = `Merge ${head}`,
      files,
      fork,
      by,
      ...rest
    }: NewPull) {
      const author = actor(world, { by: by ?? (fork ? 'outsider' : undefined) });
      if (files && !fork) codeActions(world, repo).commit(head, files, { by, from: branchHead(repo, head) ?? base });
      const forkSha = fork ? writeCommit(repo, branchHead(repo, base), files ?? {}, author, title) : undefined;
      return pullJson(world, repo, openPull(world, repo, author, { ...rest, head, base, title, forkSha }));
    },
    review: (pull: Numbered, review: Review) =>
      submitReview(world, repo, find(pull), actor(world, review), { state: 'commented', ...review }),
    reply: (pull: Numbered, comment: number | { id: number }, text: string, options?: By) =>
      replyInThread(world, repo, find(pull), actor(world, options), idOf(comment), text),
    /** Gives the base's new head. Throws on a conflict and for a draft. */
    merge(pull: Numbered, method: MergeMethod = 'merge', options: { deleteBranch?: boolean } & By = {}) {
      const sha = mergePull(world, repo, find(pull), actor(world, options), method);
      if (options.deleteBranch) deleteMergedBranch(world, repo, find(pull), actor(world, options));
      return sha;
    },
    closePull: (pull: Numbered, options?: By) => setState(world, repo, find(pull), actor(world, options), 'closed'),
    markDraft: (pull: Numbered, options?: By) => setDraft(world, repo, find(pull), actor(world, options), true),
    retarget: (pull: Numbered, base: string, options?: By) =>
      retarget(world, repo, find(pull), actor(world, options), base),
    resolveThread(pull: Numbered, first: number | { id: number }) {
      find(pull).pull!.reviewComments.find(({ id }) => id === idOf(first)).resolved = true;
    },
    /** Puts it into the merge queue, and gives the group's commit, on which the required checks must report. */
    enqueue: (pull: Numbered, options?: By) => enqueue(world, repo, find(pull), actor(world, options)),
    markReady: (pull: Numbered, options?: By) => setDraft(world, repo, find(pull), actor(world, options), false),

    pull: (pull: Numbered) => pullJson(world, repo, find(pull)),
    /** Oldest first, closed ones included. */
    pulls: () => repo.issues.filter((issue) => issue.pull).map((issue) => pullJson(world, repo, issue)),
    mergeable: (pull: Numbered) => mergesCleanly(repo, find(pull)),
    reviewComments: (pull: Numbered) =>
      find(pull).pull!.reviewComments.map((comment) => reviewPartJson(world, repo, find(pull), comment)),
  };
}
