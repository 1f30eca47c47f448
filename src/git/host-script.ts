import { InputError, TransientError } from '../../schemas/errors.ts';
import type { Confinement, Host, ProcessSpec } from '../host/host.ts';
import { type CapturedCommand, captureCommand } from '../host/run-command.ts';
import { ISOLATED_GIT_ENV } from './run-git.ts';

const TIMEOUT_MS = 15 * 60_000;
const FULL_BELOW_KB = 1024;
const MAX_OUTPUT_BYTES = 64 * 1024 * 1024;

/** One of Swell's own shell scripts. Values reach it only as variables, so nothing needs quoting. */
export interface HostScript {
  /** Completes "Could not …". */
  purpose: string;
  source: string;
  variables: Record<string, string>;
  cwd: string;
  confinement: Confinement | null;
  input?: ProcessSpec['input'];
  maxBytes?: number;
}

/** Git often says only that it could not write, so the disk is asked too. */
async function ranOutOfRoom(host: Host, stderr: string, signal: AbortSignal): Promise<boolean> {
  if (stderr.includes('No space left on device')) return true;
  if (!/write/i.test(stderr)) return false;
  const { stdout } = await captureCommand(
    host,
    { argv: ['df', '-Pk', '.'], cwd: host.root, env: {}, confinement: null },
    { signal, timeoutMs: TIMEOUT_MS, maxBytes: MAX_OUTPUT_BYTES },
  );
  return Number(/ (?<free>\d+) +\d+% /.exec(stdout.toString())?.groups?.free) < FULL_BELOW_KB;
}

export async function tryScript(host: Host, script: HostScript, signal: AbortSignal): Promise<CapturedCommand> {
  const { source, variables, cwd, confinement, input, maxBytes = MAX_OUTPUT_BYTES } = script;
  const result = await captureCommand(
    host,
    { argv: ['sh', '-euc', source], cwd, env: { ...ISOLATED_GIT_ENV, ...variables }, confinement, input },
    { signal, timeoutMs: TIMEOUT_MS, maxBytes },
  );
  if (result.timedOut) throw new TransientError(`Could not ${script.purpose} on ${host.name} in time.`);
  if (result.exitCode !== 0 && (await ranOutOfRoom(host, result.stderr, signal))) {
    throw new InputError(`The disk of ${host.name} is full. Free some space under ${host.root}, then retry.`);
  }
  return result;
}

/** The standard output of a script that has no reason to fail. */
export async function runScript(host: Host, script: HostScript, signal: AbortSignal): Promise<Buffer> {
  const { exitCode, overflowed, stdout, stderr } = await tryScript(host, script, signal);
  if (exitCode === 0 && !overflowed) return stdout;
  throw new Error(`Could not ${script.purpose} on ${host.name}: ${stderr.trim().slice(-600)}`);
}
