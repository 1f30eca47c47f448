import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Logger } from 'pino';
import { InputError, messageOf } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings.ts';
import { webUrl } from '../github/client.ts';
import { appManifest, completeRegistration, type Registration, WEBHOOK_PATH } from '../github/manifest.ts';
import { isSecret } from './dashboard/access.ts';
import { appendToEnvFile } from './env-file.ts';
import { listenOn } from './listen.ts';
import { confirmationPage, donePage, problemPage, questionsPage } from './register-pages.ts';

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\]|0\.0\.0\.0)$/;
const PAGE_HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy': "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
  'referrer-policy': 'strict-origin',
  'cache-control': 'no-store',
  connection: 'close',
};

interface Flow {
  settings: Settings;
  /** Only who can read the log may register, and only an answer to this very form is taken. */
  key: string;
  proxyUrl: string | null;
  /** Kept in case saving fails, since GitHub will not repeat it. */
  registration: Registration | null;
}

interface Page {
  status: number;
  html: string;
  isLast?: boolean;
}

function publicAddress(typed: string, settings: Settings): URL {
  const text = typed.includes('://') ? typed : `https://${typed}`;
  const url = URL.canParse(text) ? new URL(text) : null;
  if (!url || !/^https?:$/.test(url.protocol)) throw new InputError('Give an address like https://swell.example.com.');
  if (LOOPBACK.test(url.hostname) && url.hostname !== webUrl(settings.githubApiUrl).hostname) {
    throw new InputError(
      `GitHub cannot reach ${url.hostname}. Give a public address, or leave it empty to have Swell poll.`,
    );
  }
  return url;
}

async function confirm(flow: Flow, query: URLSearchParams, request: IncomingMessage): Promise<Page> {
  const url = query.get('url')?.trim() ?? '';
  const organisation = query.get('organisation')?.trim().replace(/^@/, '') ?? '';
  try {
    if (!/^[\w-]*$/.test(organisation)) throw new InputError("Give the organisation's name as its address spells it.");
    const { githubApiUrl, webhookProxyUrl } = flow.settings;
    const address = url === '' ? null : publicAddress(url, flow.settings);
    const given = address && `${address.origin}${address.pathname}`.replace(/\/+$/, '');
    const isProxy = address?.hostname === 'smee.io' || url === webhookProxyUrl;
    flow.proxyUrl = isProxy ? given : null;
    const hook = !given || isProxy || given.endsWith(WEBHOOK_PATH) ? given : given + WEBHOOK_PATH;
    // Every check links to the homepage, and whoever knows a relay's address can read its traffic.
    const home = given && !isProxy ? given : `${webUrl(githubApiUrl).href}${organisation}`;
    const scheme = request.headers['x-forwarded-proto'] === 'https' ? 'https' : 'http';
    const manifest = await appManifest(githubApiUrl, {
      home,
      hook,
      redirect: `${scheme}://${request.headers.host}/setup/done`,
    });
    const account = organisation ? `organizations/${organisation}/` : '';
    const action = `${webUrl(flow.settings.githubApiUrl).href}${account}settings/apps/new?state=${flow.key}`;
    return { status: 200, html: confirmationPage({ action, hook, manifest }) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { status: 400, html: questionsPage({ key: flow.key, url, organisation, problem: error.message }) };
  }
}

async function finish(flow: Flow, code: string): Promise<Page> {
  const { githubApiUrl, envFile } = flow.settings;
  flow.registration ??= await completeRegistration(githubApiUrl, code);
  const { id, pem, webhook_secret, html_url } = flow.registration;
  await appendToEnvFile(envFile, {
    APP_ID: String(id),
    PRIVATE_KEY: pem,
    WEBHOOK_SECRET: webhook_secret,
    ...(flow.proxyUrl && { WEBHOOK_PROXY_URL: flow.proxyUrl }),
  });
  return { status: 200, html: donePage(`${html_url}/installations/new`, envFile), isLast: true };
}

async function route(flow: Flow, request: IncomingMessage): Promise<Page> {
  const { pathname, searchParams: query } = new URL(request.url ?? '/', 'http://swell');
  if (!isSecret(query.get(pathname === '/setup/done' ? 'state' : 'key') ?? '', flow.key)) {
    return { status: 403, html: problemPage('Open the address that `swell serve` printed when it last started.') };
  }
  if (pathname === '/setup/confirm') return confirm(flow, query, request);
  if (pathname === '/setup/done') return finish(flow, query.get('code') ?? '');
  const url = flow.settings.webhookProxyUrl ?? '';
  return { status: 200, html: questionsPage({ key: flow.key, url, organisation: '' }) };
}

function originOf(server: Server, host: string): string {
  const name = ['0.0.0.0', '::'].includes(host) ? 'localhost' : host.includes(':') ? `[${host}]` : host;
  return `http://${name}:${(server.address() as AddressInfo).port}`;
}

/** Serves GitHub's manifest flow until the credentials are in `settings.envFile` and the port is free again. */
export async function guideRegistration(settings: Settings, log: Logger): Promise<void> {
  // Find out now whether the file can be written, while there is nothing to lose.
  await appendToEnvFile(settings.envFile, {});
  const flow: Flow = { settings, key: randomBytes(16).toString('hex'), proxyUrl: null, registration: null };
  const server = createServer(async (request, response) => {
    const page = await route(flow, request).catch((error: unknown): Page => {
      log.error(messageOf(error));
      const html = problemPage(`${messageOf(error)} Reload this page, or start again from the address in the log.`);
      return { status: 500, html };
    });
    if (page.isLast) response.once('close', () => server.close().closeAllConnections());
    if (page.isLast && request.socket.destroyed) server.close().closeAllConnections();
    response.writeHead(page.status, PAGE_HEADERS).end(page.html);
  });
  await listenOn(server, settings);
  const origin = originOf(server, settings.host);
  log.warn(`No GitHub App is set up yet. To register one, open ${origin}/setup?key=${flow.key}`);
  await once(server, 'close');
  log.info(`The GitHub App is registered, and its credentials are in ${settings.envFile}.`);
}
