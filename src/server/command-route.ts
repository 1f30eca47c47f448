import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { InputError, messageOf } from '../../schemas/errors.ts';
import { runCommand } from '../commands/catalogue.ts';
import type { CommandContext } from '../commands/command.ts';
import { API_PATH } from '../commands/registry.ts';
import { readBody, sendJson, TOO_LARGE } from './bodies.ts';

async function readJson(request: IncomingMessage): Promise<unknown> {
  const body = await readBody(request);
  if (body === null) throw new InputError(TOO_LARGE);
  try {
    return body === '' ? {} : JSON.parse(body);
  } catch {
    throw new InputError("The request's body is not JSON.");
  }
}

/** Answers `POST /api/actions/NAME`. The caller has made sure that the request is the operator's. */
export async function answerCommand(
  context: CommandContext,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  if (request.method !== 'POST' || !request.url?.startsWith(API_PATH)) {
    return sendJson(response, 404, { error: `Actions are called by POST to ${API_PATH}NAME.` });
  }
  try {
    const output = await runCommand(context, request.url.slice(API_PATH.length), await readJson(request));
    if (!(output instanceof Readable)) return sendJson(response, 200, output);
    response.writeHead(200, { 'content-type': 'application/octet-stream', 'cache-control': 'no-store' });
    // A failure midway ends the connection, which is how the caller learns of it.
    await pipeline(output, response).catch(() => {});
  } catch (error) {
    if (!(error instanceof InputError)) context.log.error({ err: error }, 'A command failed');
    sendJson(response, error instanceof InputError ? 400 : 500, { error: context.secrets.redact(messageOf(error)) });
  }
}
