import type { IncomingMessage, ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import type { Services } from '../../engine/services.ts';
import { sendJson } from '../api.ts';
import { endSession, hasSession, isAdminToken, isFromOwnPage, startSession } from './access.ts';

const MOST_TOKEN_BYTES = 4096;

export const CROSS_SITE =
  "This request did not come from the dashboard's own page. If Swell is behind a proxy, have it pass on the Host header.";

async function signIn(services: Services, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const fits = Number(request.headers['content-length']) <= MOST_TOKEN_BYTES;
  if (!fits || !isAdminToken(services, (await text(request)).trim())) {
    services.log.warn({ address: request.socket.remoteAddress }, 'A sign-in to the dashboard was refused');
    return sendJson(response, 401, { error: "That is not this server's SWELL_ADMIN_TOKEN." });
  }
  response.setHeader('set-cookie', await startSession(services, request));
  sendJson(response, 200, { signedIn: true });
}

/** GET asks, POST signs in with the token as its body, and DELETE signs out. */
export async function answerSession(
  services: Services,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  if (!isFromOwnPage(request)) return sendJson(response, 403, { error: CROSS_SITE });
  if (request.method === 'POST') return signIn(services, request, response);
  if (request.method === 'DELETE') response.setHeader('set-cookie', await endSession(services, request));
  sendJson(response, 200, { signedIn: await hasSession(services, request) });
}
