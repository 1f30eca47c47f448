import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { GitHubRepository } from '../../schemas/repository.ts';
import type { GitHubApp } from './app.ts';
import { FULL_PAGE } from './client.ts';
import { unlessGone } from './refusals.ts';

export const RepositoryRow = z.object({
  id: z.number(),
  name: z.string(),
  owner: z.object({ login: z.string() }),
  clone_url: z.string(),
  html_url: z.string(),
  default_branch: z.string(),
});

export function toRepository(row: z.infer<typeof RepositoryRow>, installationId: number): GitHubRepository {
  const { id, name, owner, clone_url: cloneUrl, html_url: htmlUrl, default_branch: defaultBranch } = row;
  const names = { id: `github:${id}`, githubId: id, owner: owner.login, name };
  return { kind: 'github', ...names, installationId, cloneUrl, htmlUrl, defaultBranch };
}

/** A repository that no webhook has told of yet, by `owner/name`. */
export async function findInstalled(github: GitHubApp, fullName: string): Promise<GitHubRepository> {
  const [owner = '', repo = ''] = fullName.split('/');
  if (!(await github.owners()).includes(owner.toLowerCase())) {
    throw new InputError(`${fullName} is no folder, and ${owner} is not served. To serve it, name it in SWELL_OWNERS.`);
  }
  const installation = await unlessGone((await github.asApp()).rest.apps.getRepoInstallation({ owner, repo }));
  if (!installation) throw new InputError(`The App is not installed on ${fullName}. Check the name, or install it.`);
  const installationId = installation.data.id;
  const { data } = await (await github.clientByName(installationId, repo)).rest.repos.get({ owner, repo });
  return toRepository(data, installationId);
}

/** The installations that Swell serves, and that are not suspended. */
export async function listInstallations(github: GitHubApp): Promise<{ id: number; owner: string }[]> {
  const [app, owners] = await Promise.all([github.asApp(), github.owners()]);
  const all = await app.paginate(app.rest.apps.listInstallations, FULL_PAGE);
  return all
    .filter(({ suspended_at }) => !suspended_at)
    .map(({ id, account }) => ({ id, owner: account?.login ?? '' }))
    .filter(({ owner }) => owners.includes(owner.toLowerCase()));
}

/** An installation's repositories that are not archived, as GitHub names them now. */
export async function listInstalled(
  github: GitHubApp,
  { id, owner }: { id: number; owner: string },
): Promise<z.infer<typeof RepositoryRow>[]> {
  const octokit = github.installationClient(id, owner);
  const rows = await octokit.paginate(octokit.rest.apps.listReposAccessibleToInstallation, FULL_PAGE);
  return rows.filter(({ archived }) => !archived);
}
