import type { Settings } from '../../schemas/settings.ts';
import { originName, userEnv } from '../git/local-repository.ts';
import { runGit } from '../git/run-git.ts';
import type { SiteApi } from '../github/client.ts';
import { webUrl } from '../github/client.ts';

/** A repository on the configured GitHub, as the operator sees it. */
export async function operatorApi(settings: Settings, owner: string, name: string): Promise<SiteApi> {
  const api = await (await import('../github/personal.ts')).personalApi(settings, owner, name);
  return { ...api, repository: { htmlUrl: new URL(`${owner}/${name}`, webUrl(settings.githubApiUrl)).href } };
}

/** Null where `origin` is not on the configured GitHub, whose issues of the same number would be a stranger's. */
export async function originApi(settings: Settings, folder: string): Promise<SiteApi | null> {
  const args = ['-C', folder, 'config', '--get', 'remote.origin.url'];
  const url = (await runGit(args, { env: userEnv(settings.systemEnv) })).stdout.toString();
  const host = /^(?:\w+:\/\/)?(?:[^@/]*@)?(?:www\.|ssh\.)?([^/:]+)/.exec(url)?.[1]?.toLowerCase();
  const [owner, name] = (await originName(folder, settings.systemEnv))?.split('/') ?? [];
  if (!owner || !name || host !== webUrl(settings.githubApiUrl).hostname) return null;
  return operatorApi(settings, owner, name);
}
