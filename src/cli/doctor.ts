import { readFile } from 'node:fs/promises';
import { InputError, messageOf } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings.ts';
import { EXIT, Terminal, typed } from '../commands/terminal.ts';
import { routeFetch } from '../network/route-fetch.ts';
import { table } from '../render/terminal-table.ts';
import { packageFile } from '../settings/package-root.ts';
import { readSettings } from '../settings/read-settings.ts';
import { Client } from './command-client.ts';
import { examine } from './doctor/diagnose.ts';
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

/** Null where the person at the terminal does not agree. */
async function liveFindings(terminal: Terminal, name: string, agreed: boolean): Promise<Finding[] | null> {
  const settings = readSettings();
  const { announcement, rehearse } = await import('./doctor/rehearse.ts');
  terminal.warn(announcement(name));
  const goesAhead = agreed || (await terminal.agrees('Go ahead?'));
  terminal.close();
  if (!goesAhead) return null;
  const interrupted = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => interrupted.abort());
  await routeFetch(settings.systemEnv);
  const { version } = JSON.parse(await readFile(packageFile('package.json'), 'utf8'));
  const server = settings.githubApiUrl === 'https://api.github.com' ? 'github.com' : 'another GitHub server';
  const versions = ok(`Swell ${version}, Node.js ${process.versions.node}, ${process.platform}, ${server}.`);
  return [{ name: 'versions', ...versions }, ...(await rehearse(settings, name, interrupted.signal))];
}

export async function doctor({
  json = false,
  live,
  yes = false,
}: {
  json?: boolean;
  live?: string;
  yes?: boolean;
}): Promise<number> {
  const terminal = new Terminal(json, { unattended: true });
  const checks = live === undefined ? await findings() : await liveFindings(terminal, live, yes);
  if (!checks) {
    terminal.result({ ok: false, checks: [] }, 'Nothing was done. Answer y, or add --yes.');
    return EXIT.waiting;
  }
  const healthy = checks.every(({ status }) => status !== 'failed');
  const rows = checks.map(({ name, status, message }) => [
    status === 'failed' ? 'FAILED' : status,
    name,
    typed(message.split('\n')[0] ?? ''),
  ]);
  // A table would join the lines of commands that are meant to be pasted.
  const remedies = checks.flatMap(({ name, message }) => (message.includes('\n') ? `${name}: ${typed(message)}` : []));
  const text = [table(['STATUS', 'CHECK', 'FINDING'], rows), ...remedies].join('\n\n');
  terminal.result({ ok: healthy, checks }, text);
  if (healthy) return EXIT.done;
  return checks[0]?.name === 'settings' ? EXIT.badInput : EXIT.failed;
}
