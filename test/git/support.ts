import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Mirrors, type Remote } from '../../src/git/mirror.ts';
import { Secrets } from '../../src/settings/secrets.ts';
import { hostSettings, SYSTEM_PATH } from '../host/support.ts';
import { scratchFolder } from '../support/scratch.ts';

/** Null deletes. */
export type Files = Record<string, string | Buffer | null | { link: string } | { executable: string }>;

export const IDENTITY = { name: 'Ada', email: 'ada@example.com' };
export const GIT_ENV = {
  PATH: SYSTEM_PATH,
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_AUTHOR_NAME: IDENTITY.name,
  GIT_AUTHOR_EMAIL: IDENTITY.email,
  GIT_COMMITTER_NAME: IDENTITY.name,
  GIT_COMMITTER_EMAIL: IDENTITY.email,
};

export function git(cwd: string, ...args: string[]) {
  return execFileSync('git', args, { cwd, env: GIT_ENV, encoding: 'utf8', stdio: 'pipe' }).trim();
}

export function writeFiles(folder: string, files: Files) {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    rmSync(path, { recursive: true, force: true });
    if (content === null) continue;
    mkdirSync(dirname(path), { recursive: true });
    if (typeof content === 'string' || Buffer.isBuffer(content)) writeFileSync(path, content);
    else if ('link' in content) symlinkSync(content.link, path);
    else writeFileSync(path, content.executable, { mode: 0o755 });
  }
}

export function localRemote(url: string): Remote {
  return { url, token: async () => null };
}

/** A repository on `main` with one commit, and its mirror. */
export async function project(files: Files = { 'a.txt': 'a\n' }, settings = hostSettings()) {
  const origin = scratchFolder();
  git(origin, 'init', '-q', '-b', 'main');
  const secrets = new Secrets();
  const mirrors = new Mirrors({ ...settings, secrets });
  const mirror = await mirrors.open('local:one', localRemote(origin));
  const commit = async (changes: Files) => {
    writeFiles(origin, changes);
    git(origin, 'add', '--all', '--force');
    git(origin, 'commit', '-q', '--allow-empty', '-m', 'Change');
    return (await mirror.fetchBranch('HEAD'))!;
  };
  return { origin, settings, secrets, mirrors, mirror, commit, base: await commit(files) };
}
