import type { ProbotOctokit } from 'probot';
import type { RepositoryClient } from './client.ts';
import { hasStatus } from './refusals.ts';

const REPOSITORY_PATH = /^\/(?<owner>[\w.-]+)\/(?<name>[\w.-]+?)(?:\.git)?\/?$/;

/**
 * A token that reads the repository at `url`, for the client's repository to have it as a submodule. Null unless the
 * same installation covers it and the client's is private: a plan or a log could otherwise show its code to everyone.
 */
export async function submoduleToken(
  app: ProbotOctokit,
  client: RepositoryClient,
  url: string,
): Promise<string | null> {
  const { repository, octokit, repo } = client;
  const { owner, name } = REPOSITORY_PATH.exec(new URL(url).pathname)?.groups ?? {};
  if (!name || owner?.toLowerCase() !== repository.owner.toLowerCase()) return null;
  const { data: parent } = await octokit.rest.repos.get(repo);
  if (!parent.private || parent.visibility === 'internal') return null;
  try {
    const { data } = await app.rest.apps.createInstallationAccessToken({
      installation_id: repository.installationId,
      repositories: [name],
      permissions: { contents: 'read' },
    });
    return data.token;
  } catch (error) {
    if (hasStatus(error, 422)) return null;
    throw error;
  }
}
