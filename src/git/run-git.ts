import { InputError, TransientError } from '../../schemas/errors.ts';
import { GitShell } from './git-shell.ts';

const TIMEOUT_MS = 120_000;
const MAX_OUTPUT_BYTES = 256 * 1024 * 1024;

const REMOTE_COMMANDS = ['fetch', 'push', 'ls-remote'];
/** A shell's status for a missing program, and the least for a signal that git's own statuses leave free. */
const [NOT_FOUND, SIGNALLED] = [127, 130];

/** Makes git ignore the machine's and the user's configuration, and never ask a question. */
export const ISOLATED_GIT_ENV = {
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_ATTR_NOSYSTEM: '1',
  GIT_TERMINAL_PROMPT: '0',
  GIT_NO_REPLACE_OBJECTS: '1',
  GIT_LITERAL_PATHSPECS: '1',
  GIT_DEFAULT_REF_FORMAT: 'files',
  LC_ALL: 'C',
} as const;

export interface GitOptions {
  input?: string | Uint8Array;
  env?: Record<string, string>;
  timeoutMs?: number;
  /** Git is stopped once it has printed more than this. */
  maxBytes?: number;
}

export interface GitResult {
  ok: boolean;
  exitCode: number | null;
  stdout: Buffer;
  stderr: string;
  overflowed: boolean;
}

/** Runs git with exactly the given environment. A non-zero exit is a result, not an error. */
export async function runGit(args: string[], options: GitOptions): Promise<GitResult> {
  const { input = '', env = {}, timeoutMs = TIMEOUT_MS, maxBytes = MAX_OUTPUT_BYTES } = options;
  if ([...args, ...Object.values(env)].some((word) => word.includes('\0'))) {
    throw new InputError(`A name for git ${args[0]} holds a NUL character. Remove it.`);
  }
  const isLast = args.some((word) => REMOTE_COMMANDS.includes(word));
  const result = await GitShell.run({ args, env, input: Buffer.from(input), timeoutMs, maxBytes, isLast });
  const { status: exitCode, stdout, overflowed } = result;
  if (exitCode === NOT_FOUND) throw new InputError('git was not found on PATH. Install git 2.38 or later.');
  if (result.timedOut) throw new TransientError(`git ${args[0]} did not finish within ${timeoutMs / 1000} s.`);
  const signalled = exitCode === null || (exitCode >= SIGNALLED && exitCode < 255);
  if (signalled && !overflowed) throw new TransientError(`git ${args[0]} was cut short.`);
  const stderr = result.stderr.toString().trim();
  if (exitCode !== 0 && stderr.includes('No space left on device')) {
    throw Object.assign(new Error(stderr), { code: 'ENOSPC' });
  }
  return { ok: exitCode === 0 && !overflowed, exitCode, stdout, stderr, overflowed };
}

/** The output of a call that has no reason to fail. */
export function outputOf(args: string[], result: GitResult): Buffer {
  if (result.overflowed) throw new InputError(`The output of git ${args[0]} is too large to handle. Split the change.`);
  if (!result.ok) throw new Error(`git ${args[0]} failed: ${result.stderr}`);
  return result.stdout;
}
