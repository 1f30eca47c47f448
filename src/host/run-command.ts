import { finished } from 'node:stream/promises';
import { LIMITS } from '../../schemas/limits.ts';
import { BoundedOutput } from './bounded-output.ts';
import type { Host, ProcessEnd, ProcessSpec } from './host.ts';

const CAPTURED_STDERR_BYTES = 64 * 1024;

type Spawner = Pick<Host, 'spawn'>;

interface Deadline {
  signal?: AbortSignal | undefined;
  timeoutMs: number;
}

export interface CommandResult extends ProcessEnd {
  timedOut: boolean;
  /** Standard output and standard error together, with the middle left out past the limit. */
  output: string;
  seconds: number;
}

export interface CapturedCommand {
  /** Null when the command was stopped, which a timeout and an overflow both do. */
  exitCode: number | null;
  stdout: Buffer;
  stderr: string;
  overflowed: boolean;
  timedOut: boolean;
}

interface Readers {
  stdout(chunk: Buffer, stop: () => void): void;
  stderr(chunk: Buffer): void;
}

async function follow(
  host: Spawner,
  spec: ProcessSpec,
  { signal, timeoutMs }: Deadline,
  readers: Readers,
): Promise<ProcessEnd & { timedOut: boolean }> {
  signal?.throwIfAborted();
  const command = await host.spawn(spec);
  // A failure to stop shows in `ended`.
  const stop = (): void => void command.stop().catch(() => {});
  let timedOut = false;
  const timer = setTimeout(() => {
    timedOut = true;
    stop();
  }, timeoutMs);
  signal?.addEventListener('abort', stop);
  if (signal?.aborted) stop();
  command.stdout.on('data', (chunk: Buffer) => readers.stdout(chunk, stop));
  command.stderr.on('data', readers.stderr);
  try {
    const [end] = await Promise.all([command.ended, finished(command.stdout), finished(command.stderr)]);
    return { ...end, timedOut: timedOut && end.exitCode === null };
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', stop);
    signal?.throwIfAborted();
  }
}

/** Runs a command to its end and keeps a bounded log. An aborted signal stops it and throws the reason. */
export async function runCommand(
  host: Spawner,
  spec: ProcessSpec,
  options: Deadline & { maxBytes?: number },
): Promise<CommandResult> {
  const started = performance.now();
  const output = new BoundedOutput(options.maxBytes ?? LIMITS.outputBytes);
  const keep = (chunk: Buffer): void => output.add(chunk);
  const end = await follow(host, spec, options, { stdout: keep, stderr: keep });
  return { ...end, output: output.text(), seconds: (performance.now() - started) / 1000 };
}

/** Runs a command for its exact standard output, and stops it as soon as that passes `maxBytes`. */
export async function captureCommand(
  host: Spawner,
  spec: ProcessSpec,
  options: Deadline & { maxBytes: number },
): Promise<CapturedCommand> {
  const chunks: Buffer[] = [];
  const stderr = new BoundedOutput(CAPTURED_STDERR_BYTES);
  let room = options.maxBytes;
  const { exitCode, timedOut } = await follow(host, spec, options, {
    stdout(chunk: Buffer, stop: () => void): void {
      if (room < 0) return;
      chunks.push(chunk.subarray(0, room));
      room -= chunk.length;
      if (room < 0) stop();
    },
    stderr: (chunk: Buffer): void => stderr.add(chunk),
  });
  return { exitCode, stdout: Buffer.concat(chunks), stderr: stderr.text(), overflowed: room < 0, timedOut };
}
