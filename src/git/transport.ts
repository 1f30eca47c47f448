import { createHash, randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, rm, stat } from 'node:fs/promises';
import { isAbsolute, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { InputError } from '../../schemas/errors.ts';
import type { Secrets } from '../settings/secrets.ts';
import { refusalError, transportError } from './remote-errors.ts';
import { type GitResult, type GitRunner, outputOf } from './run-git.ts';

const TIMEOUT_MS = 15 * 60_000;
const STALE_LOCK_MS = 5000;
const NETWORK_VARIABLES = /^((https?|all|no)_proxy|GIT_SSL_(CAINFO|CAPATH)|SSL_CERT_(FILE|DIR)|CURL_CA_BUNDLE)$/i;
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

interface Link {
  path: string;
  run: GitRunner;
  remote: Remote;
  systemEnv: Record<string, string>;
  secrets: Secrets;
}

/** Moves commits between a mirror and its remote. */
export class Transport {
  readonly #link: Link;

  constructor(link: Link) {
    this.#link = link;
  }

  /** Fetches a full ref name, `HEAD` or a commit id. Null when the remote has no such thing. */
  async fetch(source: string): Promise<string | null> {
    checkRef(source);
    const { path } = this.#link;
    // Each fetch writes a ref of its own and renames it into place, so no process, dead or alive, holds its lock.
    const incoming = `refs/incoming/${randomUUID()}`;
    const result = await this.#fetchInto(`${source}:${incoming}`);
    if (!result.ok && ABSENT.test(result.stderr)) return null;
    if (!result.ok) throw transportError(`fetch ${source}`, result.stderr, result.hadToken);

    const commit = (await readFile(join(path, incoming), 'utf8')).trim();
    await mkdir(join(path, 'refs/fetched'), { recursive: true });
    await rename(join(path, incoming), join(path, 'refs/fetched', createHash('sha256').update(source).digest('hex')));
    return commit;
  }

  /** Fetches every branch, and keeps no ref to any. The newest comes first. */
  async fetchBranches(): Promise<RemoteBranch[]> {
    const { path, run } = this.#link;
    const incoming = `refs/incoming/${randomUUID()}`;
    try {
      const result = await this.#fetchInto(`refs/heads/*:${incoming}/*`);
      if (!result.ok) throw transportError('fetch the branches', result.stderr, result.hadToken);
      const format = '--format=%(objectname) %(committerdate:unix) %(refname:lstrip=3)';
      const args = ['for-each-ref', '--sort=-committerdate', format, incoming];
      const lines = outputOf(args, await run(args))
        .toString()
        .split('\n')
        .filter(Boolean);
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
    const { url } = this.#link.remote;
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

  async #fetchInto(refspec: string): Promise<GitResult & { hadToken: boolean }> {
    const { path, remote } = this.#link;
    const args = ['fetch', '--quiet', '--no-tags', '--no-write-fetch-head', '--update-shallow'];
    if (isAbsolute(remote.url)) args.push(UPLOAD_PACK);
    args.push('--', remote.url, refspec);

    let result = await this.#call('read', args);
    while (!result.ok && /shallow\.lock': File exists|shallow file has changed/.test(result.stderr)) {
      await outwait(join(path, 'shallow.lock'));
      result = await this.#call('read', args);
    }
    return result;
  }

  async #call(access: 'read' | 'write', args: string[]): Promise<GitResult & { hadToken: boolean }> {
    const { run, remote, systemEnv, secrets } = this.#link;
    const env = Object.fromEntries(Object.entries(systemEnv).filter(([name]) => NETWORK_VARIABLES.test(name)));
    const token = await remote.token(access);
    if (token) {
      secrets.addToken(token);
      env.GIT_CONFIG_COUNT = '1';
      env.GIT_CONFIG_KEY_0 = 'http.extraHeader';
      env.GIT_CONFIG_VALUE_0 = `Authorization: Basic ${Buffer.from(`x-access-token:${token}`).toString('base64')}`;
    }
    const result = await run(args, { env, timeoutMs: TIMEOUT_MS });
    return { ...result, stderr: secrets.redact(result.stderr), hadToken: Boolean(token) };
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
