import { pino } from 'pino';
import { messageOf } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings.ts';
import { withoutPassword } from '../../host/ssh/host-entry.ts';
import { checkHost } from '../../host/ssh.ts';
import { routeFetch } from '../../network/route-fetch.ts';
import { secretsOf } from '../../settings/read-settings.ts';
import { checkApp } from './check-app.ts';
import { checkDatabase } from './check-database.ts';
import { checkClaude, checkGit, checkNode, checkSandbox, engineChecks, limitChecks } from './check-machine.ts';
import { checkModel } from './check-model.ts';
import { networkChecks } from './check-network.ts';
import { type Check, type Finding, failed, type Outcome, ok } from './finding.ts';

async function checkSshHost(entry: string, settings: Settings): Promise<Outcome> {
  const problem = await checkHost(entry, settings);
  return problem ? failed(problem) : ok('It runs commands and forwards ports.');
}

/** Runs every check, whatever the others find. */
export async function examine(settings: Settings): Promise<Finding[]> {
  await routeFetch(settings.systemEnv);
  const log = pino({ enabled: false });
  const secrets = secretsOf(settings);
  const checks: Check[] = [
    ['node', checkNode],
    ['git', () => checkGit(settings)],
    ['claude', () => checkClaude(settings)],
    ['model', () => checkModel(settings)],
    ...networkChecks(settings),
    ['sandbox', () => checkSandbox(settings)],
    ...limitChecks(settings),
    ...engineChecks(settings),
    ['database', () => checkDatabase(settings, log)],
    ...settings.hosts.map((entry): Check => [`host ${withoutPassword(entry)}`, () => checkSshHost(entry, settings)]),
    ['app', () => checkApp(settings, log)],
  ];
  return Promise.all(
    checks.map(async ([name, check]) => {
      const { status, message } = await Promise.resolve()
        .then(check)
        .catch((error: unknown) => failed(messageOf(error)));
      return { name, status, message: secrets.redact(message) };
    }),
  );
}
