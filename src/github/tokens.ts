import type { ProbotOctokit } from 'probot';
import { InputError } from '../../schemas/errors.ts';
import type { GitHubRepository } from '../../schemas/repository.ts';
import type { Secrets } from '../settings/secrets.ts';
import type { RepositoryClient } from './client.ts';
import { hasStatus } from './refusals.ts';

const RENEW_AFTER_MS = 50 * 60_000;

type Scope = Pick<GitHubRepository, 'installationId' | 'owner'> & Partial<Pick<GitHubRepository, 'githubId' | 'name'>>;

/** Installation tokens, each for one repository. One for a whole installation reads only metadata. */
export class Tokens {
  readonly #asApp: () => Promise<ProbotOctokit>;
  readonly #secrets: Secrets;
  readonly #held = new Map<string, { token: Promise<string>; mintedAt: number }>();

  constructor(asApp: () => Promise<ProbotOctokit>, secrets: Secrets) {
    this.#asApp = asApp;
    this.#secrets = secrets;
  }

  async mint(repository: Scope, permissions?: { contents: 'read' | 'write' }): Promise<string> {
    const octokit = await this.#asApp();
    try {
      const { data } = await octokit.rest.apps.createInstallationAccessToken({
        installation_id: repository.installationId,
        ...(repository.githubId
          ? { repository_ids: [repository.githubId], ...(permissions && { permissions }) }
          : { permissions: { metadata: 'read' } }),
      });
      this.#secrets.addToken(data.token);
      return data.token;
    } catch (error) {
      throw explainRefusal(error, [repository.owner, repository.name].filter(Boolean).join('/'));
    }
  }

  /** The token for API calls, kept until it is old or GitHub has refused it. */
  async current(repository: Scope, refused: string | null): Promise<string> {
    const key = `${repository.installationId}/${repository.githubId}`;
    const held = this.#held.get(key);
    if (held && Date.now() - held.mintedAt < RENEW_AFTER_MS) {
      const token = await held.token;
      if (token !== refused) return token;
      if (this.#held.get(key) !== held) return this.current(repository, refused);
    }
    const token = this.mint(repository);
    this.#held.set(key, { token, mintedAt: Date.now() });
    token.catch(() => this.#held.delete(key));
    return token;
  }
}

function explainRefusal(error: unknown, name: string): unknown {
  if (hasStatus(error, 404)) {
    return new InputError(`The GitHub App is no longer installed on ${name}. Install it again, then retry.`);
  }
  if (hasStatus(error, 403)) {
    return new InputError(`The GitHub App's installation on ${name} is suspended. Unsuspend it, then retry.`);
  }
  if (hasStatus(error, 422)) {
    return new InputError(
      `The GitHub App may not work on ${name}. In the installation's settings, select the repository and accept the App's permissions, then retry.`,
    );
  }
  return error;
}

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
