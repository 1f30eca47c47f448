import { type Api, FULL_PAGE } from './client.ts';
import { hasStatus, unlessGone } from './errors.ts';

type Rules = Awaited<ReturnType<Api['octokit']['rest']['repos']['getBranchRules']>>['data'];

/** The rules of a branch, which need not exist yet. None on a plan or a server that has no rulesets. */
export async function listRules({ octokit, repo }: Api, branch: string): Promise<Rules> {
  return octokit.paginate(octokit.rest.repos.getBranchRules, { ...repo, ...FULL_PAGE, branch }).catch((error) => {
    if (hasStatus(error, 403, 404)) return [];
    throw error;
  });
}

/** By a ruleset, or by the older kind of branch protection. */
export async function isCheckRequired(api: Api, branch: string, name: string): Promise<boolean> {
  const ruled = (await listRules(api, branch)).flatMap((rule) =>
    rule.type === 'required_status_checks' ? (rule.parameters?.required_status_checks ?? []) : [],
  );
  if (ruled.some(({ context }) => context === name)) return true;
  const reply = await unlessGone(api.octokit.rest.repos.getBranch({ ...api.repo, branch }));
  return reply?.data.protection?.required_status_checks?.contexts.includes(name) ?? false;
}
