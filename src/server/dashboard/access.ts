import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { z } from 'zod';
import type { Services } from '../../engine/services.ts';
import { deleteCache, readCache, writeCache } from '../../store/cache.ts';
import { sendJson } from '../bodies.ts';

const SESSION_SECONDS = 30 * 24 * 3600;
const MOST_TOKEN_BYTES = 4096;

export const CROSS_SITE =
  "This request did not come from the dashboard's own page. If Swell is behind a proxy, have it pass on the Host header.";

/** The time that it takes tells nothing about the secret. */
export function isSecret(text: string, secret: string | null): boolean {
  const digest = (value: string): Buffer => createHash('sha256').update(value).digest();
  return secret !== null && timingSafeEqual(digest(text), digest(secret));
}

export function hasBearer(services: Services, request: IncomingMessage): boolean {
  const token = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
  return token !== undefined && isSecret(token, services.settings.adminToken);
}

/** SameSite is not enough: another port or a sibling domain counts as the same site. */
export function isFromOwnPage({ headers, method }: IncomingMessage): boolean {
  if (headers['sec-fetch-site']) return headers['sec-fetch-site'] === 'same-origin';
  // Over plain HTTP, browsers give only the origin, and none for a page's own GET.
  if (!headers.origin) return method === 'GET';
  return URL.canParse(headers.origin) && new URL(headers.origin).host === headers.host;
}

/** Browsers share cookies between ports, so two servers on one machine need two names. */
function cookieName({ settings }: Services): string {
  return `swell_session_${settings.port}`;
}

function cookie(services: Services, request: IncomingMessage, value: string, seconds: number): string {
  const secure = request.headers.origin?.startsWith('https:') ? '; Secure' : '';
  return `${cookieName(services)}=${value}; Path=/api; Max-Age=${seconds}; HttpOnly; SameSite=Strict${secure}`;
}

/** Keyed by the token, so that a new token ends every session and the database holds no usable cookie. */
function cacheKey({ settings }: Services, session: string | undefined): string | null {
  if (!session || settings.adminToken === null) return null;
  return `session:${createHmac('sha256', settings.adminToken).update(session).digest('hex')}`;
}

function presentedKey(services: Services, request: IncomingMessage): string | null {
  const pattern = new RegExp(`(?:^|; *)${cookieName(services)}=([\\w-]+)`);
  return cacheKey(services, pattern.exec(request.headers.cookie ?? '')?.[1]);
}

export async function hasSession(services: Services, request: IncomingMessage): Promise<boolean> {
  const key = presentedKey(services, request);
  return key !== null && (await readCache(services.store.db, key, z.boolean())) === true;
}

async function signIn(services: Services, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const fits = Number(request.headers['content-length']) <= MOST_TOKEN_BYTES;
  if (!fits || !isSecret((await text(request)).trim(), services.settings.adminToken)) {
    services.log.warn({ address: request.socket.remoteAddress }, 'A sign-in to the dashboard was refused');
    return sendJson(response, 401, { error: "That is not this server's SWELL_ADMIN_TOKEN." });
  }
  const session = randomBytes(32).toString('base64url');
  const key = cacheKey(services, session);
  if (key) await writeCache(services.store.db, key, true, SESSION_SECONDS * 1000);
  response.setHeader('set-cookie', cookie(services, request, session, SESSION_SECONDS));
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
  if (request.method === 'DELETE') {
    const key = presentedKey(services, request);
    if (key) await deleteCache(services.store.db, key);
    response.setHeader('set-cookie', cookie(services, request, '', 0));
  }
  sendJson(response, 200, { signedIn: await hasSession(services, request) });
}
