import { once } from 'node:events';
import type { Logger } from 'pino';
import { InputError } from '../../schemas/errors.ts';
import { requireModelAccess } from '../claude/proxy.ts';
import type { CommandContext } from '../commands/command.ts';
import { liftModelPause } from '../engine/model-pause.ts';
import { sweepForMissedDeliveries } from '../engine/sync/redeliver.ts';
import { Runner } from '../engine/worker/runner.ts';
import { openServices } from '../main.ts';
import { answerCommand } from '../server/api.ts';
import { listen } from '../server/http.ts';
import { type Metrics, openMetrics } from '../server/metrics.ts';
import { guideRegistration } from '../server/register.ts';
import { startWebhookProxy } from '../server/webhooks.ts';
import { createLogger } from '../settings/logger.ts';
import { readSettings, secretsOf } from '../settings/read.ts';

/** Resolves at the first signal. A second one ends the running steps, which start again later. */
async function untilStopped(runner: Runner, log: Logger): Promise<void> {
  await Promise.race([once(process, 'SIGTERM'), once(process, 'SIGINT')]);
  log.info('Draining: running steps finish, and nothing new starts. Signal again to end them now.');
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => runner.interrupt());
}

async function withRunner(
  work: (context: CommandContext, runner: Runner, metrics: Metrics) => Promise<void>,
): Promise<void> {
  const settings = readSettings();
  const secrets = secretsOf(settings);
  const log = createLogger({ level: settings.logLevel, secrets });
  const context = { ...(await openServices(settings, secrets, log)), attend: async () => {} };
  const { store } = context;
  try {
    // The key may have been changed since it was refused.
    await liftModelPause(store);
    const metrics = openMetrics(context);
    const runner = await Runner.start(context, { sandbox: 'required', onJob: metrics.observeJob });
    store.lock?.answer((request, response) => void answerCommand(context, request, response));
    await work(context, runner, metrics).finally(() => runner.drain());
  } finally {
    await store.close();
  }
}

export async function serve(): Promise<void> {
  const settings = readSettings();
  requireModelAccess(settings.model);
  if (!settings.app)
    await guideRegistration(settings, createLogger({ level: settings.logLevel, secrets: secretsOf(settings) }));
  await withRunner(async (context, runner, metrics) => {
    let ready = true;
    const server = await listen(context, metrics, () => ready);
    const { host, port } = context.settings;
    const origin = `http://${host.includes(':') ? `[${host}]` : host}:${port}`;
    const stopProxy = await startWebhookProxy(context, origin);
    context.log.info(`Swell is listening on ${origin}`);
    context.log.info(
      context.settings.adminToken ? `The dashboard is at ${origin}/` : 'Set SWELL_ADMIN_TOKEN to open the dashboard',
    );
    const stopSweeping = sweepForMissedDeliveries(context);
    await untilStopped(runner, context.log);
    stopSweeping();
    // Deliveries are still stored while the steps drain.
    ready = false;
    await runner.drain();
    await stopProxy();
    server.close();
    server.closeAllConnections();
  });
}

export async function runner(): Promise<void> {
  const { databaseUrl, app, model } = readSettings();
  requireModelAccess(model);
  if (!databaseUrl) {
    throw new InputError(
      'A further runner needs PostgreSQL. Set DATABASE_URL to the database that `swell serve` uses.',
    );
  }
  if (!app)
    throw new InputError(
      'A runner needs the App too. Set APP_ID, PRIVATE_KEY and WEBHOOK_SECRET as for `swell serve`.',
    );
  await withRunner(({ log }, running) => untilStopped(running, log));
}
