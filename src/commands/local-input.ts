import { realpath, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { InputError, messageOf } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings.ts';
import { findLocalRepository, originName } from '../git/local-repository.ts';
import type { Entry, Input } from './catalogue.ts';
import type { Command } from './command.ts';
import { FULL_NAME } from './input-fields.ts';

export async function isFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => null))?.isDirectory() ?? false;
}

async function currentRepository({ systemEnv }: Settings): Promise<string | undefined> {
  try {
    return (await findLocalRepository('.', systemEnv)).path;
  } catch (error) {
    // Any other fault of the folder is for the command to tell, if it needs the repository.
    return /not a git repository/.test(messageOf(error)) ? undefined : resolve('.');
  }
}

/** A remote server cannot see a folder here, and knows the repository by its origin. */
async function resolveRepository(settings: Settings, { cli }: Command, repo: string): Promise<string> {
  if (!(await isFolder(repo))) return FULL_NAME.test(repo) ? repo : resolve(repo);
  const isRemote = settings.serverUrl && !cli?.local;
  return (isRemote && (await originName(resolve(repo), settings.systemEnv))) || realpath(repo);
}

/**
 * Settles what only the user's own machine knows: the current repository, relative paths and files.
 * Bad input is refused here, before the database is opened, which takes seconds.
 */
export async function completeInput(settings: Settings, { command, fields }: Entry, given: Input): Promise<Input> {
  const input = { ...given };
  if (fields.repo?.folder === 'here') input.repo ??= await currentRepository(settings);
  if (typeof input.repo === 'string' && input.repo) input.repo = await resolveRepository(settings, command, input.repo);
  const problems = command.input.safeParse(input).error?.issues.map(({ path, message }) => {
    return path.length > 0 ? `${path.join('.')}: ${message}.` : `${message}.`;
  });
  if (problems) throw new InputError(problems.join('\n'));
  return { ...input, ...(await command.readLocally?.(input, settings)) };
}
