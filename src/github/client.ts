import type { Octokit } from '@octokit/rest';
import { TransientError } from '../../schemas/errors.ts';
import type { GitHubRepository } from '../../schemas/repository.ts';
import type { Pace } from './pace.ts';

/** GitHub's API for one repository, as the App or as a person. */
export interface Api {
  octokit: Octokit;
  repo: { owner: string; repo: string };
  /** The author of what is written through it. */
  login(): Promise<string>;
}

/** An API with the address of the repository's pages, from whose site attachments come. */
export interface SiteApi extends Api {
  repository: Pick<GitHubRepository, 'htmlUrl'>;
}

export interface RepositoryClient extends Api {
  repository: GitHubRepository;
  appId: number;
  pace: Pace;
}

export const FULL_PAGE = { per_page: 100 } as const;

/** For a write that is not safe to repeat: looks first, and again when the write's answer was lost. */
export async function findOrCreate<T>(find: () => Promise<T | undefined>, create: () => Promise<T>): Promise<T> {
  const existing = await find();
  if (existing !== undefined) return existing;
  try {
    return await create();
  } catch (error) {
    const created = error instanceof TransientError && error.retryAfterSeconds === null ? await find() : undefined;
    if (created === undefined) throw error;
    return created;
  }
}

/** The site that belongs to an API root: `api.github.com` and `HOST/api/v3` lead to `github.com` and `HOST`. */
export function webUrl(apiUrl: string): URL {
  const { protocol, host, pathname } = new URL(apiUrl);
  return new URL(`${protocol}//${pathname === '/' ? host.replace(/^api\./, '') : host}`);
}
