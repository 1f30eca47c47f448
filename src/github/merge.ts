import { FAILED_CONCLUSIONS, listFailedChecks } from './ci.ts';
import type { Api } from './client.ts';
import { GitHubRefusal, hasStatus } from './refusals.ts';
import { listReviews } from './review-threads.ts';
import { listRequiredChecks } from './rules.ts';

const BLOCKING = [...FAILED_CONCLUSIONS, 'cancelled', 'action_required'];

export type MergeOutcome =
  | { kind: 'merged' }
  /** For required checks or reviews, or for GitHub to work out whether it merges. */
  | { kind: 'waits' }
  /** A rule wants the branch to hold the base's newest commit. */
  | { kind: 'behind' }
  | { kind: 'refused'; reason: string };

/** Why a blocked pull request will stay so however long one waits. */
async function findObstacle(api: Api, number: number, ref: string, target: string): Promise<string | null> {
  const required = await listRequiredChecks(api, target);
  const failed = (await listFailedChecks(api, ref, BLOCKING))
    .map(({ name }) => name)
    .filter((name) => required.has(name));
  if (failed.length > 0) return `These required checks fail: ${failed.join(', ')}.`;
  const verdicts = (await listReviews(api, number)).filter(({ state }) => state !== 'COMMENTED');
  const latest = new Map(verdicts.map(({ author, state }) => [author, state]));
  return [...latest.values()].includes('CHANGES_REQUESTED')
    ? 'A rule blocks it, and a reviewer has asked for changes.'
    : null;
}

/** Merges exactly this commit into this branch. GitHub is asked first whether it may, since an App can be let past rules. */
export async function mergePull(
  api: Api,
  number: number,
  { sha, target }: { sha: string; target: string },
): Promise<MergeOutcome> {
  const { octokit, repo } = api;
  const { data: pull } = await octokit.rest.pulls.get({ ...repo, pull_number: number });
  const refused = (reason: string): MergeOutcome => ({ kind: 'refused', reason });
  if (pull.merged_at) return { kind: 'merged' };
  if (pull.state !== 'open') return refused('It is closed.');
  if (pull.draft) return refused('It is a draft.');
  if (pull.base.ref !== target) return refused(`Someone changed its base to ${pull.base.ref}.`);
  // GitHub shows a push on the pull request a moment late. One by a person ends the request through its own event.
  if (pull.head.sha !== sha || pull.mergeable === null || ['unknown', 'dirty'].includes(pull.mergeable_state))
    return { kind: 'waits' };
  if (pull.mergeable_state === 'behind') return { kind: 'behind' };
  if (pull.mergeable_state === 'blocked') {
    const obstacle = await findObstacle(api, number, sha, target);
    return obstacle ? refused(obstacle) : { kind: 'waits' };
  }

  // A ruleset can allow fewer methods than the repository's settings show, so each is tried.
  let reason = '';
  for (const merge_method of ['squash', 'merge', 'rebase'] as const) {
    try {
      await octokit.rest.pulls.merge({ ...repo, pull_number: number, sha, merge_method });
      return { kind: 'merged' };
    } catch (error) {
      if (!(error instanceof GitHubRefusal)) throw error;
      reason = error.message;
      if (/base branch was modified/i.test(reason)) return { kind: 'waits' };
      if (!hasStatus(error, 405) || !/not allowed/i.test(reason)) break;
    }
  }
  return refused(reason);
}
