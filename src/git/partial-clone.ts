import { appendFile, readdir } from 'node:fs/promises';
import { isAbsolute, join } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import { findGitFolders, userEnv } from './local-repository.ts';
import { readShallow } from './mirror-folder.ts';
import { runGit } from './run-git.ts';
import type { Link, RemoteRefs } from './transport.ts';

const TIMEOUT_MS = 15 * 60_000;
const EMPTY_TREE = '4b825dc642cb6eb9a060e54bf8d69288fbee4904';

/**
 * A local repository that was cloned with `--filter`. `git fetch` from it fails, or downloads every old version of
 * every file, so the mirror copies the objects that the clone has.
 */
export class PartialClone {
  readonly #link: Link;
  readonly #gitDir: string;

  private constructor(link: Link, gitDir: string) {
    this.#link = link;
    this.#gitDir = gitDir;
  }

  static async find(link: Link): Promise<PartialClone | null> {
    if (!isAbsolute(link.remote.url)) return null;
    const { common } = await findGitFolders(link.remote.url);
    const packs = await readdir(join(common, 'objects/pack')).catch(() => []);
    return packs.some((name) => name.endsWith('.promisor')) ? new PartialClone(link, common) : null;
  }

  /** Does what `git fetch` does with the refspecs. False when the clone has no such ref or object. */
  async fetch(refspecs: string[], { refs }: RemoteRefs): Promise<boolean> {
    const wanted = refspecs.flatMap((refspec) => {
      const [source = '', target = ''] = refspec.split(':');
      if (!source.endsWith('*')) return [{ id: refs.get(source)?.id ?? source, target }];
      const matches = [...refs].filter(([name]) => name.startsWith(source.slice(0, -1)));
      return matches.map(([name, { id }]) => ({ id, target: target.slice(0, -1) + name.slice(source.length - 1) }));
    });
    const ids = wanted.map(({ id }) => id);
    if (ids.length === 0) return true;
    if (!ids.every((id) => /^[0-9a-f]{40}$/.test(id))) return false;
    if ((await this.#borrow(['cat-file', '--batch-check'], `${ids.join('\n')}\n`)).includes(' missing')) return false;

    await this.#copyShallowCommits();
    await this.#copy(ids, ['--not', '--all']);
    const [only] = wanted;
    if (only?.target && !refspecs[0]?.includes('*')) await this.ensureFiles(only.id);
    const updates = wanted.filter(({ target }) => target).map(({ id, target }) => `update ${target} ${id}\n`);
    await this.#link.git(['update-ref', '--stdin'], { input: updates.join('') });
    return true;
  }

  /** Has the clone download the commit's files from its own remote where it lacks them, as a checkout there would. */
  async ensureFiles(commit: string): Promise<void> {
    const tree = (await this.#link.git(['log', '-1', '--format=%T', commit, '--'])).toString().trim();
    if ((await this.#link.run(['rev-list', '--objects', '--quiet', tree])).ok) return;
    await this.gitInClone(['diff-tree', '-r', '--shortstat', EMPTY_TREE, commit]);
    await this.#copy([tree], []);
  }

  /** Git in the clone itself, where it downloads what it lacks. */
  async gitInClone(args: string[]): Promise<Buffer> {
    const { remote, systemEnv, secrets } = this.#link;
    const env = { ...userEnv(systemEnv), GIT_LITERAL_PATHSPECS: '1' };
    const { ok, stdout, stderr } = await runGit(['-C', remote.url, ...args], { env, timeoutMs: TIMEOUT_MS });
    if (ok) return stdout;
    throw new InputError(
      `${remote.url} is a partial clone, and could not download what it lacks: ${secrets.redact(stderr).slice(-300)}\n` +
        'Make "git fetch" work there without a prompt, or use a full clone.',
    );
  }

  async #copy(ids: string[], except: string[]): Promise<void> {
    const list = ['rev-list', '--objects', '--missing=allow-any', '--stdin', ...except];
    const objects = await this.#borrow(list, `${ids.join('\n')}\n`);
    if (objects.length === 0) return;
    await this.#borrow(['pack-objects', '--quiet', join(this.#link.path, 'objects/pack/pack')], objects);
  }

  async #copyShallowCommits(): Promise<void> {
    const read = async (folder: string): Promise<string[]> => (await readShallow(folder)).split('\n').filter(Boolean);
    const known = new Set(await read(this.#link.path));
    const added = (await read(this.#gitDir)).filter((commit) => !known.has(commit));
    if (added.length > 0) await appendFile(join(this.#link.path, 'shallow'), `${added.join('\n')}\n`);
  }

  /** Git in the mirror, with the clone's objects in sight but not its configuration, so that nothing is downloaded. */
  #borrow(args: string[], input: string | Buffer): Promise<Buffer> {
    const env = { GIT_ALTERNATE_OBJECT_DIRECTORIES: JSON.stringify(join(this.#gitDir, 'objects')) };
    return this.#link.git(args, { env, input, timeoutMs: TIMEOUT_MS });
  }
}
