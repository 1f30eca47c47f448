import { runInNewContext } from 'node:vm';
import { InputError } from '../../schemas/errors.ts';
import { type Api, FULL_PAGE } from './client.ts';
import { fetchBranchHead } from './pulls-api.ts';
import { hasStatus, unlessGone } from './refusals.ts';

type Rule = Awaited<ReturnType<Api['octokit']['rest']['repos']['getBranchRules']>>['data'][number];

/** What Swell is going to push. */
export interface PlannedPush {
  branch: string;
  email: string;
  messages: string[];
  /** Where `messages` are only samples, the same in every style. A rule that none of them meets may yet be met by the real ones. */
  otherStyles?: string[];
}

const PATTERN_MS = 100;
const SIGNING_EMAIL = 'noreply@github.com';

/** The rules of a branch, which need not exist yet. None on a plan or a server that has no rulesets. */
export async function listRules({ octokit, repo }: Api, branch: string): Promise<Rule[]> {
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

function objectionOf(rule: Rule, push: PlannedPush, createsBranch: boolean): string | null {
  const unmatched = (what: string, texts: string[], advice = '', alternatives?: string[]): string | null => {
    if (!('parameters' in rule && rule.parameters && 'pattern' in rule.parameters)) return null;
    const { operator, pattern, negate = false } = rule.parameters;
    const breaks = (text: string): boolean => matchesPattern(operator, pattern, text) === negate;
    if (!texts.some(breaks) || alternatives?.every(breaks)) return null;
    return `restricts ${what} (${negate ? 'not ' : ''}${operator.replace('_', ' ')} \`${pattern}\`)${advice}`;
  };
  switch (rule.type) {
    case 'creation':
      return createsBranch ? 'restricts the creation of this branch' : null;
    case 'update':
    case 'pull_request':
      return createsBranch ? null : 'allows no pushes to this branch';
    case 'required_status_checks':
      if (!rule.parameters?.required_status_checks.length) return null;
      if (createsBranch && rule.parameters.do_not_enforce_on_create) return null;
      return 'lets a commit onto this branch only after its checks have passed on another';
    case 'branch_name_pattern':
      return unmatched('the names of branches', [push.branch], '; see `pull_request.branch_prefix`');
    case 'commit_author_email_pattern':
      return unmatched("the author's email address", [push.email]);
    case 'committer_email_pattern':
      // GitHub itself is the committer of what it signs, so a rule that lets it in may be met.
      return unmatched('', [SIGNING_EMAIL]) && unmatched("the committer's email address", [push.email]);
    case 'commit_message_pattern':
      return unmatched(
        'commit messages',
        push.messages,
        '; see `commit.style` and `commit.sign_off`',
        push.otherStyles,
      );
    default:
      return null;
  }
}

/** `mayBypass` is null where GitHub does not say whether the App is let past the ruleset. */
export async function readRuleset(
  { octokit, repo }: Api,
  ruleset_id: number,
): Promise<{ name: string; mayBypass: boolean | null }> {
  const reply = await octokit.rest.repos.getRepoRuleset({ ...repo, ruleset_id }).catch((error: unknown) => {
    if (!hasStatus(error, 403, 404)) throw error;
  });
  const bypass = reply?.data.current_user_can_bypass;
  const mayBypass = bypass ? !['never', 'pull_requests_only'].includes(bypass) : null;
  return { name: reply?.data.name ?? String(ruleset_id), mayBypass };
}

/** Each rule that is sure to refuse the push, in words. One that the App may be let past is left to the push. */
export async function listUnmetRules(api: Api, push: PlannedPush): Promise<string[]> {
  const rules = await listRules(api, push.branch);
  const createsBranch = rules.length > 0 && (await fetchBranchHead(api, push.branch)) === null;
  const unmet: string[] = [];
  for (const rule of rules) {
    const objection = objectionOf(rule, push, createsBranch);
    const ruleset = objection && rule.ruleset_id && (await readRuleset(api, rule.ruleset_id));
    if (ruleset && ruleset.mayBypass === false) unmet.push(`The ruleset "${ruleset.name}" ${objection}.`);
  }
  return unmet;
}

/** GitHub signs a commit only when the App names no author or committer. The tree must be on GitHub already. */
export async function createSignedCommit(
  { octokit, repo }: Api,
  { tree, parents, message }: { tree: string; parents: string[]; message: string },
): Promise<string> {
  const { data } = await octokit.rest.git.createCommit({ ...repo, tree, parents, message });
  if (!data.verification.verified) {
    throw new InputError(
      `GitHub did not sign the commit (${data.verification.reason}). Have web commit signing turned on for this server, or do without: set \`commit.sign: false\` in .github/swell.yml, and lift any rule that requires signatures.`,
    );
  }
  return data.sha;
}
