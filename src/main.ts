import { once } from 'node:events';
import { Writable } from 'node:stream';
import type { Logger } from 'pino';
import { InputError } from '../schemas/errors.ts';
import type { Settings } from '../schemas/settings.ts';
import { runCommand } from './commands/catalogue.ts';
import type { CommandContext } from './commands/command.ts';
import { isKeyRefused, liftModelPause } from './engine/model-pause.ts';
import type { Services } from './engine/services.ts';
import type { Polling } from './engine/sync/catch-up.ts';
import type { Runner } from './engine/worker/runner.ts';
import { Mirrors } from './git/mirror.ts';
import { routeFetch } from './network/route-fetch.ts';
import { printable } from './render/terminal-table.ts';
import { answerCommand } from './server/command-route.ts';
import type { Metrics } from './server/metrics.ts';
import { createLogger } from './settings/logger.ts';
import { readSettings, secretsOf } from './settings/read-settings.ts';
import { RUNNER_DIGEST_HEADER, runnerDigest } from './settings/runner-digest.ts';
import type { Secrets } from './settings/secrets.ts';
import { SharedPace } from './store/cache.ts';
import { EVERY_QUEUE, setPause } from './store/queues.ts';
import { openStore } from './store/store.ts';
import { workflows } from './workflows/workflow-steps.ts';

// Probot, the runner and the server take a while to load, so each is imported where it is first needed.

/** The store, the mirrors and GitHub. Close them with `store.close()`. */
export async function openServices(settings: Settings, secrets: Secrets, log: Logger): Promise<Services> {
  await routeFetch(settings.systemEnv);
  const app = settings.app && (await import('./github/app.ts'));
  const handlers = app ? await import('../handlers/index.ts') : undefined;
  const mirrors = new Mirrors({ dataDir: settings.dataDir, systemEnv: settings.systemEnv, secrets });
  const store = await openStore({ settings, secrets, log });
  const fleet = store.lock ? undefined : new SharedPace(store.db);
  const github = app ? app.openGitHubApp({ settings, secrets, log, fleet }) : null;
  return { settings, secrets, log, github, handlers, mirrors, workflows, store };
}

export interface Engine {
  attended: ReadonlySet<string>;
  call(name: string, input: unknown): Promise<unknown>;
  close(): Promise<void>;
}

/** A person at a terminal gets the words of a log's line, and not its JSON. */
function plainLines({ detailed = false } = {}): Writable {
  return new Writable({
    write(line, _encoding, done) {
      const { msg, reason, err, time, level: _level, pid: _pid, hostname: _host, ...fields } = JSON.parse(String(line));
      const words = [msg, reason ?? err?.message].filter(Boolean).join(': ');
      const details = Object.entries(fields).map(([name, value]) => `${name}=${JSON.stringify(value)}`);
      const parts = detailed ? [new Date(time).toTimeString().slice(0, 8), words, ...details] : [words];
      process.stderr.write(`${printable(parts.join(' '))}\n`);
      done();
    },
  });
}

function serverLog({ logLevel: level }: Settings, secrets: Secrets): Logger {
  const isWatched = process.stderr.isTTY && !isVerbose(level);
  return createLogger({ level, secrets, destination: isWatched ? plainLines({ detailed: true }) : undefined });
}

function isVerbose(level: string): boolean {
  return level === 'debug' || level === 'trace';
}

/** Swell inside one call of the CLI. It starts a runner only when a command needs one, and only for that command's issues. */
export async function openEngine(settings: Settings, announce?: CommandContext['announce']): Promise<Engine> {
  const secrets = secretsOf(settings);
  const log = createLogger(
    isVerbose(settings.logLevel)
      ? { level: settings.logLevel, secrets }
      : { level: 'warn', secrets, destination: plainLines() },
  );
  const services = await openServices(settings, secrets, log);
  const only = new Set<string>();
  let starting: Promise<Runner> | null = null;

  const startRunner = async (): Promise<Runner> => {
    const { Runner } = await import('./engine/worker/runner.ts');
    // The issues that met the refusal stay as they are, since this process works only on its own.
    if (await isKeyRefused(services.store.db)) await setPause(services.store.db, EVERY_QUEUE, null);
    return Runner.start(services, { sandbox: 'auto', only });
  };
  const context: CommandContext = {
    ...services,
    async attend(issueId) {
      starting ??= startRunner();
      const runner = await starting;
      if (issueId) only.add(issueId);
      runner.wake();
    },
  };
  const forUnlikeCaller: CommandContext = {
    ...context,
    async attend(issueId) {
      if (issueId && only.has(issueId)) return context.attend(issueId);
      throw new InputError(
        `Another swell command holds ${settings.dataDir}, and would do this work with its own model access, sandbox, ` +
          'hosts and spending caps, which differ from yours. Wait for it to end, or set another SWELL_DATA_DIR.',
      );
    },
  };
  services.store.lock?.answer((request, response) => {
    const alike = request.headers[RUNNER_DIGEST_HEADER] === runnerDigest(settings);
    void answerCommand(alike ? context : forUnlikeCaller, request, response);
  });

  return {
    attended: only,
    call: (name, input) => runCommand({ ...context, announce }, name, input),
    async close() {
      const runner = await starting?.catch(() => null);
      runner?.interrupt();
      await runner?.drain();
      await services.store.close();
    },
  };
}

/** Resolves at the first signal. A second one ends the running steps, which start again later. */
async function untilStopped(runner: Runner, log: Logger): Promise<void> {
  await Promise.race([once(process, 'SIGTERM'), once(process, 'SIGINT')]);
  log.info('Draining: running steps finish, and nothing new starts. Signal again to end them now.');
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => runner.interrupt());
}

async function readServerSettings(): Promise<Settings> {
  const settings = readSettings();
  await routeFetch(settings.systemEnv);
  (await import('./claude/proxy.ts')).requireModelAccess(settings.model);
  return settings;
}

async function withRunner(
  work: (context: CommandContext, runner: Runner, metrics: Metrics) => Promise<void>,
): Promise<void> {
  const settings = readSettings();
  const secrets = secretsOf(settings);
  const log = serverLog(settings, secrets);
  const context = { ...(await openServices(settings, secrets, log)), attend: async () => {} };
  const { store } = context;
  try {
    if (await isKeyRefused(store.db)) await liftModelPause(store);
    const metrics = (await import('./server/metrics.ts')).openMetrics(context);
    const { Runner } = await import('./engine/worker/runner.ts');
    const runner = await Runner.start(context, { sandbox: 'required', onJob: metrics.observeJob });
    store.lock?.answer((request, response) => void answerCommand(context, request, response));
    await work(context, runner, metrics).finally(() => runner.drain());
  } finally {
    await store.close();
  }
}

/** `swell serve`: the webhooks, the API and the dashboard, with a runner. */
export async function serve({ poll = false }: { poll?: Polling }): Promise<void> {
  const settings = await readServerSettings();
  const { guideRegistration } = await import('./server/register.ts');
  const { listen } = await import('./server/http.ts');
  const { startWebhookProxy } = await import('./server/webhooks.ts');
  const { keepCatchingUp } = await import('./engine/sync/catch-up.ts');
  if (!settings.app) await guideRegistration(settings, serverLog(settings, secretsOf(settings)));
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
    const stopSweeping = keepCatchingUp(context, poll);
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

/** `swell runner`: a further runner, on the server's database. */
export async function runner(): Promise<void> {
  const { databaseUrl, app } = await readServerSettings();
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
