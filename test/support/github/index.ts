import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createRepository, type NewRepository } from './people/repository.ts';
import { deleteInstallation } from './state/installations.ts';
import { found } from './state/refusal.ts';
import { createWorld, userNamed } from './state/world.ts';
import { issueToken } from './transport/auth.ts';
import type { RequestRecord } from './transport/exchange.ts';
import { createFaults } from './transport/faults.ts';
import { installGitHooks } from './transport/git-http.ts';
import { createListener } from './transport/listener.ts';
import { createWebhooks } from './transport/webhooks.ts';

export type GitHub = Awaited<ReturnType<typeof startGitHub>>;
export type Repository = ReturnType<typeof createRepository>;

const isWrite = ({ method, path }: RequestRecord) =>
  method !== 'GET' && !/\/(git-upload-pack|access_tokens|installation\/token)$/.test(path);

/** A GitHub on loopback: REST, git and webhooks over one shared state, with the App of `app.yml` registered. */
export async function startGitHub({ publicUrl = '' } = {}) {
  const server = createServer().listen(0, '127.0.0.1');
  // Closing an idle connection would race with the client's next request.
  server.keepAliveTimeout = 0;
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const world = createWorld(publicUrl || url, realpathSync(mkdtempSync(join(tmpdir(), 'swell-github-'))));
  installGitHooks(world);
  const webhooks = createWebhooks(world);
  const faults = createFaults();
  const { requests, listen } = createListener(world, webhooks, faults);
  server.on('request', listen);
  const { id, slug, bot, owner, privateKey, webhookSecret, permissions } = world.app;

  return {
    url,
    app: { id, slug, bot, owner: owner.login, privateKey, webhookSecret },
    /** The settings that make Swell this App. */
    env: { APP_ID: String(id), PRIVATE_KEY: privateKey, WEBHOOK_SECRET: webhookSecret, GITHUB_API_URL: world.url },
    /** Requests that GitHub's description does not allow, or that the stand-in cannot answer. */
    violations: world.violations,
    requests,
    /** The requests that try to change a repository, refused ones included. */
    get writes() {
      return requests.filter(isWrite);
    },
    ...webhooks,
    ...faults.controls,
    /** Changes the App's registration, as its owner can. */
    changeApp: (changes: Partial<Pick<typeof world.app, 'events' | 'permissions' | 'homepage'>>) =>
      void Object.assign(world.app, changes),
    /** From now on it answers as that version of GitHub Enterprise Server; null makes it github.com again. */
    setEnterpriseVersion(version: string | null) {
      world.enterpriseVersion = version;
    },
    createRepository: (options?: NewRepository) => createRepository(world, options),
    personalToken: (login = 'maintainer') =>
      issueToken(world, {
        user: userNamed(world, login),
        installation: null,
        repositoryIds: null,
        permissions: {},
        expiresAt: Number.POSITIVE_INFINITY,
      }),
    /** A token as the App would mint it for that one repository. */
    installationToken: (repository: { id: number }) =>
      issueToken(world, {
        user: bot,
        installation: found(world.repos.find((repo) => repo.id === repository.id)?.installation),
        repositoryIds: [repository.id],
        permissions,
        expiresAt: Date.now() + 3_600_000,
      }),
    /** Every token handed out so far, to look for in logs and files. */
    tokens: () => [...world.tokens.keys()],
    /** As if an hour had passed for each installation token. */
    expireTokens() {
      for (const token of world.tokens.values()) if (token.installation) token.expiresAt = 0;
    },
    /** The single-use code that GitHub redirects back with after a manifest was accepted. */
    manifestCode() {
      const code = randomUUID();
      world.manifestCodes.add(code);
      return code;
    },
    /** Removes the App from an account, with all of its repositories. */
    uninstall: (login = owner.login) =>
      deleteInstallation(world, found(world.installations.find(({ account }) => account.login === login))),
    async close() {
      webhooks.setWebhookUrl();
      server.close();
      server.closeAllConnections();
      await webhooks.delivered();
      rmSync(world.folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
