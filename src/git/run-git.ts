import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { hasCode, InputError, messageOf, TransientError } from '../../schemas/errors.ts';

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

/** Git in one repository, with its environment settled. */
export type GitRunner = (args: string[], options?: GitOptions) => Promise<GitResult>;

/** Runs git with exactly the given environment. A non-zero exit is a result, not an error. */
export async function runGit(args: string[], options: GitOptions): Promise<GitResult> {
  const { input, env = {}, timeoutMs = TIMEOUT_MS, maxBytes = MAX_OUTPUT_BYTES } = options;
  // Not execa, whose set-up takes as long as one of the dozens of these calls that each task makes.
  // A group of its own, because a transport helper outlives git and keeps the pipes open.
  const git = spawn('git', args, { cwd: '/', env, detached: true, stdio: [input ? 'pipe' : 'ignore', 'pipe', 'pipe'] });
  git.stdin?.on('error', () => {}).end(input);
  const stdout = collect(git.stdout, maxBytes, () => endGroup(git.pid));
  const errors = collect(git.stderr, MAX_ERROR_BYTES, () => {});
  let timedOut = false;
  const timer = setTimeout(() => {
    timedOut = true;
    endGroup(git.pid);
  }, timeoutMs);
  await once(git, 'close')
    .catch((error: unknown) => {
      if (hasCode(error, 'ENOENT')) throw new InputError('git was not found on PATH. Install git 2.38 or later.');
      throw new TransientError(`git ${args[0]} could not be started: ${messageOf(error)}`);
    })
    .finally(() => clearTimeout(timer));

  const { exitCode, signalCode } = git;
  const { bytes, overflowed } = stdout();
  if (timedOut) throw new TransientError(`git ${args[0]} did not finish within ${timeoutMs / 1000} s.`);
  if (exitCode === null && !overflowed) throw new TransientError(`git ${args[0]} was cut short: ${signalCode}.`);
  const stderr = errors().bytes.toString().trim();
  if (exitCode !== 0 && stderr.includes('No space left on device')) {
    throw Object.assign(new Error(stderr), { code: 'ENOSPC' });
  }
  return { ok: exitCode === 0 && !overflowed, exitCode, stdout: bytes, stderr, overflowed };
}

/** Keeps the start of a stream. Gives the way to ask for it once the stream has ended. */
function collect(
  stream: Readable | null,
  most: number,
  onOverflow: () => void,
): () => { bytes: Buffer; overflowed: boolean } {
  const chunks: Buffer[] = [];
  let size = 0;
  stream?.on('data', (chunk: Buffer) => {
    if (size > most) return;
    chunks.push(chunk);
    size += chunk.length;
    if (size > most) onOverflow();
  });
  return () => ({ bytes: Buffer.concat(chunks, Math.min(size, most)), overflowed: size > most });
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
