import type { Config } from '../../../schemas/config.ts';
import type { Failure } from '../../../schemas/evidence.ts';
import type { Issue } from '../../../schemas/issue.ts';
import { CHECK_NAME } from '../../github/check-runs.ts';
import { type FailedCheck, listFailedChecks, readNewFailure } from '../../github/ci.ts';
import { fetchBranchHead, type PullDetails, retitlePull } from '../../github/pulls-api.ts';
import { pullTitle } from '../../render/pull-request-text.ts';
import { type Context, loadConfig } from './context.ts';

// GitHub does not say what a check is about, so only its words can. `ci.repair` and `ci.ignore` overrule them.
const ABOUT_TITLE =
  /\b(?:(?:pr|pull request) title|title (?:lint|check)|(?:lint|check|validate) title|(?:semantic|conventional) (?:pr|pull request)|lint pr)\b/;
const ABOUT_PROCESS =
  /\b(?:cla|cla?assistant|dco|wip|easycla|license agreement|sign ?off|signed off|commit ?lint|commit messages?|approvals?|approved?|pullapprove|policy bot|(?:required?|missing|pr|check|enforce) (?:labels?|milestone|reviews?)|labels? (?:check|required)|(?:checklist|task ?list) completed|do not merge|deployment was rejected|authorization required)\b/;
/** What a job of GitHub Actions says of itself as it fails, and of no file. */
const JOB_COMPLAINT = /^\.github:\d+: .*/gm;

function wordsOf(text: string): string {
  return text.toLowerCase().replace(/[-_/]/g, ' ');
}

function matches(patterns: string[], name: string): boolean {
  const source = (pattern: string): string => pattern.replace(/[\\^$.+?()[\]{}|]/g, '\\$&').replace(/\*+/g, '.*');
  return patterns.some((pattern) => new RegExp(`^${source(pattern)}$`, 'i').test(name));
}

function subjectOf({ ci }: Config, { name, summary, job }: FailedCheck, log = ''): 'code' | 'title' | 'other' {
  if (name === CHECK_NAME || matches(ci.ignore, name) || !matches(ci.repair, name)) return 'other';
  const named = ci.repair.filter((pattern) => pattern !== '*');
  if (matches(named, name)) return 'code';
  const words = wordsOf(`${name}, ${job === null ? summary : ''}`);
  if (ABOUT_TITLE.test(`${words}, ${wordsOf(log.match(JOB_COMPLAINT)?.join(', ') ?? '')}`)) return 'title';
  return ABOUT_PROCESS.test(words) ? 'other' : 'code';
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
  // CI tests the merge with the base as it is today, which may have broken since the branch began.
  const branches = new Set([pull.target, issue.policy?.baseBranch ?? pull.target]);
  const tips = await Promise.all([...branches].map((branch) => fetchBranchHead(client, branch)));
  const bases = [...new Set([...tips, publication?.base])].flatMap((commit) => commit ?? []);
  const onBases = (await Promise.all(bases.map((commit) => listFailedChecks(client, commit)))).flat();
  const failures: Failure[] = [];
  for (const check of failed) {
    const failure = subjectOf(config, check) === 'code' ? await readNewFailure(client, check, onBases) : null;
    // A job can have any name, such as `main`, so its own complaint is heard too.
    const subject = subjectOf(config, check, failure?.log);
    if (subject === 'code' && failure) failures.push(failure);
    if (subject === 'title' && only && publication)
      await retitlePull(client, pull, pullTitle(issue, publication, 'conventional'));
  }
  return failures;
}
