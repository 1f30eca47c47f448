import { createHash, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { sql } from 'kysely';
import { InputError, messageOf } from '../../schemas/errors.ts';
import type { ActionContext } from '../actions/action.ts';
import { answerAction } from './api.ts';
import { API_PATH } from './api-path.ts';
import { webhookHandler } from './webhooks.ts';

function answer(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(`${text}\n`);
}

function isOperator(request: IncomingMessage, adminToken: string | null): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return (
    adminToken !== null && timingSafeEqual(digest(request.headers.authorization ?? ''), digest(`Bearer ${adminToken}`))
  );
}

export async function listen(context: ActionContext, isReady: () => boolean): Promise<Server> {
  const { settings, store, log } = context;
  const webhooks = await webhookHandler(context);
  const route = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    if (await webhooks(request, response)) return;
    if (request.url === '/healthz') return answer(response, 200, 'ok');
    if (request.url === '/readyz') {
      const ready = isReady() && (await sql`select 1`.execute(store.db).catch(() => null));
      return answer(response, ready ? 200 : 503, ready ? 'ready' : 'not ready');
    }
    if (!request.url?.startsWith(API_PATH)) return answer(response, 404, 'Not found');
    if (!isOperator(request, settings.adminToken)) return answer(response, 401, 'This needs SWELL_ADMIN_TOKEN.');
    return answerAction(context, request, response);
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
