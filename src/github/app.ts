import { LRUCache } from 'lru-cache';
import { type Logger, Probot, ProbotOctokit } from 'probot';
import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { GitHubRepository } from '../../schemas/repository.ts';
import type { Settings } from '../../schemas/settings.ts';
import type { Secrets } from '../settings/secrets.ts';
import type { Api, RepositoryClient } from './client.ts';
import { webUrl } from './client.ts';
import { guardedOctokit, guardRequests, type ReplyCache } from './guard.ts';
import { type FleetPace, Pace, type Quota } from './pace.ts';
import { hasStatus } from './refusals.ts';
import { Tokens } from './tokens.ts';

export interface GitHubApp {
  probot: Probot;
  id: number;
  /** For the endpoints of the App itself, such as its webhook deliveries. */
  asApp(): Promise<ProbotOctokit>;
  /** A `conditional` one is for polling: a read that finds no change costs no quota. */
  client(repository: GitHubRepository, options?: { conditional: boolean }): RepositoryClient;
  /** Lists an installation's repositories, and can do nothing else. */
  installationClient(installationId: number, owner: string): Api['octokit'];
  /** Reads one repository whose id is not known yet. */
  clientByName(installationId: number, name: string): Promise<Api['octokit']>;
  /** A new token for one fetch or push. */
  gitToken(repository: GitHubRepository, access: 'read' | 'write'): Promise<string>;
  /** The bot, as the author of commits. */
  identity(): Promise<{ name: string; email: string }>;
  /** The accounts that are served, in lower case. */
  owners(): Promise<string[]>;
  /** What each installation had left at its latest request. */
  quota(): (Quota & { installationId: number })[];
}

const CACHED_CHARS = 16 * 2 ** 20;
const Profile = z.object({ slug: z.string(), owner: z.object({ login: z.string().optional() }) });

/** Remembers a success and forgets a failure. */
function once<T>(load: () => Promise<T>): () => Promise<T> {
  let loading: Promise<T> | null = null;
  return () => {
    loading ??= load().catch((error: unknown) => {
      loading = null;
      throw error;
    });
    return loading;
  };
}

export function openGitHubApp(parts: {
  settings: Settings;
  secrets: Secrets;
  log: Logger;
  fleet?: FleetPace;
}): GitHubApp {
  const { settings, secrets, log, fleet } = parts;
  if (!settings.app) throw new InputError('No GitHub App is set up. Run `swell serve` to register one.');
  const { appId, privateKey, webhookSecret } = settings.app;
  // Whoever knows a relay's address can read its traffic.
  secrets.add(settings.webhookProxyUrl);
  const probot = new Probot({
    appId,
    privateKey,
    secret: webhookSecret,
    baseUrl: settings.githubApiUrl,
    // Probot would log whole payloads and request bodies. Whoever catches its errors reports them.
    log: log.child({}, { level: 'silent' }),
    // These plugins repeat POSTs and sleep for up to an hour inside a job. The guard takes their place.
    Octokit: ProbotOctokit.defaults((options: object) => ({
      ...options,
      retry: { enabled: false },
      throttle: { enabled: false },
    })),
  });

  const asApp = once(async () => {
    const octokit = await probot.auth();
    guardRequests(octokit, { secrets, pace: new Pace(settings.writeSpacingMs) });
    octokit.hook.error('request', (error) => {
      if (!hasStatus(error, 401)) throw error;
      throw new InputError(
        `GitHub does not accept the App's credentials. Check APP_ID and PRIVATE_KEY against the App's settings, and this machine's clock. ${error.message}`,
      );
    });
    return octokit;
  });
  const tokens = new Tokens(asApp, secrets);
  const profile = once(async () => Profile.parse((await (await asApp()).rest.apps.getAuthenticated()).data));
  const login = async (): Promise<string> => `${(await profile()).slug}[bot]`;

  const paces = new Map<number, Pace>();
  const listings = new Map<number, ReplyCache>();
  let lastUsed: GitHubRepository | null = null;

  const replies: ReplyCache = new LRUCache({ maxSize: CACHED_CHARS, sizeCalculation: (json) => json.length });

  function paceOf(installationId: number): Pace {
    const pace =
      paces.get(installationId) ??
      new Pace(settings.writeSpacingMs, fleet && { pace: fleet, key: `pace/${installationId}` });
    paces.set(installationId, pace);
    return pace;
  }

  function client(repository: GitHubRepository, { conditional } = { conditional: false }): RepositoryClient {
    lastUsed = repository;
    const pace = paceOf(repository.installationId);
    const token = (refused: string | null): Promise<string> => tokens.current(repository, refused);
    const octokit = guardedOctokit(settings.githubApiUrl, { secrets, pace, token, ...(conditional && { replies }) });
    return { octokit, repository, repo: { owner: repository.owner, repo: repository.name }, login, appId, pace };
  }

  const identity = once(async () => {
    const name = await login();
    // The App's own JWT cannot read users. Any installation can, and so can nobody, within a small quota.
    const token = async (refused: string | null): Promise<string | null> =>
      lastUsed && tokens.current(lastUsed, refused).catch(() => null);
    const octokit = guardedOctokit(settings.githubApiUrl, { secrets, pace: new Pace(0), token });
    const { data } = await octokit.rest.users.getByUsername({ username: name });
    return { name, email: `${data.id}+${name}@users.noreply.${webUrl(settings.githubApiUrl).hostname}` };
  });

  async function owners(): Promise<string[]> {
    if (settings.owners.length > 0) return settings.owners;
    const owner = (await profile()).owner.login;
    if (!owner) throw new InputError('The GitHub App belongs to an enterprise. Name its accounts in SWELL_OWNERS.');
    return [owner.toLowerCase()];
  }

  return {
    probot,
    id: appId,
    asApp,
    client,
    identity,
    owners,
    installationClient(installationId, owner) {
      const token = (refused: string | null): Promise<string> => tokens.current({ installationId, owner }, refused);
      // The URL is the same for every installation, so each keeps its own replies.
      const own = listings.get(installationId) ?? new LRUCache({ max: 100 });
      listings.set(installationId, own);
      return guardedOctokit(settings.githubApiUrl, { secrets, pace: paceOf(installationId), token, replies: own });
    },
    async clientByName(installation_id, name) {
      const scope = { installation_id, repositories: [name], permissions: { metadata: 'read' as const } };
      const { data } = await (await asApp()).rest.apps.createInstallationAccessToken(scope);
      secrets.addToken(data.token);
      return guardedOctokit(settings.githubApiUrl, { secrets, pace: new Pace(0), token: async () => data.token });
    },
    gitToken(repository, access) {
      lastUsed = repository;
      return tokens.mint(repository, { contents: access });
    },
    quota: () => [...paces].flatMap(([installationId, { quota }]) => (quota ? [{ installationId, ...quota }] : [])),
  };
}
