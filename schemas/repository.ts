import { z } from 'zod';

export const GitHubRepository = z.object({
  kind: z.literal('github'),
  /** `github:` and GitHub's id, which a rename leaves alone. */
  id: z.string(),
  githubId: z.number(),
  owner: z.string(),
  name: z.string(),
  installationId: z.number(),
  cloneUrl: z.string(),
  htmlUrl: z.string(),
  defaultBranch: z.string(),
});
export type GitHubRepository = z.infer<typeof GitHubRepository>;

export const LocalRepository = z.object({
  kind: z.literal('local'),
  /** `local:` and a hash of the path. */
  id: z.string(),
  path: z.string(),
});
export type LocalRepository = z.infer<typeof LocalRepository>;

export const Repository = z.discriminatedUnion('kind', [GitHubRepository, LocalRepository]);
export type Repository = z.infer<typeof Repository>;

export function repositoryName(repository: Repository): string {
  return repository.kind === 'github' ? `${repository.owner}/${repository.name}` : repository.path;
}

/** Something that merged work has taught about a repository. */
export const RepositoryNote = z.object({
  id: z.string(),
  /** `correction` for what a maintainer's review had changed; otherwise the type of an agent's discovery. */
  kind: z.string(),
  text: z.string(),
  /** The number of the merged pull request; null for a local branch. */
  pull: z.int().nullable(),
  /** The id of the issue whose work it was. */
  issue: z.string().default(''),
  at: z.number(),
});
export type RepositoryNote = z.infer<typeof RepositoryNote>;
