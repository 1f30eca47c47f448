import { runInNewContext } from 'node:vm';
import { type Api, FULL_PAGE } from './client.ts';
import { hasStatus, unlessGone } from './errors.ts';

type Rule = Awaited<ReturnType<Api['octokit']['rest']['repos']['getBranchRules']>>['data'][number];

/** What Swell is going to push. */
export interface PlannedPush {
  branch: string;
  createsBranch: boolean;
  email: string;
  messages: string[];
}

const PATTERN_MS = 100;

/** The rules of a branch, which need not exist yet. None on a plan or a server that has no rulesets. */
async function listRules({ octokit, repo }: Api, branch: string): Promise<Rule[]> {
  return octokit.paginate(octokit.rest.repos.getBranchRules, { ...repo, ...FULL_PAGE, branch }).catch((error) => {
    if (hasStatus(error, 403, 404)) return [];
    throw error;
  });
}

/** The older kind of branch protection. An App without `administration` sees only this much of it. */
async function readProtection({ octokit, repo }: Api, branch: string): Promise<{ enabled: boolean; checks: string[] }> {
  const protection = (await unlessGone(octokit.rest.repos.getBranch({ ...repo, branch })))?.data.protection;
  return { enabled: protection?.enabled ?? false, checks: protection?.required_status_checks?.contexts ?? [] };
}

export async function listRequiredChecks(api: Api, branch: string): Promise<Set<string>> {
  const [rules, { checks }] = await Promise.all([listRules(api, branch), readProtection(api, branch)]);
  const ruled = rules.flatMap((rule) =>
    rule.type === 'required_status_checks' ? (rule.parameters?.required_status_checks ?? []) : [],
  );
  return new Set([...ruled.map(({ context }) => context), ...checks]);
}

export async function blocksForcePushes(api: Api, branch: string): Promise<boolean> {
  const [rules, { enabled }] = await Promise.all([listRules(api, branch), readProtection(api, branch)]);
  return enabled || rules.some(({ type }) => type === 'non_fast_forward');
}

export async function requiresSignatures(api: Api, branches: string[]): Promise<boolean> {
  const rules = await Promise.all([...new Set(branches)].map((branch) => listRules(api, branch)));
  return rules.flat().some(({ type }) => type === 'required_signatures');
}

/** Null where that cannot be told: GitHub's expressions are RE2, and one that is slow or foreign here is left to it. */
function matchesPattern(operator: string, pattern: string, text: string): boolean | null {
  if (operator === 'starts_with') return text.startsWith(pattern);
  if (operator === 'ends_with') return text.endsWith(pattern);
  if (operator === 'contains') return text.includes(pattern);
  try {
    return runInNewContext('new RegExp(pattern, "u").test(text)', { pattern, text }, { timeout: PATTERN_MS }) === true;
  } catch {
    return null;
  }
}

function objectionOf(rule: Rule, { branch, createsBranch, email, messages }: PlannedPush): string | null {
  const unmatched = (what: string, texts: string[], advice = ''): string | null => {
    if (!('parameters' in rule && rule.parameters && 'pattern' in rule.parameters)) return null;
    const { operator, pattern, negate = false } = rule.parameters;
    if (!texts.some((text) => matchesPattern(operator, pattern, text) === negate)) return null;
    return `restricts ${what} (${negate ? 'not ' : ''}${operator.replace('_', ' ')} \`${pattern}\`)${advice}`;
  };
  switch (rule.type) {
    case 'creation':
      return createsBranch ? 'restricts the creation of this branch' : null;
    case 'update':
    case 'pull_request':
      return createsBranch ? null : 'allows no pushes to this branch';
    case 'branch_name_pattern':
      return unmatched('the names of branches', [branch], '; see `pull_request.branch_prefix`');
    case 'commit_author_email_pattern':
      return unmatched("the author's email address", [email]);
    case 'commit_message_pattern':
      return unmatched('commit messages', messages, '; see `commit.style` and `commit.sign_off`');
    default:
      return null;
  }
}

/** Each rule that is sure to refuse the push, in words. One that the App may be let past is left to the push. */
export async function listUnmetRules(api: Api, push: PlannedPush): Promise<string[]> {
  const unmet: string[] = [];
  for (const rule of await listRules(api, push.branch)) {
    const objection = objectionOf(rule, push);
    if (!objection || !rule.ruleset_id) continue;
    const ruleset = await api.octokit.rest.repos
      .getRepoRuleset({ ...api.repo, ruleset_id: rule.ruleset_id })
      .catch((error: unknown) => {
        if (!hasStatus(error, 403, 404)) throw error;
      });
    if (['never', 'pull_requests_only'].includes(ruleset?.data.current_user_can_bypass ?? ''))
      unmet.push(`The ruleset "${ruleset?.data.name}" ${objection}.`);
  }
  return unmet;
}
