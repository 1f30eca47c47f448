import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** A repository as a user has it on disk, with one commit of the given files. */
export function localRepository(path: string, files: Record<string, string>) {
  const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1' };
  const identity = ['-c', 'user.name=Maintainer', '-c', 'user.email=maintainer@example.com'];
  const git = (...args: string[]) =>
    execFileSync('git', [...identity, ...args], { cwd: path, env, encoding: 'utf8' }).trimEnd();
  function write(changed: Record<string, string>) {
    for (const [name, text] of Object.entries(changed)) {
      mkdirSync(dirname(join(path, name)), { recursive: true });
      writeFileSync(join(path, name), text);
    }
  }
  function commit(changed: Record<string, string>) {
    write(changed);
    git('add', '-A');
    git('commit', '-qm', 'Change files');
    return git('rev-parse', 'HEAD');
  }
  mkdirSync(path, { recursive: true });
  git('init', '-q', '-b', 'main');
  if (Object.keys(files).length > 0) commit(files);
  return { path, git, write, commit };
}
