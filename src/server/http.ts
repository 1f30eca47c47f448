import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import Router from 'find-my-way';
import { sql } from 'kysely';
import type { CommandContext } from '../commands/command.ts';
import { sendJson, sendText } from './bodies.ts';
import { answerCommand } from './command-route.ts';
import { answerSession, CROSS_SITE, hasBearer, hasSession, isFromOwnPage } from './dashboard/access.ts';
import { streamSignals } from './dashboard/signal-stream.ts';
import { loadFiles, sendFile } from './dashboard/static-files.ts';
import { listenOn } from './listen.ts';
import type { Metrics } from './metrics.ts';
import { webhookHandler } from './webhooks.ts';

function askForToken({ settings }: CommandContext, response: ServerResponse): void {
  const error =
    settings.adminToken === null
      ? 'This is closed, because the server has no SWELL_ADMIN_TOKEN. Set it to a long random text and restart the server.'
      : "This needs the server's SWELL_ADMIN_TOKEN, as a bearer token.";
  response.setHeader('www-authenticate', 'Bearer');
  sendJson(response, 401, { error });
}

type Handler = (request: IncomingMessage, response: ServerResponse) => unknown;

/** Lets in the bearer of the admin token, and the dashboard's own page once it has signed in. */
function forOperator(context: CommandContext, handler: Handler): Handler {
  return async (request, response) => {
    if (!(await isOperator(context, request))) return askForToken(context, response);
    if (hasBearer(context, request) || isFromOwnPage(request)) return handler(request, response);
    return sendJson(response, 403, { error: CROSS_SITE });
  };
}

async function isOperator(context: CommandContext, request: IncomingMessage): Promise<boolean> {
  return hasBearer(context, request) || hasSession(context, request);
}

export async function listen(context: CommandContext, metrics: Metrics, isReady: () => boolean): Promise<Server> {
  const { settings, store, log } = context;
  const notFound = (response: ServerResponse): void => sendText(response, 404, 'Not found');
  const router = Router({
    defaultRoute: (_, response) => notFound(response),
    onBadUrl: (_path, _, response) => notFound(response),
  });
  router.all('/healthz', (_, response) => sendText(response, 200, 'ok'));
  router.all('/readyz', async (_, response) => {
    const ready = isReady() && (await sql`select 1`.execute(store.db).catch(() => null));
    sendText(response, ready ? 200 : 503, ready ? 'ready' : 'not ready');
  });
  router.all('/metrics', async (request, response) => {
    if (!hasBearer(context, request)) return askForToken(context, response);
    const { type, text } = await metrics.scrape();
    response.writeHead(200, { 'content-type': type }).end(text);
  });
  const events: Handler = (request, response) => streamSignals(store, response, () => isOperator(context, request));
  const commands: Handler = (request, response) => answerCommand(context, request, response);
  router.all('/api/session', (request, response) => answerSession(context, request, response));
  router.all('/api/events', forOperator(context, events));
  router.all('/api/*', forOperator(context, commands));
  for (const [path, file] of await loadFiles(settings.adminToken !== null)) {
    router.on(['GET', 'HEAD'], path, (request, response) => sendFile(file, request, response));
  }

  const webhooks = await webhookHandler(context);
  const route = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    if (!(await webhooks(request, response))) await router.lookup(request, response);
  };
  const server = createServer((request, response) => {
    route(request, response).catch((error: unknown) => {
      log.error({ err: error }, 'A request failed');
      response.destroy();
    });
  });
  await listenOn(server, settings);
  return server;
}
