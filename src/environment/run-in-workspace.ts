import { posix } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { LIMITS } from '../../schemas/limits.ts';
import type { Workspace } from '../git/workspace.ts';
import type { Confinement } from '../host/host.ts';
import { runCommand } from '../host/run-command.ts';
import { serviceFailure } from '../host/services.ts';
import type { CheckContext } from './check-context.ts';
import { servicesFor } from './services.ts';

// People write for bash. $1 is the command, $2 the shell's options.
const SHELL = `if command -v bash >/dev/null; then exec bash "$2" "$1"; else exec sh "$2" "$1"; fi`;

export interface CommandRun {
  passed: boolean;
  timedOut: boolean;
  /** How it ended, such as "exit code 1". */
  ending: string;
  /** Redacted plain text, with paths relative to the repository. */
  output: string;
  seconds: number;
  refusedHosts: string[];
  /** A service did not come up, so the command never started. `ending` says which, and `output` is its log. */
  lackedService?: boolean;
  /** Swell ended it for its memory or its processes, as `ending` says. */
  overLimit?: boolean;
}

interface RunOptions {
  /** From the repository's root. */
  cwd?: string;
  /** On top of the workspace's own. */
  env?: Record<string, string>;
  pathPrefix?: string[];
  network?: Confinement['network'];
  /** Asks for the operator's credentials, which the context must allow too. */
  credentials?: boolean;
  /** False for a command that installs, and so comes before the repository's services. */
  services?: boolean;
}

/** Runs one of the repository's commands, confined. Only its exit code says whether it passed. */
export async function runInWorkspace(
  context: CheckContext,
  workspace: Workspace,
  command: string,
  { cwd = '', env = {}, pathPrefix = [], network = context.policy.config.network, ...wanted }: RunOptions = {},
): Promise<CommandRun> {
  const { policy, secrets, signal } = context;
  const credentials = Boolean(wanted.credentials && context.credentials);
  const services = wanted.services === false ? undefined : servicesFor(policy.config, workspace, true);
  const minutes = policy.config.timeouts.check_minutes;
  // In a script of several lines, a later success must not hide a failure.
  const options = command.trim().includes('\n') ? '-ec' : '-c';
  const folder = posix.join(workspace.path, cwd);
  // Where several projects have a virtualenv, a command gets that of its own folder.
  const virtualenv = workspace.pathPrefix.filter((bin) => bin === posix.join(folder, '.venv/bin'));
  const { exitCode, timedOut, output, seconds, refusedHosts, overLimit } = await runCommand(
    workspace.host,
    {
      argv: ['sh', '-c', SHELL, 'sh', command.replaceAll('\r\n', '\n').replaceAll('\0', ''), options],
      cwd: folder,
      pathPrefix: [...new Set([...pathPrefix, ...virtualenv, ...workspace.pathPrefix])],
      env: { CI: 'true', ...workspace.env, HOME: workspace.home, ...env },
      confinement: { ...workspace.confinement(network), credentials, services, image: workspace.image },
    },
    { signal, timeoutMs: minutes * 60_000 },
  );
  const exit = exitCode === null ? 'ended by a signal' : `exit code ${exitCode}`;
  const relative = plainText(output).replaceAll(`file://${encodeURI(workspace.path)}/`, '');
  const unserved = services ? serviceFailure(exitCode, output) : null;
  return {
    passed: exitCode === 0,
    timedOut,
    ending: timedOut ? `no result within ${minutes} minutes` : (overLimit ?? unserved ?? exit),
    ...(overLimit && { overLimit: true }),
    ...(unserved && { lackedService: true }),
    output: secrets.redact(relative.replaceAll(`${workspace.path}/`, '')),
    seconds,
    refusedHosts,
  };
}

function plainText(output: string): string {
  return stripVTControlCharacters(output)
    .replace(/\r\n?/g, '\n')
    .replace(/[^\P{Cc}\n\t]/gu, '');
}

/** The end of the output, where test runners sum up. */
export function excerpt(output: string, maxChars: number = LIMITS.logExcerptChars): string {
  const text = output.trimEnd();
  if (text.length <= maxChars) return text;
  const end = text.slice(2 - maxChars).replace(/^[\uDC00-\uDFFF]/, '');
  return `…\n${end.replace(/^[^\n]{0,200}\n/, '')}`;
}
