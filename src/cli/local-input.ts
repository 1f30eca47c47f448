import { realpath, stat } from 'node:fs/promises';
import { dirname, relative, resolve } from 'node:path';
import { messageOf } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings.ts';
import type { Entry } from '../commands/catalogue.ts';
import { FULL_NAME } from '../commands/repositories.ts';
import { findLocalRepository } from '../git/local-repository.ts';
import { originName } from '../git/origin.ts';
import { draftsToFile, readPlanFile } from '../plan-files/read.ts';
import { diskSource } from './disk-source.ts';

export type Input = Record<string, unknown>;

async function isFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => null))?.isDirectory() ?? false;
}

async function currentRepository({ systemEnv }: Settings): Promise<string | undefined> {
  try {
    return (await findLocalRepository('.', systemEnv)).path;
  } catch (error) {
    // Any other fault of the folder is for the action to tell, if it needs the repository.
    return /not a git repository/.test(messageOf(error)) ? undefined : resolve('.');
  }
}

/** A remote server cannot see a folder here, and knows the repository by its origin. */
async function repositoryOf(settings: Settings, repo: string): Promise<string> {
  if (!(await isFolder(repo))) return FULL_NAME.test(repo) ? repo : resolve(repo);
  return (settings.serverUrl && (await originName(resolve(repo), settings.systemEnv))) || realpath(repo);
}

/** A file is named as its repository names it, so that an import from any checkout or comment finds an earlier one. */
async function readHere({ systemEnv }: Settings, path: string, idea: number | null): Promise<Input> {
  const real = await realpath(path).catch(() => null);
  if (!real) return {};
  const home = await findLocalRepository((await isFolder(real)) ? real : dirname(real), systemEnv).catch(() => null);
  const source = home ? relative(home.path, real) || '.' : real;
  const reading = await readPlanFile(diskSource(), path);
  return { path: source, read: { drafts: draftsToFile(reading, source, idea), warnings: reading.warnings } };
}

/** Settles what only the user's own machine knows: the current repository, relative paths and files. */
export async function withLocalInput(settings: Settings, { name, fields }: Entry, given: Input): Promise<Input> {
  const input = { ...given };
  if (fields.repo?.folder === 'here') input.repo ??= await currentRepository(settings);
  if (typeof input.repo === 'string' && input.repo) input.repo = await repositoryOf(settings, input.repo);
  if (name !== 'issue.import' || typeof input.path !== 'string') return input;
  return { ...input, ...(await readHere(settings, input.path, typeof input.idea === 'number' ? input.idea : null)) };
}
