import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile, realpath, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { LocalRepository } from '../../schemas/repository.ts';
import { type GitResult, runGit } from './run-git.ts';

// The user's configuration counts here, for `safe.directory`. `GIT_DIR` and its kind would point elsewhere.
const USER_VARIABLES = /^(PATH|HOME|XDG_CONFIG_HOME|SUDO_UID|SSH_AUTH_SOCK|GIT_CONFIG_(GLOBAL|SYSTEM|NOSYSTEM))$/;

/** The repository that holds the folder. */
export async function findLocalRepository(dir: string, systemEnv: Record<string, string>): Promise<LocalRepository> {
  const folder = resolve(dir);
  const status = await stat(folder).catch(() => null);
  if (!status) throw new InputError(`The folder ${folder} does not exist. Give the path of a git repository.`);
  if (!status.isDirectory()) throw new InputError(`${folder} is not a folder. Give the path of a git repository.`);

  const ask = (...args: string[]): Promise<GitResult> =>
    runGit(['-C', folder, 'rev-parse', ...args], { env: userEnv(systemEnv) });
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

/** For git in the user's own repository. */
export function userEnv(systemEnv: Record<string, string>): Record<string, string> {
  const env = Object.fromEntries(Object.entries(systemEnv).filter(([name]) => USER_VARIABLES.test(name)));
  return { ...env, LC_ALL: 'C', GIT_TERMINAL_PROMPT: '0' };
}

/** A repository's own git folder, and the one that all its worktrees share. Read without a process, as each fetch asks. */
export async function findGitFolders(path: string): Promise<{ own: string; common: string }> {
  const readLine = async (file: string): Promise<string> => (await readFile(file, 'utf8').catch(() => '')).trim();
  const dotGit = join(path, '.git');
  const link = /^gitdir: (?<target>.+)/.exec(await readLine(dotGit))?.groups?.target;
  const own = link ? resolve(path, link) : existsSync(dotGit) ? dotGit : path;
  return { own, common: resolve(own, await readLine(join(own, 'commondir'))) };
}

function lineOf(result: GitResult): string {
  return result.stdout.toString().replace(/\n$/, '');
}

/** `owner/name` from the address of a repository's `origin`, in its HTTP or SSH form. Null without one. */
export async function originName(folder: string, systemEnv: Record<string, string>): Promise<string | null> {
  const env = userEnv(systemEnv);
  const { ok, stdout } = await runGit(['-C', folder, 'config', '--get', 'remote.origin.url'], { env });
  const remote = /^(?:(?:https?|ssh|git):\/\/[^/]+\/|[^/:]+:)([\w.-]+\/[\w.-]+?)(?:\.git)?\/?$/;
  return (ok && remote.exec(stdout.toString().trim())?.[1]) || null;
}
