import picomatch from 'picomatch';
import { branchHead, isAncestor } from './git.ts';
import type { Issue, Json, Repo } from './world.ts';

const PASSING = ['success', 'neutral', 'skipped'];

/** The active rules of every ruleset that covers a branch, as GitHub lists them. Nobody may bypass them. */
export const rulesOn = (repo: Repo, branch: string): Json[] =>
  [...repo.rulesets].filter(({ branches }) => picomatch.isMatch(branch, branches)).flatMap(({ rules }) => rules);

export const ruleOn = (repo: Repo, branch: string, type: string) =>
  rulesOn(repo, branch).find((rule) => rule.type === type);

/** The latest result of each check run and commit status, by name. */
export function checkStates(repo: Repo, sha: string) {
  const states = new Map<string, 'passing' | 'failing' | 'in progress'>();
  for (const { context, state } of repo.statuses.filter((status) => status.sha === sha))
    states.set(context, state === 'success' ? 'passing' : state === 'pending' ? 'in progress' : 'failing');
  for (const { name, conclusion } of repo.checkRuns.filter((run) => run.head_sha === sha))
    states.set(name, conclusion ? (PASSING.includes(conclusion) ? 'passing' : 'failing') : 'in progress');
  return states;
}

export function unmetChecks(repo: Repo, branch: string, sha: string): string[] {
  const states = checkStates(repo, sha);
  const required = ruleOn(repo, branch, 'required_status_checks')?.parameters.required_status_checks ?? [];
  return required
    .filter(({ context }: Json) => states.get(context) !== 'passing')
    .map(({ context }: Json) => `Required status check "${context}" is ${states.get(context) ?? 'expected'}.`);
}

/** Only the last approval or request for changes of each person with write access counts. */
function unmetReviews(repo: Repo, { pull }: Issue): string[] {
  const rule = ruleOn(repo, pull!.base, 'pull_request')?.parameters;
  if (!rule) return [];
  const counted = pull!.reviews
    .filter(({ user }) => ['write', 'maintain', 'admin'].includes(repo.roles.get(user.login) ?? ''))
    .filter(({ state }) => state !== 'COMMENTED');
  const latest = [...new Map(counted.map((review) => [review.user, review])).values()];
  if (latest.some(({ state }) => state === 'CHANGES_REQUESTED'))
    return ['1 review requesting changes by reviewers with write access.'];
  const standing = latest.filter(({ commit_id }) => !rule.dismiss_stale_reviews_on_push || commit_id === pull!.headSha);
  const count = rule.required_approving_review_count;
  return standing.length < count
    ? [`At least ${count} approving review is required by reviewers with write access.`]
    : [];
}

export function isBehind(repo: Repo, { pull }: Issue) {
  const strict = ruleOn(repo, pull!.base, 'required_status_checks')?.parameters.strict_required_status_checks_policy;
  return Boolean(strict) && !isAncestor(repo, branchHead(repo, pull!.base)!, pull!.headSha);
}

export const unmetRules = (repo: Repo, issue: Issue) => [
  ...unmetReviews(repo, issue),
  ...unmetChecks(repo, issue.pull!.base, issue.pull!.headSha),
];
