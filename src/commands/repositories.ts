import { isAbsolute } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import { type GitHubRepository, type Repository, repositoryName } from '../../schemas/repository.ts';
import { findLocalRepository } from '../git/local-repository.ts';
import { originName } from '../git/origin.ts';
import { listRepositories, saveRepository } from '../store/repositories.ts';
import type { ActionContext } from './action.ts';

export const FULL_NAME = /^(?!\.\.?\/)[\w.-]+\/[\w.-]+$/;

function checked(repo: string | undefined): string {
  if (!repo) throw new InputError('Name the repository with --repo (a folder or owner/name), or run this inside one.');
  if (isAbsolute(repo) || FULL_NAME.test(repo)) return repo;
  throw new InputError(`${repo} is neither a folder nor owner/name. Give one of the two as the repository.`);
}

export async function storedOnGitHub({ store }: ActionContext, name: string | null): Promise<GitHubRepository | null> {
  const onGitHub = (await listRepositories(store.db)).filter((repository) => repository.kind === 'github');
  return onGitHub.find((repository) => repositoryName(repository).toLowerCase() === name?.toLowerCase()) ?? null;
}

/** The repositories that a name stands for: a folder stands for itself and for its origin on GitHub. */
export async function scopeOf(context: ActionContext, given: string | undefined): Promise<Repository[]> {
  const repo = checked(given);
  if (!isAbsolute(repo)) {
    const stored = await storedOnGitHub(context, repo);
    if (stored) return [stored];
    throw new InputError(`Swell has no issue in ${repo}, and it is no folder. \`swell issue list\` shows what it has.`);
  }
  const { systemEnv } = context.settings;
  // The folder may be gone, while its issues are still stored.
  const stored = (await listRepositories(context.store.db)).find((known) => repositoryName(known) === repo);
  const local = stored ?? (await findLocalRepository(repo, systemEnv));
  const origin = await storedOnGitHub(context, await originName(repo, systemEnv));
  return origin ? [local, origin] : [local];
}

/** For a filter, where no name means every repository. */
export async function idsInScope(context: ActionContext, repo: string | undefined): Promise<string[] | undefined> {
  return repo ? (await scopeOf(context, repo)).map(({ id }) => id) : undefined;
}

/** The one repository that new issues go to. It is stored, so that they can be registered. */
export async function homeRepository(context: ActionContext, given: string | undefined): Promise<Repository> {
  const repo = checked(given);
  const repository = isAbsolute(repo)
    ? await findLocalRepository(repo, context.settings.systemEnv)
    : await installed(context, repo);
  await saveRepository(context.store.db, repository);
  return repository;
}

export async function installed(context: ActionContext, name: string): Promise<GitHubRepository> {
  const stored = await storedOnGitHub(context, name);
  if (stored) return stored;
  if (!context.github) {
    throw new InputError(`${name} is no folder, and a repository on GitHub needs the App. Run \`swell serve\` first.`);
  }
  return (await import('../github/installed.ts')).findInstalled(context.github, name);
}
