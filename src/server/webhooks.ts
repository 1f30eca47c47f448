import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Logger } from 'pino';
import type { Probot } from 'probot';
import type { Inbox } from '../../handlers/inbox.ts';
import { openInbox, probotApp } from '../../handlers/index.ts';
import { InputError, messageOf } from '../../schemas/errors.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { appOf, type Services } from '../engine/services.ts';
import { WEBHOOK_PATH } from '../github/manifest.ts';
import { readBody, sendText, TOO_LARGE } from './bodies.ts';

type WebhookEvent = Parameters<Probot['receive']>[0];

class Rejection extends InputError {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

function header(request: IncomingMessage, name: string, advice: string): string {
  const value = request.headers[name];
  if (typeof value !== 'string' || value === '') throw new Rejection(400, `The header ${name} is missing. ${advice}`);
  return value;
}

function parsePayload(body: string): object {
  try {
    const payload: unknown = JSON.parse(body);
    if (typeof payload === 'object' && payload !== null) return payload;
  } catch {
    // The advice below fits a syntax error too.
  }
  throw new Rejection(400, "The body is not a JSON object. Set the webhook's content type to application/json.");
}

async function readEvent(request: IncomingMessage, probot: Probot): Promise<WebhookEvent> {
  if (request.method !== 'POST') throw new Rejection(405, "This address takes GitHub's webhooks, by POST.");
  if (Number(request.headers['content-length']) > LIMITS.webhookBytes) throw new Rejection(413, TOO_LARGE);
  const name = header(request, 'x-github-event', "This address takes only GitHub's webhooks.");
  const id = header(request, 'x-github-delivery', "This address takes only GitHub's webhooks.");
  const signature = header(request, 'x-hub-signature-256', "Enter WEBHOOK_SECRET in the App's settings on GitHub.");
  // Probot's own middleware would buffer a body of any size before it looked at the signature.
  const body = await readBody(request).catch(() => {
    throw new Rejection(400, 'The connection ended before the body did.');
  });
  if (body === null) throw new Rejection(413, TOO_LARGE);
  if (body === '' || !(await probot.webhooks.verify(body, signature))) {
    throw new Rejection(400, "The signature does not match. WEBHOOK_SECRET must be the secret in the App's settings.");
  }
  return { id, name, payload: parsePayload(body) } as WebhookEvent;
}

async function receive(
  request: IncomingMessage,
  response: ServerResponse,
  { probot, inbox, log }: { probot: Probot; inbox: Inbox; log: Logger },
): Promise<void> {
  try {
    const event = await readEvent(request, probot);
    // Probot makes a GitHub client for each delivery, which takes longer than ignoring one.
    if (await inbox.read(event)) await probot.receive(event);
    // Success is answered only once the delivery is stored, so that GitHub lists any other as failed.
    sendText(response, 200, 'ok');
  } catch (error) {
    if (!(error instanceof Rejection)) {
      const reason = messageOf(error instanceof AggregateError ? error.errors[0] : error);
      log.error({ delivery: request.headers['x-github-delivery'], reason }, 'A delivery was not stored');
      return sendText(response, 500, "The delivery was not stored. See Swell's log.");
    }
    log.warn({ delivery: request.headers['x-github-delivery'] }, `A webhook was refused. ${error.message}`);
    sendText(response, error.status, error.message);
  }
}

/** The handler says whether the request was its own. */
export async function webhookHandler(
  services: Services,
): Promise<(request: IncomingMessage, response: ServerResponse) => Promise<boolean>> {
  const { probot } = appOf(services);
  const inbox = openInbox(services);
  await probot.load(probotApp(inbox));
  return async (request, response) => {
    if (request.url?.replace(/\/?(\?.*)?$/, '') !== WEBHOOK_PATH) return false;
    await receive(request, response, { probot, inbox, log: services.log });
    return true;
  };
}

/** Relays a smee.io channel to this server, which listens at `origin`. Gives the way to stop. */
export async function startWebhookProxy(
  { settings, log }: Pick<Services, 'settings' | 'log'>,
  origin: string,
): Promise<() => Promise<void>> {
  const source = settings.webhookProxyUrl;
  if (!source) return async () => {};
  const [{ SmeeClient }, { Agent, fetch: post }] = await Promise.all([import('smee-client'), import('undici')]);
  const logger = {
    info: (message: unknown): void => log.debug(String(message)),
    error: (message: unknown): void => log.warn(`The relay at WEBHOOK_PROXY_URL reports: ${message}`),
  };
  const target = new URL(WEBHOOK_PATH, origin).href;
  // The client only subscribes, and by Swell's rules for proxies in place of its own. The local request takes no proxy.
  const subscribe = (url: URL, init: RequestInit): Promise<Response> => fetch(url, { ...init, dispatcher: undefined });
  const client = new SmeeClient({ source, target, logger, forward: false, fetch: subscribe });
  const local = new Agent();
  client.onmessage = async ({ data }) => {
    try {
      const { body, ...fields } = JSON.parse(data);
      const headers = Object.entries<string>(fields).filter(([name]) => /^x-(github|hub)-/i.test(name));
      await (await post(target, { method: 'POST', body: JSON.stringify(body), headers, dispatcher: local })).text();
    } catch (error) {
      logger.error(messageOf(error));
    }
  };
  // It keeps trying by itself, and the server is of use meanwhile.
  client.start().catch(() => log.warn('WEBHOOK_PROXY_URL does not answer yet. Check the address of the channel.'));
  return () => client.stop();
}
