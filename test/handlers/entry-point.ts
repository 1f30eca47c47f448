import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { processDeliveries } from '../../handlers/index.ts';
import { Mirrors } from '../../src/git/mirror.ts';
import { webhookHandler } from '../../src/server/webhooks.ts';
import { openStore } from '../../src/store/store.ts';
import { workflows } from '../../src/workflows/workflow-steps.ts';
import { openApp } from '../github/support.ts';
import { startGitHub } from '../support/github/index.ts';

export type EntryPoint = Awaited<ReturnType<typeof openEntryPoint>>;

/** The webhook route over a real store and the GitHub stand-in. No runner works it, so a test says when jobs run. */
export async function openEntryPoint() {
  const github = await startGitHub();
  const dataDir = mkdtempSync(join(tmpdir(), 'swell-'));
  const { app, settings, secrets, log, lines } = openApp(github, { SWELL_DATA_DIR: dataDir });
  const store = await openStore({ settings, secrets, log });
  const mirrors = new Mirrors({ dataDir, systemEnv: settings.systemEnv, secrets });
  const services = { settings, secrets, log, store, mirrors, github: app, workflows };
  const handle = await webhookHandler(services);
  const server = createServer(async (request, response) => {
    if (!(await handle(request, response))) response.writeHead(404).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/api/github/webhooks`;
  github.setWebhookUrl(url);

  async function waiting() {
    await github.delivered();
    return store.db.selectFrom('deliveries').selectAll().where('processed_at', 'is', null).orderBy('seq').execute();
  }

  return {
    github,
    services,
    db: store.db,
    lines,
    url,
    waiting,
    /** Processes all that has happened on GitHub, and all that this sets off. */
    async settle() {
      for (let [next] = await waiting(); next; [next] = await waiting())
        await processDeliveries(services, next.partition_key);
    },
    async close() {
      await github.close();
      server.close().closeAllConnections();
      await store.close();
      rmSync(dataDir, { recursive: true, force: true });
    },
  };
}
