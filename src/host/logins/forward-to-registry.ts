import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { unescape as decodePercents } from 'node:querystring';
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { stripHopByHop } from '@anthropic-ai/sandbox-runtime/dist/sandbox/parent-proxy.js';
import type { Dispatcher } from 'undici';
import type { Login } from './login.ts';
import { distinctSecrets, masked } from './mask.ts';

/** No others go with a login: one could override the method, and a range or an encoding would get past the mask. */
const WITH_A_LOGIN = /^(?:accept|user-agent|if-none-match|if-modified-since|cache-control|cargo-protocol)$/;
/** Servers differ in what they decode, so a path that any could read as leading upwards gets no login. */
const MAY_CLIMB = /[/\\]\.\.(?:$|[/\\;])|%/;
/** Where npm's API and Artifactory tell of the account and its tokens. */
const ABOUT_THE_ACCOUNT =
  /\/-\/(?:npm\/v1\/(?:tokens|user)|user\/)|\/api\/(?:security\/|npm\/(?:[^/]+\/)?auth(?:\/[^/-][^/]*)?\/?$)/i;

function loginFor({ method }: IncomingMessage, url: URL, logins: Login[]): Login | undefined {
  const path = decodePercents(url.pathname).replace(/\/+/g, '/');
  if ((method !== 'GET' && method !== 'HEAD') || MAY_CLIMB.test(path) || ABOUT_THE_ACCOUNT.test(path)) return undefined;
  return logins.find((login) => url.href.startsWith(login.url));
}

function only(headers: IncomingHttpHeaders, keep: (name: string, value: string) => boolean): IncomingHttpHeaders {
  return Object.fromEntries(
    Object.entries(stripHopByHop(headers)).filter(([name, value]) => keep(name, String(value))),
  );
}

/** Passes a command's request on to a registry. A read within it gets the login, and all else goes as it came. */
export async function forwardToRegistry(
  request: IncomingMessage,
  response: ServerResponse,
  { url, logins, uplink }: { url: URL; logins: Login[]; uplink: Dispatcher },
): Promise<void> {
  const login = loginFor(request, url, logins);
  const hasBody = 'content-length' in request.headers || 'transfer-encoding' in request.headers;
  const abandoned = new AbortController();
  response.once('close', () => abandoned.abort());
  const reply = await uplink.request({
    origin: url.origin,
    path: url.pathname + url.search,
    method: request.method ?? 'GET',
    headers: login
      ? { ...only(request.headers, (name) => WITH_A_LOGIN.test(name)), 'accept-encoding': 'identity', ...login.headers }
      : only(request.headers, (name) => name !== 'host' && name !== 'expect'),
    body: !login && hasBody ? request.pipe(new PassThrough()) : null,
    signal: abandoned.signal,
  });
  const secrets = distinctSecrets(login?.secrets ?? []);
  // A session's cookie is as good as the login.
  const isSafe = (name: string, value: string): boolean =>
    !login || (name !== 'set-cookie' && !secrets.some((secret) => value.includes(secret)));
  response.writeHead(reply.statusCode, only(reply.headers, isSafe));
  await pipeline(masked(reply.body, secrets), response);
}
