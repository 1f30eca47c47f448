import { InputError, messageOf } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings.ts';
import { EXIT, Terminal } from '../commands/terminal.ts';
import { table } from '../render/terminal-table.ts';
import { readSettings } from '../settings/read.ts';
import { Client } from './client.ts';
import { examine } from './doctor/examine.ts';
import { type Finding, failed, ok } from './doctor/finding.ts';

async function checkServer(settings: Settings): Promise<Finding> {
  const outcome = await new Client(settings).call('issue.list', { limit: 1 }).then(
    () => ok(`${settings.serverUrl} accepts SWELL_ADMIN_TOKEN.`),
    (error: unknown) => failed(messageOf(error)),
  );
  return { name: 'server', ...outcome };
}

async function findings(): Promise<Finding[]> {
  let settings: Settings;
  try {
    settings = readSettings();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return [{ name: 'settings', ...failed(error.message) }];
  }
  return [...(await examine(settings)), ...(settings.serverUrl ? [await checkServer(settings)] : [])];
}

export async function doctor(options: { json?: boolean }): Promise<number> {
  const checks = await findings();
  const healthy = checks.every(({ status }) => status !== 'failed');
  const rows = checks.map(({ name, status, message }) => [status === 'failed' ? 'FAILED' : status, name, message]);
  new Terminal(options.json ?? false).result({ ok: healthy, checks }, table(['STATUS', 'CHECK', 'FINDING'], rows));
  if (healthy) return EXIT.done;
  return checks[0]?.name === 'settings' ? EXIT.badInput : EXIT.failed;
}
