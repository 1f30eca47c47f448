import { posix } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { LIMITS } from '../../schemas/limits.ts';
import type { Workspace } from '../git/workspace.ts';
import type { Confinement } from '../host/host.ts';
import { runCommand } from '../host/run-command.ts';
import type { CheckContext } from './check-context.ts';
import { shellCommand } from './shell.ts';
import { type Served, serve, serviceOverLimit } from './start-services.ts';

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
  /** Swell ended it or a service for the workspace's memory or processes, as `ending` says. */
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
  /** For a command that installs: the services that it gets, in place of requiring all of them. */
  services?: Served['links'];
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
  const { links: services, failure } = wanted.services
    ? { links: wanted.services, failure: null }
    : await serve(context, policy.config, workspace);
  if (failure) {
    const [ending = '', output = ''] = [failure.ending, failure.log].map((text) => secrets.redact(plainText(text)));
    return { passed: false, timedOut: false, ending, output, seconds: 0, refusedHosts: [], lackedService: true };
  }
  const minutes = policy.config.timeouts.check_minutes;
  const folder = posix.join(workspace.path, cwd);
  // Where several projects have a virtualenv, a command gets that of its own folder.
  const virtualenv = workspace.pathPrefix.filter((bin) => bin === posix.join(folder, '.venv/bin'));
  const { exitCode, timedOut, output, seconds, refusedHosts, ...end } = await runCommand(
    workspace.host,
    {
      argv: shellCommand(command),
      cwd: folder,
      pathPrefix: [...new Set([...pathPrefix, ...virtualenv, ...workspace.pathPrefix])],
      env: { CI: 'true', ...workspace.env, HOME: workspace.home, ...env },
      confinement: { ...workspace.confinement(network), credentials, services, image: workspace.image },
    },
    { signal, timeoutMs: minutes * 60_000 },
  );
  const overLimit = end.overLimit ?? (exitCode === 0 ? undefined : serviceOverLimit(workspace));
  const exit = exitCode === null ? 'ended by a signal' : `exit code ${exitCode}`;
  const relative = plainText(output).replaceAll(`file://${encodeURI(workspace.path)}/`, '');
  return {
    passed: exitCode === 0,
    timedOut,
    ending: timedOut ? `no result within ${minutes} minutes` : (overLimit ?? exit),
    ...(overLimit && { overLimit: true }),
    output: secrets.redact(relative.replaceAll(`${workspace.path}/`, '')),
    seconds,
    refusedHosts,
  };
}

export function plainText(output: string): string {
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
