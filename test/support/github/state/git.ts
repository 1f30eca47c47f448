import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Repo, User } from './world.ts';

export const NO_COMMIT = '0'.repeat(40);

/** Null deletes the file. A mode of `100755` is an executable, and `120000` a link to `content`. */
export type Files = Record<string, string | Buffer | null | { content: string | Buffer; mode: string }>;

interface Options {
  input?: string | Buffer;
  env?: Record<string, string>;
  cwd?: string;
}

export const gitEnv = () => ({ PATH: process.env.PATH, GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1' });

export const emailOf = (user: User) => `${user.id}+${user.login}@users.noreply.github.com`;

// Synchronous, so that each change to the stand-in's state is atomic.
export function gitBytes(repo: Repo, args: string[], { input, env, cwd = repo.gitDir }: Options = {}) {
  const result = spawnSync('git', args, { cwd, input, env: { ...gitEnv(), ...env }, maxBuffer: 2 ** 28 });
  if (result.status !== 0) {
    throw new Error(`git ${args.join(' ')}: ${result.error?.message ?? `${result.stdout}${result.stderr}`}`);
  }
  return result.stdout;
}

export const git = (repo: Repo, args: string[], options?: Options) =>
  gitBytes(repo, args, options).toString().trimEnd();

export function tryGit(repo: Repo, args: string[], options?: Options) {
  try {
    return git(repo, args, options);
  } catch {
    return null;
  }
}

export const resolve = (repo: Repo, name: string, type = 'commit') =>
  tryGit(repo, ['rev-parse', '--verify', '--quiet', '--end-of-options', `${name}^{${type}}`]);

export const branchHead = (repo: Repo, branch: string) => resolve(repo, `refs/heads/${branch}`);

export const isAncestor = (repo: Repo, older: string, newer: string) =>
  tryGit(repo, ['merge-base', '--is-ancestor', older, newer]) !== null;

export const branchNames = (repo: Repo) =>
  git(repo, ['for-each-ref', '--format=%(refname:strip=2)', 'refs/heads']).split('\n').filter(Boolean);

/** Newest first. */
export function readCommits(repo: Repo, ...revisions: string[]) {
  const format = '--format=%H%x1f%T%x1f%P%x1f%an%x1f%ae%x1f%aI%x1f%cn%x1f%ce%x1f%cI%x1f%B';
  const records = git(repo, ['log', '-z', '--topo-order', format, ...revisions, '--']).split('\0');
  return records.filter(Boolean).map((record) => {
    const [sha, tree, parents, ...fields] = record.split('\x1f') as [string, string, string, ...string[]];
    const message = fields.slice(6).join('\x1f').trimEnd();
    return {
      sha,
      tree,
      parents: parents.split(' ').filter(Boolean),
      author: { name: fields[0]!, email: fields[1]!, date: fields[2]! },
      committer: { name: fields[3]!, email: fields[4]!, date: fields[5]! },
      message,
      subject: message.split('\n')[0]!,
      verified: repo.verifiedCommits.has(sha),
    };
  });
}

export function changedFiles(repo: Repo, ...revisions: string[]) {
  const fields = git(repo, ['diff', '--name-status', '--no-renames', '-z', ...revisions, '--']).split('\0');
  const files: { filename: string; status: string }[] = [];
  for (let index = 0; index + 1 < fields.length; index += 2) {
    files.push({ filename: fields[index + 1]!, status: { A: 'added', D: 'removed' }[fields[index]!] ?? 'modified' });
  }
  return files;
}

/** Writes a commit that no ref points to yet. */
export function writeCommit(repo: Repo, parent: string | null, files: Files, user: User, message: string) {
  const data = (content: string | Buffer) => [`data ${Buffer.byteLength(content)}\n`, content, '\n'];
  const stream = [
    `commit refs/scratch\nmark :1\ncommitter ${user.login} <${emailOf(user)}> now\n`,
    ...data(`${message}\n`),
    parent ? `from ${parent}\n` : '',
    ...Object.entries(files).flatMap(([path, file]) => {
      const quoted = `"${path.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
      if (file === null) return [`D ${quoted}\n`];
      const { content, mode } = typeof file === 'object' && 'mode' in file ? file : { content: file, mode: '100644' };
      return [`M ${mode} inline ${quoted}\n`, ...data(content)];
    }),
    `\nget-mark :1\nreset refs/scratch\nfrom ${NO_COMMIT}\n\n`,
  ];
  const input = Buffer.concat(stream.map((part) => Buffer.from(part)));
  return git(repo, ['fast-import', '--quiet', '--date-format=now'], { input });
}

export function inScratchFolder<T>(repo: Repo, work: (folder: string) => T) {
  const folder = mkdtempSync(join(dirname(repo.gitDir), 'scratch-'));
  try {
    return work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
