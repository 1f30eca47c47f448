import { execa } from 'execa';
import { hasCode, InputError, TransientError } from '../../schemas/errors.ts';

const TIMEOUT_MS = 120_000;
const MAX_ERROR_BYTES = 1024 * 1024;
const MAX_OUTPUT_BYTES = 256 * 1024 * 1024;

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
  const { input, env = {}, timeoutMs = TIMEOUT_MS, maxBytes = MAX_OUTPUT_BYTES } = options;
  const git = execa('git', args, {
    cwd: '/',
    env,
    extendEnv: false,
    // A group of its own, because a transport helper outlives git and keeps the pipes open.
    detached: true,
    ...(input ? { input } : { stdin: 'ignore' }),
    encoding: 'buffer',
    maxBuffer: { stdout: maxBytes, stderr: MAX_ERROR_BYTES },
    stripFinalNewline: false,
    reject: false,
  });
  let timedOut = false;
  const timer = setTimeout(() => {
    timedOut = true;
    endGroup(git.pid);
  }, timeoutMs);
  const result = await git;
  clearTimeout(timer);

  if (result.code === 'ENOENT') throw new InputError('git was not found on PATH. Install git 2.38 or later.');
  if (git.pid === undefined) throw new TransientError(`git ${args[0]} could not be started: ${result.originalMessage}`);
  if (timedOut) throw new TransientError(`git ${args[0]} did not finish within ${timeoutMs / 1000} s.`);
  const { exitCode = null, signal, isMaxBuffer } = result;
  const overflowed = isMaxBuffer && result.stdout.length >= maxBytes;
  if (exitCode === null && !overflowed) throw new TransientError(`git ${args[0]} was cut short: ${signal}.`);
  const stderr = Buffer.from(result.stderr).toString().trim();
  if (exitCode !== 0 && stderr.includes('No space left on device')) {
    throw Object.assign(new Error(stderr), { code: 'ENOSPC' });
  }
  return { ok: exitCode === 0 && !overflowed, exitCode, stdout: Buffer.from(result.stdout), stderr, overflowed };
}

/** The output of a call that has no reason to fail. */
export function outputOf(args: string[], result: GitResult): Buffer {
  if (result.overflowed) throw new InputError(`The output of git ${args[0]} is too large to handle. Split the change.`);
  if (!result.ok) throw new Error(`git ${args[0]} failed: ${result.stderr}`);
  return result.stdout;
}

function endGroup(pid: number | undefined): void {
  try {
    if (pid !== undefined) process.kill(-pid, 'SIGKILL');
  } catch (error) {
    if (!hasCode(error, 'ESRCH')) throw error;
  }
}
