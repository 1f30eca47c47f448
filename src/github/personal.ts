import { InputError } from '../../schemas/errors.ts';
import type { Snapshot } from '../../schemas/issue-text.ts';
import type { Settings } from '../../schemas/settings.ts';
import { routeFetch } from '../network/route-fetch.ts';
import { Secrets } from '../settings/secrets.ts';
import type { Api } from './client.ts';
import { webUrl } from './client.ts';
import { type FiledIssue, issueFiler, type NewIssue } from './filing.ts';
import { guardedOctokit } from './guard.ts';
import { readIssue } from './issues-api.ts';
import { Pace } from './pace.ts';
import { type MaintainerCheck, maintainerCheck } from './permissions.ts';
import { hasStatus } from './refusals.ts';
import { takeSnapshot } from './snapshot.ts';

const ISSUE_PATH = /^\/(?<owner>[\w.-]+)\/(?<name>[\w.-]+)\/issues\/(?<number>\d{1,9})\/?$/;

export async function personalApi(settings: Settings, owner: string, name: string): Promise<Api> {
  await routeFetch(settings.systemEnv);
  const secrets = new Secrets();
  for (const secret of [settings.githubToken, settings.model.credential?.value, settings.adminToken])
    secrets.add(secret);
  const octokit = guardedOctokit(settings.githubApiUrl, {
    secrets,
    pace: new Pace(settings.writeSpacingMs),
    token: async () => settings.githubToken,
  });
  octokit.hook.error('request', (error) => {
    if (!settings.githubToken || !hasStatus(error, 401)) throw error;
    throw new InputError('GitHub does not accept GITHUB_TOKEN. It may have expired: set a new one.');
  });
  const login = async (): Promise<string> => (await octokit.rest.users.getAuthenticated()).data.login;
  return { octokit, repo: { owner, repo: name }, login };
}

function unlessForbidden(error: unknown): false {
  if (hasStatus(error, 403)) return false;
  throw error;
}

/** Only a token with push access may ask who else has it. The owner of a repository always does. */
export function personalMaintainerCheck({ githubToken }: Settings, api: Api): MaintainerCheck {
  const canWrite = maintainerCheck(api);
  return async (login) =>
    login.toLowerCase() === api.repo.owner.toLowerCase() ||
    (githubToken !== null && canWrite(login).catch(unlessForbidden));
}

export async function readIssueByUrl(settings: Settings, url: string): Promise<Snapshot> {
  const site = webUrl(settings.githubApiUrl);
  const address = URL.canParse(url) ? new URL(url) : null;
  const { owner, name, number } = address?.pathname.match(ISSUE_PATH)?.groups ?? {};
  if (!address || !owner || !name) {
    throw new InputError(`${url} is not the address of an issue. Give one like ${site.href}OWNER/REPO/issues/12.`);
  }
  if (address.host.replace(/^www\./, '') !== site.host) {
    throw new InputError(`${url} is not on ${site.host}. For another GitHub, set GHE_HOST or GITHUB_API_URL.`);
  }
  const api = await personalApi(settings, owner, name);
  const issue = await readIssue(api, Number(number));
  if (!issue) {
    throw new InputError(
      `GitHub shows no issue at ${url}. Check the address; for a private repository, set GITHUB_TOKEN to a token that can read it.`,
    );
  }
  const isMaintainer = personalMaintainerCheck(settings, api);
  return takeSnapshot(api, issue, { at: Number.POSITIVE_INFINITY, comments: 0 }, isMaintainer);
}

export async function fileIssue(
  settings: Settings,
  { owner, name }: { owner: string; name: string },
  issue: NewIssue,
): Promise<FiledIssue> {
  const remedy = `Set GITHUB_TOKEN to a token that may write issues in ${owner}/${name}.`;
  if (!settings.githubToken) throw new InputError(`Filing an issue on GitHub needs a token. ${remedy}`);
  try {
    return await issueFiler(await personalApi(settings, owner, name))(issue);
  } catch (error) {
    if (hasStatus(error, 403, 404)) throw new InputError(`${error.message}. ${remedy}`);
    throw error;
  }
}
