import { createHash, randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, rm, stat } from 'node:fs/promises';
import { isAbsolute, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { InputError } from '../../schemas/errors.ts';
import type { Secrets } from '../settings/secrets.ts';
import { gitNetworkEnv } from './network-env.ts';
import { PartialClone } from './partial-clone.ts';
import { refusalError, transportError } from './remote-errors.ts';
import type { GitOptions, GitResult } from './run-git.ts';

const TIMEOUT_MS = 15 * 60_000;
const STALE_LOCK_MS = 5000;
const ABSENT = /couldn't find remote ref|not our ref|unadvertised object|no such remote ref/;
const LOST_RACE = /but expected|reference already exists|incorrect old value/;
const NOT_IN_A_REF = /[\0- \x7f~^:?*[\\]|\.\.|@\{|\/\/|\/\.|\.lock(\/|$)|[/.]$/;

// The user chose the local repository, so its owner is not in question. Its working tree must never follow a push.
const UPLOAD_PACK = "--upload-pack=git -c 'safe.directory=*' upload-pack";
const RECEIVE_PACK =
  "--receive-pack=git -c 'safe.directory=*' -c receive.denyCurrentBranch=refuse -c receive.autogc=false receive-pack";

export interface Remote {
  /** An HTTP(S) URL, or the absolute path of a local repository. */
  url: string;
  token(access: 'read' | 'write'): Promise<string | null>;
  /** A token that reads another repository on the same server, if this one may have that as a submodule. */
  tokenFor?: (url: string) => Promise<string | null>;
  /** Without it, the remote's `HEAD` tells. */
  defaultBranch?: string;
  /** Git repeats the token at the address that a redirect names, so only the repository's own address may redirect. */
  refuseRedirects?: boolean;
}

/** What a remote advertises. */
export interface RemoteRefs {
  /** The branch that `HEAD` is on, where the listing tells. */
  head: string | null;
  /** `commit` is what `id` peels to, which differs for an annotated tag. */
  refs: Map<string, { id: string; commit: string }>;
}

export interface Push {
  /** Null deletes the ref. */
  commit: string | null;
  ref: string;
  /** What the remote ref must hold; null if it must not exist. */
  lease: string | null;
}

export interface RemoteBranch {
  name: string;
  commit: string;
  /** The time of that commit, in milliseconds. */
  at: number;
}

export interface Link {
  path: string;
  /** Git in the mirror. A non-zero exit is a result. */
  run(args: string[], options?: GitOptions): Promise<GitResult>;
  /** The output of a call that has no reason to fail. */
  git(args: string[], options?: GitOptions): Promise<Buffer>;
  remote: Remote;
  systemEnv: Record<string, string>;
  secrets: Secrets;
}

/** Moves commits between a mirror and its remote. */
export class Transport {
  readonly link: Link;

  constructor(link: Link) {
    this.link = link;
  }

  /** Fetches a full ref name, `HEAD` or a commit id. Null when the remote has no such thing. */
  async fetch(source: string): Promise<string | null> {
    checkRef(source);
    const { path } = this.link;
    // Each fetch writes a ref of its own and renames it into place, so no process, dead or alive, holds its lock.
    const incoming = `refs/incoming/${randomUUID()}`;
    const result = await this.#fetch([`${source}:${incoming}`]);
    if (!result.ok && ABSENT.test(result.stderr)) return null;
    if (!result.ok) throw transportError(`fetch ${source}`, result.stderr, result.hadToken);

    const commit = (await readFile(join(path, incoming), 'utf8')).trim();
    await mkdir(join(path, 'refs/fetched'), { recursive: true });
    await rename(join(path, incoming), this.#fetchedRef(source));
    return commit;
  }

  /** What the latest `fetch` of a source gave, in any process, and when. */
  async lastFetch(source: string): Promise<{ commit: string; at: number } | null> {
    const file = this.#fetchedRef(source);
    const status = await stat(file).catch(() => null);
    return status && { commit: (await readFile(file, 'utf8')).trim(), at: status.mtimeMs };
  }

  /** Fetches objects by id, and keeps no ref to any. */
  async fetchObjects(ids: string[]): Promise<void> {
    const result = await this.#fetch(ids);
    if (!result.ok) throw transportError('fetch the tags', result.stderr, result.hadToken);
  }

  /** The tags, and from a local repository every other ref too. GitHub's other refs can run to many thousands. */
  async listRefs(): Promise<RemoteRefs> {
    const { url } = this.link.remote;
    const options = isAbsolute(url) ? ['--symref', UPLOAD_PACK] : ['--tags'];
    const result = await this.#call('read', ['ls-remote', ...options, '--', url]);
    if (!result.ok) throw transportError('list the tags', result.stderr, result.hadToken);
    const listing: RemoteRefs = { head: null, refs: new Map() };
    for (const line of result.stdout.toString().split('\n')) {
      const [id = '', name = ''] = line.split('\t');
      const tag = name.endsWith('^{}') && listing.refs.get(name.slice(0, -'^{}'.length));
      if (tag) tag.commit = id;
      else if (name === 'HEAD' && id.startsWith('ref: ')) listing.head = id.slice('ref: refs/heads/'.length);
      else if (/^[0-9a-f]{40}$/.test(id) && !NOT_IN_A_REF.test(name)) listing.refs.set(name, { id, commit: id });
    }
    return listing;
  }

  /** The token for a request, which from then on is kept out of all text. */
  async authorization(access: 'read' | 'write'): Promise<string | null> {
    const token = await this.link.remote.token(access);
    if (!token) return null;
    this.link.secrets.addToken(token);
    return `Basic ${Buffer.from(`x-access-token:${token}`).toString('base64')}`;
  }

  /** Fetches every branch, and keeps no ref to any. The newest comes first. */
  async fetchBranches(): Promise<RemoteBranch[]> {
    const { path, git } = this.link;
    const incoming = `refs/incoming/${randomUUID()}`;
    try {
      const result = await this.#fetch([`refs/heads/*:${incoming}/*`]);
      if (!result.ok) throw transportError('fetch the branches', result.stderr, result.hadToken);
      const format = '--format=%(objectname) %(committerdate:unix) %(refname:lstrip=3)';
      const listing = await git(['for-each-ref', '--sort=-committerdate', format, incoming]);
      const lines = listing.toString().split('\n').filter(Boolean);
      return lines.map((line) => {
        const [commit = '', seconds, name = ''] = line.split(' ');
        return { name, commit, at: Number(seconds) * 1000 };
      });
    } finally {
      await rm(join(path, incoming), { recursive: true, force: true });
    }
  }

  async push({ commit, ref, lease }: Push): Promise<'pushed' | 'stale'> {
    checkRef(ref);
    const { url } = this.link.remote;
    const args = ['push', '--porcelain', `--force-with-lease=${ref}:${lease ?? ''}`];
    if (isAbsolute(url)) args.push(RECEIVE_PACK);
    const result = await this.#call('write', [...args, '--', url, `${commit ?? ''}:${ref}`]);
    if (result.ok) return 'pushed';

    const reason = /^!\t.*\t\[(?:remote )?rejected\] \((?<reason>.*)\)$/m.exec(result.stdout.toString())?.groups
      ?.reason;
    if (reason === undefined) throw transportError(`push ${ref}`, result.stderr, result.hadToken);
    const output = `${reason}\n${result.stderr}`;
    if (reason === 'stale info' || LOST_RACE.test(output)) return 'stale';
    throw refusalError(ref, reason, output);
  }

  #fetchedRef(source: string): string {
    return join(this.link.path, 'refs/fetched', createHash('sha256').update(source).digest('hex'));
  }

  async #fetch(refspecs: string[]): Promise<Pick<GitResult, 'ok' | 'stderr'> & { hadToken: boolean }> {
    const { path, remote } = this.link;
    const partial = await PartialClone.find(this.link);
    if (partial) {
      const ok = await partial.fetch(refspecs, await this.listRefs());
      return { ok, stderr: ok ? '' : 'no such remote ref', hadToken: false };
    }
    const args = ['fetch', '--quiet', '--no-tags', '--no-write-fetch-head', '--update-shallow', '--stdin'];
    if (isAbsolute(remote.url)) args.push(UPLOAD_PACK);
    args.push('--', remote.url);
    const input = `${refspecs.join('\n')}\n`;

    let result = await this.#call('read', args, input);
    while (!result.ok && /shallow\.lock': File exists|shallow file has changed/.test(result.stderr)) {
      await outwait(join(path, 'shallow.lock'));
      result = await this.#call('read', args, input);
    }
    return result;
  }

  async #call(access: 'read' | 'write', args: string[], input = ''): Promise<GitResult & { hadToken: boolean }> {
    const { run, remote, systemEnv, secrets, path } = this.link;
    const env = isAbsolute(remote.url) ? {} : await gitNetworkEnv(systemEnv, remote.url, path);
    if (remote.url.startsWith('https:')) env.GIT_ALLOW_PROTOCOL = 'https';
    const authorization = await this.authorization(access);
    if (authorization) {
      env.GIT_CONFIG_COUNT = '2';
      env.GIT_CONFIG_KEY_0 = 'http.extraHeader';
      env.GIT_CONFIG_VALUE_0 = `Authorization: ${authorization}`;
      env.GIT_CONFIG_KEY_1 = 'http.followRedirects';
      env.GIT_CONFIG_VALUE_1 = remote.refuseRedirects ? 'false' : 'initial';
    }
    const result = await run(args, { env, input, timeoutMs: TIMEOUT_MS });
    return { ...result, stderr: secrets.redact(result.stderr), hadToken: Boolean(authorization) };
  }
}

function checkRef(ref: string): void {
  if (NOT_IN_A_REF.test(ref)) {
    throw new InputError(`${JSON.stringify(ref.replace('refs/heads/', ''))} is not a valid branch name. Correct it.`);
  }
}

/** Git holds this lock for an instant, so an old one was left by a process that died. */
async function outwait(lock: string): Promise<void> {
  const status = await stat(lock).catch(() => null);
  if (status && Math.abs(Date.now() - status.mtimeMs) > STALE_LOCK_MS) await rm(lock, { force: true });
  else await delay(250);
}
