import { readFile } from 'node:fs/promises';
import type { Logger } from 'pino';
import semver from 'semver';
import { InputError } from '../../../schemas/errors.ts';
import { packageFile } from '../../settings/package-root.ts';
import type { Host } from '../host.ts';
import { runCommand } from '../run-command.ts';

const PACKAGE = '@anthropic-ai/claude-code';
const TIMEOUT_MS = 60_000;

/** An older Claude Code lacks flags that keep a repository's hooks from running, and another major may read them otherwise. */
export async function checkClaudeVersion(host: Host, log: Logger): Promise<void> {
  const wanted: string = JSON.parse(await readFile(packageFile('package.json'), 'utf8')).dependencies[PACKAGE];
  const env = { HOME: host.root, CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1' };
  const { output, timedOut } = await runCommand(
    host,
    { argv: [host.claudePath, '--version'], cwd: host.root, env, confinement: null },
    { timeoutMs: TIMEOUT_MS },
  );
  if (timedOut) throw new Error(`Claude Code on ${host.name} did not state its version in time.`);
  const found = /^\d+\.\d+\.\d+/m.exec(output)?.[0];
  if (found === wanted) return;
  const has = `${host.name} has Claude Code ${found ?? 'of an unknown version'}`;
  if (!found || !semver.satisfies(found, `^${wanted}`)) {
    throw new InputError(`${has}, and Swell needs ${wanted}. Install it there: npm install -g ${PACKAGE}@${wanted}`);
  }
  log.warn({ host: host.name }, `${has}, and Swell is tested with ${wanted}.`);
}
