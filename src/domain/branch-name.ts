import type { Issue } from '../../schemas/issue.ts';

const SLUG_CHARS = 40;

/** ASCII only: GitHub warns of hidden characters in any other branch name. */
function slugOf(text: string): string {
  const letters = text.normalize('NFKD').toLowerCase().replaceAll('ß', 'ss');
  return (letters.replace(/[\p{M}'’]/gu, '').match(/[a-z\d]+/g) ?? []).join('-');
}

export function branchName(issue: Pick<Issue, 'id' | 'number' | 'snapshot' | 'policy'>): string {
  const slug = slugOf(issue.snapshot.title) || 'issue';
  const short = slug.length > SLUG_CHARS ? slug.slice(0, SLUG_CHARS + 1).replace(/-[^-]*$/, '') : slug;
  const prefix = issue.policy?.config.pull_request.branch_prefix ?? 'swell/';
  return `${prefix}${issue.number ?? slugOf(issue.id)}-${short}`;
}

/** The branch that holds several predecessors merged, for a pull request that needs them all. No slug has `--`. */
export function joinBranchName(branch: string): string {
  return `${branch}--base`;
}
