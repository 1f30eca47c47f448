import type { IncomingMessage, ServerResponse } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { signedUrl } from '../state/attachments.ts';
import type { World } from '../state/world.ts';
import { Answer, type Incoming, json, type RequestRecord, refused } from './exchange.ts';
import { type createFaults, refusalFor } from './faults.ts';
import { GIT_PATH, serveGit } from './git-http.ts';
import { createRestApi } from './rest.ts';
import type { Webhooks } from './webhooks.ts';

const DOWNLOAD_PATH = /^\/(private-user-images|user-attachments|job-logs|camo)\//;

function serveDownload(world: World, { url }: Incoming) {
  const attached = url.pathname.startsWith('/user-attachments/files/') && world.attachments.get(url.href);
  if (attached) return new Answer(302, '', { location: signedUrl(world, url.pathname, attached, 5) });
  const file = world.signedUrls.get(`${url.pathname}${url.search}`);
  if (!file || file.expiresAt < Date.now()) return new Answer(404, 'Not Found');
  return new Answer(200, file.bytes, { 'content-type': file.type });
}

export function createListener(world: World, webhooks: Webhooks, faults: ReturnType<typeof createFaults>) {
  const requests: RequestRecord[] = [];
  const serveApi = createRestApi(world, webhooks, faults.spendQuota);

  async function serve(request: Incoming) {
    const path = request.url.pathname;
    try {
      if (GIT_PATH.test(path)) return await serveGit(world, request);
      return DOWNLOAD_PATH.test(path) ? serveDownload(world, request) : serveApi(request);
    } catch (error) {
      world.violations.push(`${request.method} ${path}: the stand-in broke: ${(error as Error).stack}`);
      return json(500, { message: 'Server Error' });
    }
  }

  async function listen(message: IncomingMessage, response: ServerResponse) {
    const bytes = await buffer(message).catch(() => null);
    if (!bytes) return;
    const method = message.method!;
    const url = new URL(`${world.url}${message.url}`);
    const query = Object.fromEntries(url.searchParams);
    const record = {
      method,
      path: url.pathname,
      query,
      operation: null,
      body: undefined,
      by: null,
      status: 0,
      at: Date.now(),
    };
    requests.push(record);
    const request = { method, url, headers: message.headers, bytes, record };

    const fault = faults.faultFor(method, url.pathname);
    if (fault?.after) await serve(request);
    if (fault?.status === 'drop') return void response.destroy();
    const answer = fault ? refused(refusalFor(fault)) : await serve(request);
    record.status = answer.status;
    if (answer.status !== 204) answer.headers['content-length'] = String(answer.bytes.length);
    response.writeHead(answer.status, answer.headers).end(answer.bytes);
  }

  return { requests, listen };
}
