import { existsSync } from 'node:fs';
import { basename, posix } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { ChangedFile } from '../../schemas/evidence.ts';
import type { Secrets } from '../settings/secrets.ts';
import {
  COMMIT_FORMAT,
  type CommitInfo,
  isAttributesFile,
  parseBlobs,
  parseChanges,
  parseCommits,
  parseConfig,
  parseTree,
  type TreeFile,
} from './listings.ts';
import { type Merged, type MergeOptions, mergeTrees } from './merge-trees.ts';
import { createMirrorFolder, mirrorFolder, withScratchPath } from './mirror-folder.ts';
import { MirrorState } from './mirror-state.ts';
import { PartialClone } from './partial-clone.ts';
import { joinRecords, splitRecords } from './path-bytes.ts';
import { type GitOptions, type GitResult, ISOLATED_GIT_ENV, outputOf, runGit } from './run-git.ts';
import { type Link, type Push, type Remote, type RemoteBranch, Transport } from './transport.ts';

export type { Remote };

const OBJECT_ID = /^[0-9a-f]{40}$/;
const BATCH_HEADER_BYTES = 16_384;
const SMALL_FILE_BYTES = 256 * 1024;

interface NewCommit {
  tree: string;
  parents: string[];
  message: string;
  /** Milliseconds since the epoch. */
  at: number;
  identity: { name: string; email: string };
}

interface MirrorsOptions {
  dataDir: string;
  systemEnv: Record<string, string>;
  secrets: Secrets;
}

/** The bare mirrors in a data folder, one for each repository. A process needs one instance. */
export class Mirrors {
  readonly #options: MirrorsOptions;
  readonly #state = new MirrorState();

  constructor(options: MirrorsOptions) {
    this.#options = options;
  }

  open(repositoryId: string, remote: Remote): Promise<Mirror> {
    const { dataDir, systemEnv, secrets } = this.#options;
    return openMirror({ path: mirrorFolder(dataDir, repositoryId), remote, systemEnv, secrets }, this.#state);
  }
}

async function openMirror(link: Omit<Link, 'run' | 'git'>, state: MirrorState): Promise<Mirror> {
  const { path, systemEnv } = link;
  const env = { PATH: systemEnv.PATH ?? '/usr/local/bin:/usr/bin:/bin', ...ISOLATED_GIT_ENV };
  await state.exclusively(path, async () => {
    if (existsSync(path)) return;
    state.caches.answers.clear();
    await createMirrorFolder(path, env);
  });
  const run: Link['run'] = (args, options) =>
    runGit(args, { ...options, env: { ...env, GIT_DIR: path, ...options?.env } });
  const git: Link['git'] = async (args, options) => outputOf(args, await run(args, options));
  return new Mirror({ ...link, run, git }, state);
}

/** The trusted copy of a repository. It has no working tree, so nothing in a commit is ever run or followed. */
export class Mirror {
  readonly path: string;
  readonly transport: Transport;
  readonly git: Link['git'];
  readonly #run: Link['run'];
  readonly #state: MirrorState;

  constructor(link: Link, state: MirrorState) {
    this.path = link.path;
    this.transport = new Transport(link);
    this.git = link.git;
    this.#run = link.run;
    this.#state = state;
  }

  /** A submodule's mirror lies inside this one, so that no other repository gets at what this one fetched. */
  openSubmodule(name: string, remote: Remote): Promise<Mirror> {
    const path = mirrorFolder(this.path, `${name} ${basename(this.path)}`);
    return openMirror({ ...this.transport.link, path, remote }, this.#state);
  }

  /** Runs work of one key for this repository one after another, within this process. */
  inTurn<T>(key: string, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    return this.#state.exclusively(`${this.path} ${key}`, work, signal);
  }

  /** The branch's commit on the remote, or null if it has none. `HEAD` is the default branch. */
  async fetchBranch(name: string): Promise<string | null> {
    const commit = await this.inTurn('fetch', () =>
      this.transport.fetch(name === 'HEAD' ? name : `refs/heads/${name}`),
    );
    if (commit) await this.remember(['have', commit], [commit], async () => {});
    return commit;
  }

  listBranches(): Promise<RemoteBranch[]> {
    return this.inTurn('fetch', () => this.transport.fetchBranches());
  }

  async ensureCommit(sha: string): Promise<void> {
    if (!OBJECT_ID.test(sha)) throw new InputError(`${JSON.stringify(sha)} is not a commit id. Give all 40 digits.`);
    await this.remember(['have', sha], [sha], async () => {
      if ((await this.#run(['cat-file', '-e', `${sha}^{commit}`])).ok) return this.ensureFiles(sha);
      if (await this.inTurn('fetch', () => this.transport.fetch(sha))) return;
      throw new InputError(`The repository no longer has commit ${sha}. Its history was rewritten: plan again.`);
    });
  }

  /** Only the mirror of a partial clone can have a commit without its files. */
  async ensureFiles(commit: string): Promise<void> {
    const partial = await PartialClone.find(this.transport.link);
    if (partial) await this.remember(['whole', commit], [commit], () => partial.ensureFiles(commit));
  }

  push(push: Push): Promise<'pushed' | 'stale'> {
    return this.transport.push(push);
  }

  /** Follows symlinks within the tree. Null for a folder, a link that leads out, or nothing. */
  async readFile(treeish: string, path: string, maxBytes: number): Promise<Buffer | null> {
    const normal = posix.normalize(path);
    if (/^(\/|\.\.?(\/|$))|\0/.test(normal)) return null;
    const args = ['cat-file', '--batch', '-z', '--follow-symlinks'];
    const tree = await this.readTreeId(treeish);
    const input = joinRecords([`${tree}:${normal}`]);
    const read = (): Promise<GitResult> => this.#run(args, { input, maxBytes: maxBytes + BATCH_HEADER_BYTES });
    const result = await (maxBytes > SMALL_FILE_BYTES
      ? read()
      : this.remember([input, `${maxBytes}`], [tree], read, 'contents'));
    const output = result.overflowed ? result.stdout : outputOf(args, result);
    const header = /^[0-9a-f]{40} blob (?<size>\d+)\n/.exec(output.toString('latin1', 0, 80));
    if (!header) return null;
    const size = Number(header.groups?.size);
    if (size > maxBytes) throw new InputError(`${path} has ${size} bytes, past the limit of ${maxBytes}. Shorten it.`);
    return output.subarray(header[0].length, header[0].length + size);
  }

  /** A committed file in git's configuration format, such as `.gitmodules`. Empty where there is none. */
  async readConfig(commit: string, path: string): Promise<ReadonlyMap<string, string>> {
    const input = await this.readFile(commit, path, SMALL_FILE_BYTES);
    if (!input?.length) return new Map();
    return this.remember(['config', input], [], async () => {
      const result = await this.#run(['config', '--file=-', '--no-includes', '-z', '--list'], { input });
      if (!result.ok) throw new InputError(`${path} cannot be read (${result.stderr}). Correct it.`);
      return parseConfig(result.stdout);
    });
  }

  /** The contents of small blobs, in the order of their ids. */
  readBlobs(ids: string[]): Promise<Buffer[]> {
    if (ids.length === 0) return Promise.resolve([]);
    const read = async (): Promise<Buffer[]> =>
      parseBlobs(await this.git(['cat-file', '--batch'], { input: `${ids.join('\n')}\n` }));
    return this.remember(['blobs', ...ids], ids, read, 'contents');
  }

  async listFiles(treeish: string): Promise<TreeFile[]> {
    const tree = await this.readTreeId(treeish);
    const list = async (): Promise<TreeFile[]> => parseTree(await this.git(['ls-tree', '-r', '-l', '-z', tree]));
    return [...(await this.remember(['files', tree], [tree], list, 'listings'))];
  }

  /** Those of the files or folders with a line that matches the extended regular expression. */
  async filesMatching(treeish: string, pattern: string, paths: string[]): Promise<string[]> {
    return paths.length === 0 ? [] : this.#grep(treeish, ['-E', '-e', pattern], paths);
  }

  /** The text files that hold the text as a whole word. */
  filesWithWord(treeish: string, word: string): Promise<string[]> {
    return this.#grep(treeish, ['-wFI', '-e', word], []);
  }

  readTreeId(commit: string): Promise<string> {
    return this.remember(['tree', commit], [commit], () =>
      this.#line(['rev-parse', '--verify', '--end-of-options', `${commit}^{tree}`]),
    );
  }

  applyPatch(treeish: string, patch: Buffer): Promise<string> {
    if (patch.length === 0) return this.readTreeId(treeish);
    return this.remember(['apply', treeish, patch], [treeish], () =>
      this.#editTree(treeish, async (env) => {
        const result = await this.#run(['apply', '--cached', '--whitespace=nowarn'], { env, input: patch });
        if (!result.ok) throw new InputError(`The patch does not apply: ${result.stderr.slice(0, 600)}`);
      }),
    );
  }

  diff(from: string, to: string): Promise<Buffer> {
    return this.diffTrees(['-p', '--binary', '--full-index'], from, to);
  }

  async changedFiles(from: string, to: string): Promise<ChangedFile[]> {
    return parseChanges(await this.diffTrees(['-r', '--raw', '--numstat', '-z'], from, to));
  }

  /** Remembered by tree, since the gate, the checks and the publication ask the same about different commits. */
  async diffTrees(format: string[], from: string, to: string): Promise<Buffer> {
    const trees = await Promise.all([this.readTreeId(from), this.readTreeId(to)]);
    const args = ['diff-tree', ...format, '--no-renames', ...trees];
    return this.remember(args, trees, () => this.git(args), 'contents');
  }

  /** The same input gives the same commit id, on any machine. */
  commit({ tree, parents, message, at, identity }: NewCommit): Promise<string> {
    const env: Record<string, string> = {};
    for (const role of ['AUTHOR', 'COMMITTER']) {
      env[`GIT_${role}_NAME`] = identity.name;
      env[`GIT_${role}_EMAIL`] = identity.email;
      env[`GIT_${role}_DATE`] = `@${Math.floor(at / 1000)} +0000`;
    }
    const args = ['commit-tree', ...parents.flatMap((parent) => ['-p', parent]), `${tree}^{tree}`];
    const input = `${message.replaceAll('\0', '').trimEnd()}\n`;
    return this.remember([...args, JSON.stringify(env), input], [tree, ...parents], async () =>
      this.noteTree(await this.#line(args, { env, input }), await this.readTreeId(tree)),
    );
  }

  mergeTrees(base: string, ours: string, theirs: string, options: MergeOptions = {}): Promise<Merged> {
    return mergeTrees(this, [base, ours, theirs], options);
  }

  /** Those of the paths to which the tree's `.gitattributes` files give a value for the attribute. */
  async readAttribute(treeish: string, name: string, paths: string[]): Promise<ReadonlyMap<string, string>> {
    if (paths.length === 0) return new Map();
    const input = joinRecords(paths);
    return this.remember(['attribute', treeish, name, input], [treeish], async () => {
      const args = ['check-attr', '--cached', '-z', '--stdin', name];
      const tree = await this.#withoutByteOrderMarks(treeish);
      const records = splitRecords(await this.#withIndex(tree, (env) => this.git(args, { env, input })));
      const values = paths.map((path, index) => [path, records[3 * index + 2] ?? ''] as const);
      return new Map(values.filter(([, value]) => !/^(set|unset|unspecified|)$/.test(value)));
    });
  }

  /** A commit that is never published, for where git or a workspace needs one. */
  wrapTree(tree: string, parents: string[]): Promise<string> {
    const identity = { name: 'Swell', email: 'swell@localhost' };
    return this.commit({ tree, parents, message: 'Scratch', at: 0, identity });
  }

  /** The tree of `onto` with these files as `from` has them; those that `from` lacks are removed. */
  async withPaths(onto: string, from: string, paths: string[]): Promise<string> {
    const wanted = new Set(paths);
    const files = (await this.listFiles(from)).filter((file) => wanted.has(file.path));
    return this.#withEntries(onto, [
      ...paths.map((path) => `0 ${'0'.repeat(40)}\t${path}`),
      ...files.map((file) => `${file.mode} ${file.sha}\t${file.path}`),
    ]);
  }

  /** The tree of `onto` with these texts as plain files. */
  async withFiles(onto: string, files: Record<string, string>): Promise<string> {
    const records: string[] = [];
    for (const [path, input] of Object.entries(files)) {
      records.push(`100644 ${await this.#line(['hash-object', '-w', '--stdin'], { input })}\t${path}`);
    }
    return this.#withEntries(onto, records);
  }

  async mergeBase(a: string, b: string): Promise<string | null> {
    return (await this.#ask(['merge-base', '--end-of-options', a, b]))?.toString().trim() ?? null;
  }

  async isAncestor(a: string, b: string): Promise<boolean> {
    return (await this.#ask(['merge-base', '--is-ancestor', '--end-of-options', a, b])) !== null;
  }

  /** The commits that `head` reaches and none of `exclude` does, oldest first. */
  async commitsBetween(exclude: string[], head: string): Promise<CommitInfo[]> {
    const range = ['--end-of-options', head, ...exclude.map((commit) => `^${commit}`), '--'];
    return parseCommits(
      await this.git(['log', '-z', '--reverse', '--topo-order', `--format=${COMMIT_FORMAT}`, ...range]),
    );
  }

  /** For commands that say no with exit code 1. */
  async #ask(args: string[]): Promise<Buffer | null> {
    const result = await this.#run(args);
    return result.exitCode === 1 ? null : outputOf(args, result);
  }

  async #line(args: string[], options?: GitOptions): Promise<string> {
    return (await this.git(args, options)).toString().trim();
  }

  async #grep(treeish: string, search: string[], paths: string[]): Promise<string[]> {
    const tree = await this.readTreeId(treeish);
    const output = await this.#ask(['grep', '-lz', ...search, tree, '--', ...paths]);
    return output ? splitRecords(output).map((record) => record.slice(tree.length + 1)) : [];
  }

  /** Git skips the mark in a `.gitattributes` on disk, but in an index takes it for a part of the first pattern. */
  async #withoutByteOrderMarks(treeish: string): Promise<string> {
    const files = (await this.listFiles(treeish)).filter(isAttributesFile);
    const texts = (await this.readBlobs(files.map(({ sha }) => sha))).map(String);
    const mended = files.flatMap(({ path }, index) =>
      texts[index]?.startsWith('\ufeff') ? [[path, texts[index].slice(1)] as const] : [],
    );
    return mended.length > 0 ? this.withFiles(treeish, Object.fromEntries(mended)) : treeish;
  }

  #withEntries(treeish: string, records: string[]): Promise<string> {
    const input = joinRecords(records);
    return this.#editTree(treeish, (env) => this.git(['update-index', '-z', '--index-info'], { env, input }));
  }

  #editTree(treeish: string, edit: (env: Record<string, string>) => Promise<unknown>): Promise<string> {
    return this.#withIndex(treeish, async (env) => {
      await edit(env);
      const tree = await this.#line(['write-tree'], { env });
      return this.noteTree(tree, tree);
    });
  }

  #withIndex<T>(treeish: string, work: (env: Record<string, string>) => Promise<T>): Promise<T> {
    return withScratchPath(this.path, 'index', async (file) => {
      const env = { GIT_INDEX_FILE: file };
      await this.git(['read-tree', '--end-of-options', treeish], { env });
      return work(env);
    });
  }

  /** Spares `readTreeId` a process for an object that was just made. Gives the object. */
  async noteTree(object: string, tree: string): Promise<string> {
    await this.remember(['tree', object], [object], async () => tree);
    return object;
  }

  /** An answer is kept only when all that it is about is named by id, and so cannot change. */
  remember<T>(
    question: (string | Buffer)[],
    about: string[],
    compute: () => Promise<T>,
    kind: keyof MirrorState['caches'] = 'answers',
  ): Promise<T> {
    const isFixed = about.every((name) => OBJECT_ID.test(name));
    return isFixed ? this.#state.remember(kind, [this.path, ...question], compute) : compute();
  }
}
