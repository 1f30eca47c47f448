import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import { findGitFolders } from './local-repository.ts';
import type { Remote } from './transport.ts';

const SSH_URL = /^(?:(?:git\+)?ssh:\/\/(?:[^@/]+@)?(?<host>[^/:]+)(?::\d+)?\/|git:\/\/(?<gitHost>[^/:]+)\/)/;
const SCP_URL = /^(?:[^@/:]+@)?(?<host>[\w.-]+):(?![/:]{2}|:)\/?/;

const noToken = async (): Promise<null> => null;

/**
 * The ways to reach an address that a hosted repository names in `.gitmodules` or `.lfsconfig`, to be tried in order.
 * The repository's token goes only to its own server.
 */
export function hostedRemotes(parent: Remote, address: string): [Remote, ...Remote[]] {
  const home = new URL(parent.url);
  const url = resolveAddress(home, address);
  if (!url || (url.protocol !== 'https:' && url.protocol !== home.protocol)) {
    throw new InputError(
      'Its address is neither an HTTPS URL nor on the same server. Give it an HTTPS or relative URL.',
    );
  }
  [url.username, url.password] = ['', ''];
  const anonymous = { url: url.href, token: noToken };
  if (url.origin !== home.origin) return [anonymous];
  const { tokenFor } = parent;
  const token: Remote['token'] = async (access) => (await tokenFor?.(url.href)) ?? parent.token(access);
  return [{ url: url.href, token, tokenFor, refuseRedirects: true }, anonymous];
}

/** Whether `hostedRemotes` found it on the repository's own server, whose outages Swell waits out. */
export function isOnOwnServer({ refuseRedirects }: Remote): boolean {
  return refuseRedirects === true;
}

function resolveAddress(home: URL, address: string): URL | null {
  if (/^\.\.?\//.test(address)) return URL.parse(`${home.origin}${posix.join(home.pathname, address)}`);
  // Swell has no SSH key, but its own server offers the same repositories over HTTPS.
  const prefix = SSH_URL.exec(address) ?? SCP_URL.exec(address);
  const host = prefix?.groups?.host ?? prefix?.groups?.gitHost;
  if (prefix && host?.toLowerCase() === home.hostname) {
    return URL.parse(`${home.origin}/${address.slice(prefix[0].length)}`);
  }
  return prefix ? null : URL.parse(address);
}

/** The clones of a submodule that local repositories hold: in a work tree, in a worktree's git folder, or in the main one. */
export async function localRemotes(parents: Remote[], name: string, path: string): Promise<Remote[]> {
  const folders: string[] = [];
  for (const { url } of parents) {
    const { own, common } = await findGitFolders(url);
    if (existsSync(join(url, path, '.git'))) folders.push(join(url, path));
    if (name.split(/[/\\]/).includes('..')) continue;
    const modules = [own, common].map((gitDir) => join(gitDir, 'modules', name));
    folders.push(...modules.filter((gitDir) => existsSync(join(gitDir, 'HEAD'))));
  }
  return [...new Set(folders)].map((url) => ({ url, token: noToken }));
}
