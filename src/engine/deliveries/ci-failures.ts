import type { Config } from '../../../schemas/config.ts';
import type { Failure } from '../../../schemas/evidence.ts';
import type { Issue } from '../../../schemas/issue.ts';
import { CHECK_NAME } from '../../github/checks.ts';
import { type FailedCheck, listFailedChecks, readNewFailure } from '../../github/ci.ts';
import { fetchBranchHead, type PullDetails, retitlePull } from '../../github/pulls.ts';
import { pullTitle } from '../../render/pull-request-text.ts';
import { type Context, loadConfig } from './context.ts';

// GitHub does not say what a check is about, so only its words can. `ci.repair` and `ci.ignore` overrule them.
const ABOUT_TITLE =
  /\b(?:(?:pr|pull request) title|title (?:lint|check)|(?:lint|check|validate) title|semantic (?:pr|pull request))\b/;
const ABOUT_PROCESS =
  /\b(?:cla|dco|wip|easycla|license agreement|sign ?off|approvals?|approved?|(?:required?|missing|pr) (?:labels?|milestone|reviews?)|labels? (?:check|required)|do not merge|deployment was rejected)\b/;

function matches(patterns: string[], name: string): boolean {
  const source = (pattern: string): string => pattern.replace(/[\\^$.+?()[\]{}|]/g, '\\$&').replace(/\*+/g, '.*');
  return patterns.some((pattern) => new RegExp(`^${source(pattern)}$`, 'i').test(name));
}

function subjectOf({ ci }: Config, { name, summary, job }: FailedCheck): 'code' | 'title' | 'other' {
  if (name === CHECK_NAME || matches(ci.ignore, name) || !matches(ci.repair, name)) return 'other';
  if (
    matches(
      ci.repair.filter((pattern) => pattern !== '*'),
      name,
    )
  )
    return 'code';
  const words = `${name}, ${job === null ? summary : ''}`.toLowerCase().replace(/[-_/]/g, ' ');
  return ABOUT_TITLE.test(words) ? 'title' : ABOUT_PROCESS.test(words) ? 'other' : 'code';
}

/** The failures of a pull request's head that its change can have caused. With `only`, a title lint is mended too. */
export async function readCiFailures(
  context: Context,
  issue: Issue,
  pull: PullDetails,
  only?: string,
): Promise<Failure[]> {
  const { client } = context;
  const failed = (await listFailedChecks(client, pull.head)).filter(({ name }) => name === (only ?? name));
  if (failed.length === 0) return [];
  const config = await loadConfig(context, issue);
  const publication = issue.execution?.publication;
  if (only && publication && failed.some((check) => subjectOf(config, check) === 'title'))
    await retitlePull(client, pull, pullTitle(issue, publication, 'conventional'));
  // CI tests the merge with the base as it is today, which may have broken since the branch began.
  const branches = new Set([pull.target, issue.policy?.baseBranch ?? pull.target]);
  const tips = await Promise.all([...branches].map((branch) => fetchBranchHead(client, branch)));
  const bases = [...new Set([...tips, publication?.base])].flatMap((commit) => commit ?? []);
  const onBases = (await Promise.all(bases.map((commit) => listFailedChecks(client, commit)))).flat();
  const failures: Failure[] = [];
  for (const check of failed.filter((each) => subjectOf(config, each) === 'code')) {
    const failure = await readNewFailure(client, check, onBases);
    if (failure) failures.push(failure);
  }
  return failures;
}
