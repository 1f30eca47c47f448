import { InputError } from '../../schemas/errors.ts';
import type { GitHubRepository } from '../../schemas/repository.ts';
import type { GitHubApp } from './app.ts';
import { unlessGone } from './errors.ts';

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
  return {
    kind: 'github',
    id: `github:${data.id}`,
    githubId: data.id,
    owner: data.owner.login,
    name: data.name,
    installationId,
    cloneUrl: data.clone_url,
    htmlUrl: data.html_url,
    defaultBranch: data.default_branch,
  };
}
