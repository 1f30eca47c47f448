import { once } from 'node:events';
import type { RequestListener, ServerResponse } from 'node:http';
import { createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { InputError } from '../../schemas/errors.ts';
import { requireModelAccess, startModelProxy } from '../../src/claude/proxy.ts';
import { recordingLog, serve } from '../host/support.ts';
import { until } from '../support/until.ts';

const KEY = 'the-real-key';
const HOST = { reach: async (port: number) => `127.0.0.1:${port}` };

async function proxyTo(upstream: RequestListener, path = '') {
  const baseUrl = `http://127.0.0.1:${await serve(upstream)}${path}`;
  const { log, messages } = recordingLog();
  const proxy = await startModelProxy({
    access: { credential: { kind: 'api-key', value: KEY }, baseUrl, agentEnv: {} },
    log,
  });
  onTestFinished(() => proxy.close());
  const pass = await proxy.admit(HOST);
  const post = (route = '/v1/messages', token = pass.env.ANTHROPIC_API_KEY!) =>
    fetch(pass.env.ANTHROPIC_BASE_URL + route, {
      method: 'POST',
      body: 'question',
      headers: { 'x-api-key': token, 'x-swell-role': 'plan' },
    });
  return { proxy, pass, post, messages };
}

test('exchanges the token, and keeps the path of the base URL, the query, the headers and the body', async () => {
  const { post } = await proxyTo(async (request, response) => {
    response.end(JSON.stringify({ url: request.url, body: await text(request), ...request.headers }));
  }, '/gateway/claude/');
  expect(await (await post('/v1/messages?beta=true')).json()).toMatchObject({
    url: '/gateway/claude/v1/messages?beta=true',
    body: 'question',
    'x-api-key': KEY,
    'x-swell-role': 'plan',
  });
});

test('passes on only model routes, and only for a live token', async () => {
  const seen: string[] = [];
  const { post, pass, proxy } = await proxyTo((request, response) => {
    seen.push(request.url!);
    response.end();
  });
  for (const route of ['/v1/files', '/v1/messages/batches', '/v1/messages/..%2Ffiles', '//v1/messages']) {
    expect((await post(route)).status).toBe(404);
  }
  const other = await proxy.admit(HOST);
  pass.revoke();
  expect((await post()).status).toBe(401);
  expect((await post('/v1/messages', KEY)).status).toBe(401);
  expect((await post('/v1/messages/count_tokens', other.env.ANTHROPIC_API_KEY)).status).toBe(200);
  expect(seen).toEqual(['/v1/messages/count_tokens']);
});

test('a held token is worthless until it is released', async () => {
  const { post, proxy } = await proxyTo((_, response) => response.end());
  const held = await proxy.admit(HOST, { held: true });
  expect((await post('/v1/messages', held.env.ANTHROPIC_API_KEY)).status).toBe(401);
  held.release();
  expect((await post('/v1/messages', held.env.ANTHROPIC_API_KEY)).status).toBe(200);
});

test('streams a reply as it comes, and cuts it off at both ends when the run is over', async () => {
  let upstream: ServerResponse | undefined;
  const { post, pass } = await proxyTo((_request, response) => {
    upstream = response;
    response.write('first');
  });
  const reader = (await post()).body!.getReader();
  expect(Buffer.from((await reader.read()).value).toString()).toBe('first');
  pass.revoke();
  await expect(reader.read()).rejects.toThrow();
  await until('the model to be let go', () => upstream?.destroyed);
});

test("keeps the key out of a gateway's error", async () => {
  const { post } = await proxyTo((_request, response) =>
    response.writeHead(429, { 'retry-after': '7' }).end(`${KEY} is spent`),
  );
  const reply = await post();
  expect([reply.status, reply.headers.get('retry-after'), await reply.text()]).toEqual([
    429,
    '7',
    '[redacted] is spent',
  ]);
});

test("goes through the operator's own proxy", async () => {
  let greeting = '';
  const office = createServer((socket) =>
    socket.once('data', (data) => {
      greeting = String(data);
      socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    }),
  );
  await once(office.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void office.close());
  const proxy = await startModelProxy({
    access: { credential: { kind: 'api-key', value: KEY }, baseUrl: 'https://model.invalid', agentEnv: {} },
    log: recordingLog().log,
    systemEnv: { HTTPS_PROXY: `http://127.0.0.1:${(office.address() as { port: number }).port}` },
  });
  onTestFinished(() => proxy.close());
  const { env } = await proxy.admit(HOST);
  await fetch(`${env.ANTHROPIC_BASE_URL}/v1/messages`, {
    method: 'POST',
    headers: { 'x-api-key': env.ANTHROPIC_API_KEY! },
  });
  expect(greeting).toMatch(/^CONNECT model\.invalid:443 /);
});

test('says so when the model cannot be reached', async () => {
  const { post, messages } = await proxyTo((request) => request.socket.destroy());
  const reply = await post();
  expect(reply.status).toBe(502);
  expect(await reply.text()).toContain('Check ANTHROPIC_BASE_URL');
  expect(messages).toHaveLength(1);
});

test.each([
  [{ CLAUDE_CODE_USE_BEDROCK: '1', AWS_REGION: 'eu-west-1' }, 'bedrock-runtime.eu-west-1.amazonaws.com'],
  [{ CLAUDE_CODE_USE_BEDROCK: '1', ANTHROPIC_BEDROCK_BASE_URL: 'https://llm.example:8443/x' }, 'llm.example:8443'],
  [{ CLAUDE_CODE_USE_VERTEX: 'true', CLOUD_ML_REGION: 'global' }, 'aiplatform.googleapis.com'],
  [
    { CLAUDE_CODE_USE_VERTEX: '1', VERTEX_REGION_CLAUDE_HAIKU: 'europe-west1' },
    'europe-west1-aiplatform.googleapis.com',
  ],
  [{ CLAUDE_CODE_USE_FOUNDRY: '1', ANTHROPIC_FOUNDRY_RESOURCE: 'acme' }, 'acme.services.ai.azure.com'],
])('%o is allowed to reach %s by itself', async (agentEnv, host) => {
  const access = { credential: null, baseUrl: 'https://model.example', agentEnv };
  requireModelAccess(access);
  const pass = await (await startModelProxy({ access, log: recordingLog().log })).admit(HOST);
  expect(pass.env).toEqual(agentEnv);
  expect(pass.network).toContain(host);
});

test.each([{}, { UNRELATED: '1' }, { CLAUDE_CODE_USE_BEDROCK: '0' }])(
  'no key with %o is refused with the fix',
  (agentEnv) => {
    const check = () => requireModelAccess({ credential: null, baseUrl: 'https://model.example', agentEnv });
    expect(check).toThrow(InputError);
    expect(check).toThrow(/Set ANTHROPIC_API_KEY/);
  },
);
