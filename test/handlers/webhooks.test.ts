import { createHmac, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, request, type ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { sql } from 'kysely';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { LIMITS } from '../../schemas/limits.ts';
import { redeliverMissed } from '../../src/engine/sync/redeliver.ts';
import { startWebhookProxy } from '../../src/server/webhooks.ts';
import { requestsDuring } from '../github/support.ts';
import { until } from '../support/until.ts';
import { type EntryPoint, openEntryPoint } from './entry-point.ts';

let entry: EntryPoint;
beforeAll(async () => {
  entry = await openEntryPoint();
});
beforeEach(async () => {
  await entry.settle();
  entry.lines.length = 0;
});
afterAll(() => entry.close());

const signed = (body: string, event = 'issues', secret = entry.github.app.webhookSecret) => ({
  'x-github-event': event,
  'x-github-delivery': randomUUID(),
  'x-hub-signature-256': `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`,
});

async function post(body: string, headers: Record<string, string> = signed(body)) {
  const response = await fetch(entry.url, { method: 'POST', body, headers });
  return { status: response.status, text: await response.text() };
}

const kinds = async () => (await entry.waiting()).map(({ body }) => JSON.parse(body).event.kind);

test("all of GitHub's example payloads are understood, with or without an installation", async () => {
  const events: { name: string; examples: object[] }[] = createRequire(import.meta.url)('@octokit/webhooks-examples');
  const statuses = [];
  for (const { name, examples } of events) {
    for (const payload of examples.flatMap((example) => [example, { installation: { id: 1 }, ...example }])) {
      const body = JSON.stringify(payload);
      statuses.push((await post(body, signed(body, name))).status);
    }
  }
  expect(statuses).toEqual(Array(2 * 329).fill(200));
  await entry.settle();
  expect(entry.lines.filter(({ msg }) => !msg.includes('is not served'))).toEqual([]);
});

test('a wrong signature gets one clear line in the log and in the reply', async () => {
  const { status, text } = await post('{}', signed('{}', 'issues', 'another secret'));
  expect([status, text]).toEqual([400, expect.stringMatching(/^The signature does not match. WEBHOOK_SECRET.*\n$/)]);
  expect(entry.lines).toMatchObject([{ msg: expect.stringContaining('WEBHOOK_SECRET') }]);
  expect(entry.lines[0]).not.toHaveProperty('err');
});

test('other bad requests are named, and other paths are left alone', async () => {
  expect(await post('payload=%7B%7D')).toEqual({ status: 400, text: expect.stringContaining('application/json') });
  expect((await post('null')).status).toBe(400);
  expect((await post('')).status).toBe(400);
  expect((await post('{}', { ...signed('{}'), 'x-hub-signature-256': 'é' })).status).toBe(400);
  expect((await post('{}', { ...signed('{}'), 'x-hub-signature-256': '' })).text).toContain('Enter WEBHOOK_SECRET');
  expect((await fetch(entry.url)).status).toBe(405);
  expect((await fetch(`${entry.url}-other`)).status).toBe(404);
});

test.for(['declared', 'streamed'])('a body past the limit, %s, is refused before it ends', async (how) => {
  const length = how === 'declared' ? { 'content-length': LIMITS.webhookBytes + 1 } : {};
  const sending = request(entry.url, { method: 'POST', headers: { ...signed(''), ...length } });
  sending.write(Buffer.alloc(how === 'declared' ? 1 : LIMITS.webhookBytes + 1));
  const [response] = await once(sending, 'response');
  sending.on('error', () => {}).destroy();
  expect(response.statusCode).toBe(413);
});

test('what does not concern Swell is not stored, and no handler calls GitHub', async () => {
  const repo = entry.github.createRepository({ files: { 'a.txt': 'a' } });
  await entry.settle();
  const requests = await requestsDuring(entry.github, async () => {
    const issue = repo.openIssue({ title: 'Plain' });
    for (const label of ['bug', 'P1', 'swell:working']) repo.label(issue, label);
    repo.label(issue, 'P2', { by: 'triage[bot]' });
    repo.comment(issue, '> /swell run');
    repo.comment(issue, '/swell run', { by: 'echo[bot]' });
    repo.editIssue(issue, { body: '/swell run' });
    repo.closeIssue(issue);
    repo.reportCheck(repo.commit('main', { 'b.txt': 'b' }));
    expect(await kinds()).toEqual([]);
    repo.comment(issue, '/swell help');
    repo.comment(issue, 'This one may matter, since another of its issue waits.');
    expect(await kinds()).toEqual(['comment', 'comment']);
  });
  expect(requests).toEqual([]);
});

test('an owner that is not served is ignored, by the handler once SWELL_OWNERS is set', async () => {
  const repo = entry.github.createRepository({ owner: 'stranger' });
  const issue = repo.openIssue({ title: 'Theirs' });
  repo.comment(issue, '/swell help');
  await entry.settle();
  expect(repo.comments(issue)).toHaveLength(1);
  expect(entry.lines).toMatchObject([{ msg: expect.stringContaining('SWELL_OWNERS') }]);

  entry.services.settings.owners.push(entry.github.app.owner.toLowerCase());
  onTestFinished(() => void entry.services.settings.owners.pop());
  repo.comment(issue, '/swell help');
  expect(await kinds()).toEqual([]);
});

test('a delivery that could not be stored is a 500, and is asked for again once', async () => {
  const repo = entry.github.createRepository();
  const issue = repo.openIssue({ title: 'Unlucky' });
  await entry.settle();
  await sql`alter table deliveries add constraint broken check (false) not valid`.execute(entry.db);
  repo.label(issue, 'swell');
  expect(await kinds()).toEqual([]);
  expect(entry.github.deliveries.at(-1)!.status).toBe(500);
  await sql`alter table deliveries drop constraint broken`.execute(entry.db);

  for (const _ of [1, 2]) {
    await redeliverMissed(entry.services);
    expect(await kinds()).toEqual(['label-added']);
  }
  expect(entry.github.deliveries.filter(({ redelivery }) => redelivery)).toMatchObject([{ status: 200 }]);
  expect(entry.github.violations).toEqual([]);
});

test('a relay, which streams only to a GET for events, brings deliveries to the route', async () => {
  const repo = entry.github.createRepository();
  const { number } = repo.openIssue({ title: 'Relayed' });
  await entry.settle();
  const listeners: ServerResponse[] = [];
  const relay = createServer(async (incoming, response) => {
    if (incoming.method === 'GET' && incoming.headers.accept === 'text/event-stream') {
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write('event: ready\ndata: {}\n\n');
      return void listeners.push(response);
    }
    const message = JSON.stringify({ ...incoming.headers, body: await json(incoming).catch(() => ({})), query: {} });
    for (const listener of listeners) listener.write(`data: ${message}\n\n`);
    response.end();
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  const webhookProxyUrl = `http://127.0.0.1:${(relay.address() as AddressInfo).port}/channel`;
  const { settings, log } = entry.services;
  const stop = await startWebhookProxy({ settings: { ...settings, webhookProxyUrl }, log }, new URL(entry.url).origin);
  onTestFinished(async () => {
    await stop();
    relay.close().closeAllConnections();
    entry.github.setWebhookUrl(entry.url);
  });
  await until('the subscription', () => listeners.length > 0, 20_000);
  entry.github.setWebhookUrl(webhookProxyUrl);
  repo.comment(number, '/swell status');
  const arrived = await until('the delivery', async () => (await entry.waiting())[0], 20_000);
  expect(JSON.parse(arrived.body).event.body).toBe('/swell status');
});
