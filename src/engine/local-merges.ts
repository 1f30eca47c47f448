import { InputError } from '../../schemas/errors.ts';
import type { Publication } from '../../schemas/execution.ts';
import type { LocalRepository } from '../../schemas/repository.ts';
import { isMerged, lessonsOf } from '../domain/lessons.ts';
import type { Mirror } from '../git/mirror.ts';
import { dispatch } from '../store/dispatch.ts';
import { lastCompleted } from '../store/issue-documents.ts';
import { openMirror, type Services } from './services.ts';

const WATCHED_ISSUES = 30;

/** A squash or a rebase leaves other commits, so the contents count too. */
async function isInBase(mirror: Mirror, { base, commit }: Publication, branch: string): Promise<boolean> {
  const tip = await mirror.fetchBranch(branch);
  if (!tip || tip === base) return false;
  await mirror.ensureCommit(commit);
  if (await mirror.isAncestor(commit, tip)) return true;
  return (await mirror.mergeTrees(base, tip, commit)).tree === (await mirror.readTreeId(tip));
}

/** Nothing announces that a user has merged a local branch, so Swell looks whenever the notes are needed. */
export async function noticeLocalMerges(services: Services, repository: LocalRepository): Promise<void> {
  const { store } = services;
  for (const issue of (await lastCompleted(store.db, repository.id, WATCHED_ISSUES)).toReversed()) {
    const { execution, policy } = issue;
    if (!execution?.publication || !policy || isMerged(issue) || lessonsOf(issue).length === 0) continue;
    try {
      if (!(await isInBase(await openMirror(services, repository), execution.publication, policy.baseBranch))) continue;
      await dispatch(store, issue.id, { type: 'branch-merged' }, { actor: 'swell' });
    } catch (error) {
      // The folder, the commit or the issue is gone.
      if (!(error instanceof InputError)) throw error;
    }
  }
}
