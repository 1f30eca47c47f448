import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import type { Services } from '../../engine/services.ts';
import { deleteCache, readCache, writeCache } from '../../store/cache.ts';

const SESSION_SECONDS = 30 * 24 * 3600;

export function isAdminToken({ settings }: Services, text: string): boolean {
  const digest = (value: string): Buffer => createHash('sha256').update(value).digest();
  return settings.adminToken !== null && timingSafeEqual(digest(text), digest(settings.adminToken));
}

export function hasBearer(services: Services, request: IncomingMessage): boolean {
  const token = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
  return token !== undefined && isAdminToken(services, token);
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

/** Gives the `Set-Cookie` header. */
export async function startSession(services: Services, request: IncomingMessage): Promise<string> {
  const session = randomBytes(32).toString('base64url');
  const key = cacheKey(services, session);
  if (key) await writeCache(services.store.db, key, true, SESSION_SECONDS * 1000);
  return cookie(services, request, session, SESSION_SECONDS);
}

/** Gives the `Set-Cookie` header. */
export async function endSession(services: Services, request: IncomingMessage): Promise<string> {
  const key = presentedKey(services, request);
  if (key) await deleteCache(services.store.db, key);
  return cookie(services, request, '', 0);
}
