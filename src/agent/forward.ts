import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { pipeline } from 'node:stream/promises';
import type { ModelAccess } from '../../schemas/settings.ts';

type Credential = NonNullable<ModelAccess['credential']>;

const ERROR_BODY_BYTES = 64 * 1024;
const HOP_HEADERS = /^(?:connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|expect|host)$/;
const CREDENTIAL_HEADERS = /^(?:authorization|x-api-key|cookie|set-cookie)$/;

function passable(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  return Object.fromEntries(
    Object.entries(headers).filter(([name]) => !HOP_HEADERS.test(name) && !CREDENTIAL_HEADERS.test(name)),
  );
}

/** Some gateways quote the key in their errors, and the agent must not read it there. */
async function errorBody(reply: IncomingMessage, secret: string): Promise<string> {
  let body = '';
  for await (const chunk of reply.setEncoding('utf8')) {
    body += chunk;
    if (body.length > ERROR_BODY_BYTES + secret.length) break;
  }
  return body.replaceAll(secret, '[redacted]').slice(0, ERROR_BODY_BYTES);
}

/** Streams one request to the model with the real credential, and its reply back. */
export async function forward(
  request: IncomingMessage,
  response: ServerResponse,
  target: URL,
  credential: Credential,
): Promise<void> {
  const send = target.protocol === 'https:' ? httpsRequest : httpRequest;
  const authentication =
    credential.kind === 'oauth' ? { authorization: `Bearer ${credential.value}` } : { 'x-api-key': credential.value };
  const outgoing = send(target, {
    method: 'POST',
    headers: { ...passable(request.headers), ...authentication, 'accept-encoding': 'identity' },
  });
  // A reply that nobody waits for would still be generated and billed.
  response.once('close', () => outgoing.destroy());
  const reply = await new Promise<IncomingMessage>((resolve, reject) => {
    request.pipe(outgoing.on('response', resolve).on('error', reject));
  });

  const status = reply.statusCode ?? 502;
  const { 'content-length': _length, ...headers } = passable(reply.headers);
  if (status >= 300) {
    const body = await errorBody(reply, credential.value);
    response.writeHead(status, headers).end(body);
    return;
  }
  response.writeHead(status, headers).flushHeaders();
  await pipeline(reply, response);
}
