import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { checkApp } from '../../src/cli/doctor/check-app.ts';
import { readManifest } from '../../src/github/manifest.ts';
import { startGitHub } from '../support/github/index.ts';
import { capturedLog, settingsFor } from './support.ts';

test('doctor says when deliveries fail, what an older App would gain, and when a relay is published', async () => {
  const github = await startGitHub();
  let status = 502;
  const server = createServer((_, response) => response.writeHead(status).end()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => github.close().then(() => void server.close()));
  const hook = `http://127.0.0.1:${(server.address() as AddressInfo).port}/channel`;
  async function check(env = {}) {
    await github.delivered();
    const { status, message } = await checkApp(settingsFor({ ...github.env, ...env }), capturedLog().log);
    return `${status}: ${message}`;
  }

  const repo = github.createRepository();
  expect(await check()).toMatch(/^ok: .*Swell polls/);
  github.setWebhookUrl(hook);
  repo.openIssue({ title: 'Lost' });
  expect(await check()).toMatch(/^failed: 1 of .* the latest with 502.*webhook URL/);
  status = 200;
  repo.openIssue({ title: 'Heard' });
  expect(await check()).toMatch(/^warning: 1 of GitHub's last 2/);
  github.redeliver(github.deliveries[0]!);

  const { default_events, default_permissions } = await readManifest(github.url);
  const { merge_queues: _, ...permissions } = default_permissions;
  github.changeApp({ permissions, events: default_events.filter((event) => event !== 'merge_group') });
  expect(await check()).toMatch(/^ok: .*Adding the event merge_group lets a merge queue pass/);
  github.changeApp({ homepage: hook });
  expect(await check({ WEBHOOK_PROXY_URL: hook })).toMatch(/^failed: The App's homepage is the relay's channel/);
  expect(github.violations).toEqual([]);
});
