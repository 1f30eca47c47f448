import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { sql } from 'kysely';
import { InputError, messageOf } from '../../schemas/errors.ts';
import type { CommandContext } from '../commands/command.ts';
import { answerCommand, sendJson } from './api.ts';
import { hasBearer, hasSession, isFromOwnPage } from './dashboard/access.ts';
import { loadFiles, sendFile } from './dashboard/files.ts';
import { streamSignals } from './dashboard/live.ts';
import { answerSession, CROSS_SITE } from './dashboard/session-route.ts';
import type { Metrics } from './metrics.ts';
import { webhookHandler } from './webhooks.ts';

function answer(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(`${text}\n`);
}

function askForToken({ settings }: CommandContext, response: ServerResponse): void {
  const error =
    settings.adminToken === null
      ? 'This is closed, because the server has no SWELL_ADMIN_TOKEN. Set it to a long random text and restart the server.'
      : "This needs the server's SWELL_ADMIN_TOKEN, as a bearer token.";
  response.setHeader('www-authenticate', 'Bearer');
  sendJson(response, 401, { error });
}

async function answerApi(context: CommandContext, request: IncomingMessage, response: ServerResponse): Promise<void> {
  if (request.url === '/api/session') return answerSession(context, request, response);
  const bearer = hasBearer(context, request);
  const isAllowed = async (): Promise<boolean> => bearer || hasSession(context, request);
  if (!(await isAllowed())) return askForToken(context, response);
  if (!bearer && !isFromOwnPage(request)) return sendJson(response, 403, { error: CROSS_SITE });
  if (request.url === '/api/events') return streamSignals(context.store, response, isAllowed);
  return answerCommand(context, request, response);
}

export async function listen(context: CommandContext, metrics: Metrics, isReady: () => boolean): Promise<Server> {
  const { settings, store, log } = context;
  const webhooks = await webhookHandler(context);
  const files = await loadFiles(settings.adminToken !== null);
  const route = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    if (await webhooks(request, response)) return;
    const [path = ''] = (request.url ?? '').split('?');
    if (path.startsWith('/api/')) return answerApi(context, request, response);
    if (path === '/healthz') return answer(response, 200, 'ok');
    if (path === '/readyz') {
      const ready = isReady() && (await sql`select 1`.execute(store.db).catch(() => null));
      return answer(response, ready ? 200 : 503, ready ? 'ready' : 'not ready');
    }
    if (path === '/metrics') {
      if (!hasBearer(context, request)) return askForToken(context, response);
      const { type, text } = await metrics.scrape();
      return void response.writeHead(200, { 'content-type': type }).end(text);
    }
    const file = request.method === 'GET' || request.method === 'HEAD' ? files.get(path) : undefined;
    return file ? sendFile(file, request, response) : answer(response, 404, 'Not found');
  };
  const server = createServer((request, response) => {
    route(request, response).catch((error: unknown) => {
      log.error({ err: error }, 'A request failed');
      response.destroy();
    });
  });
  try {
    await once(server.listen(settings.port, settings.host), 'listening');
  } catch (error) {
    throw new InputError(
      `Swell cannot listen on ${settings.host}:${settings.port} (${messageOf(error)}). Change HOST or PORT.`,
    );
  }
  return server;
}
