import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { PassThrough, type Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Dispatcher } from 'undici';
import type { ModelAccess } from '../../schemas/settings.ts';
import { modelSecrets } from '../settings/read-settings.ts';
import { accessHeaders } from './providers.ts';

const ERROR_BODY_BYTES = 64 * 1024;
const HOP_HEADERS = /^(?:connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|expect|host)$/;
const CREDENTIAL_HEADERS = /^(?:authorization|x-api-key|cookie|set-cookie)$/;

/** A request that the model did not serve. */
export interface ModelFault {
  status: number;
  retryAt?: number;
}

function retryTime(headers: IncomingHttpHeaders): number | undefined {
  const windowSpent = headers['anthropic-ratelimit-unified-status'] === 'rejected';
  const after = headers['retry-after'] ?? '';
  const times = [
    windowSpent ? Number(headers['anthropic-ratelimit-unified-reset']) * 1000 : Number.NaN,
    /^[\d.]+$/.test(after) ? Date.now() + Number(after) * 1000 : Date.parse(after),
  ].filter(Number.isFinite);
  return times.length > 0 ? Math.round(Math.max(...times)) : undefined;
}

function passable(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  return Object.fromEntries(
    Object.entries(headers).filter(([name]) => !HOP_HEADERS.test(name) && !CREDENTIAL_HEADERS.test(name)),
  );
}

/** Some gateways quote the key in their errors, and the agent must not read it there. */
async function errorBody(reply: Readable, hide: (text: string) => string): Promise<string> {
  let body = Buffer.alloc(0);
  for await (const chunk of reply) {
    body = Buffer.concat([body, chunk]);
    if (body.length > 2 * ERROR_BODY_BYTES) break;
  }
  return hide(body.toString()).slice(0, ERROR_BODY_BYTES);
}

/** Streams one request to the model with the real credential, and its reply back. Null if it was served. */
export async function forward(
  request: IncomingMessage,
  response: ServerResponse,
  { uplink, origin, path, access }: { uplink: Dispatcher; origin: string; path: string; access: ModelAccess },
): Promise<ModelFault | null> {
  const secrets = modelSecrets(access).filter(Boolean);
  const hide = (text: string): string => secrets.reduce((rest, secret) => rest.replaceAll(secret, '[redacted]'), text);
  // A reply that nobody waits for would still be generated and billed.
  const abandoned = new AbortController();
  response.once('close', () => abandoned.abort());
  const reply = await uplink.request({
    origin,
    path,
    method: 'POST',
    headers: { ...passable(request.headers), ...accessHeaders(access), 'accept-encoding': 'identity' },
    // A failed upload destroys its body, which must not take the agent's connection with it.
    body: request.pipe(new PassThrough()),
    signal: abandoned.signal,
  });

  const { 'content-length': _length, ...headers } = passable(reply.headers);
  for (const name of Object.keys(access.headers ?? {})) delete headers[name];
  if (reply.statusCode >= 300) {
    const body = await errorBody(reply.body, hide);
    response.writeHead(reply.statusCode, headers).end(body);
    return { status: reply.statusCode, retryAt: retryTime(reply.headers) };
  }
  response.writeHead(reply.statusCode, headers).flushHeaders();
  await pipeline(reply.body, response);
  return null;
}
