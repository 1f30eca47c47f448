import { createHash } from 'node:crypto';
import { realpath, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { LocalRepository } from '../../schemas/repository.ts';
import { type GitResult, runGit } from './run-git.ts';

// The user's configuration counts here, for `safe.directory`. `GIT_DIR` and its kind would point elsewhere.
const USER_VARIABLES = /^(PATH|HOME|XDG_CONFIG_HOME|SUDO_UID|GIT_CONFIG_(GLOBAL|SYSTEM|NOSYSTEM))$/;

/** The repository that holds the folder. */
export async function findLocalRepository(dir: string, systemEnv: Record<string, string>): Promise<LocalRepository> {
  const folder = resolve(dir);
  const status = await stat(folder).catch(() => null);
  if (!status) throw new InputError(`The folder ${folder} does not exist. Give the path of a git repository.`);
  if (!status.isDirectory()) throw new InputError(`${folder} is not a folder. Give the path of a git repository.`);

  const env = Object.fromEntries(Object.entries(systemEnv).filter(([name]) => USER_VARIABLES.test(name)));
  const ask = (...args: string[]): Promise<GitResult> =>
    runGit(['-C', folder, 'rev-parse', ...args], { env: { ...env, LC_ALL: 'C' } });
  const [gitDir, top, head] = await Promise.all([
    ask('--absolute-git-dir'),
    ask('--show-toplevel'),
    ask('--verify', '--quiet', 'HEAD^{commit}'),
  ]);
  if (/not a git repository/.test(gitDir.stderr)) {
    throw new InputError(`${folder} is not a git repository. Run "git init" and commit there, or give another folder.`);
  }
  if (!gitDir.ok) throw new InputError(`Git cannot open ${folder}: ${gitDir.stderr}`);

  const path = await realpath(lineOf(top.ok ? top : gitDir));
  if (!head.ok) throw new InputError(`The repository ${path} has no commits. Make a first commit, then try again.`);
  if (lineOf(head).length !== 40) {
    throw new InputError(`The repository ${path} uses SHA-256 object ids. Swell works only with SHA-1 repositories.`);
  }
  return { kind: 'local', id: `local:${createHash('sha256').update(path).digest('hex').slice(0, 16)}`, path };
}

function lineOf(result: GitResult): string {
  return result.stdout.toString().replace(/\n$/, '');
}
