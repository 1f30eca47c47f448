import { once } from 'node:events';
import { closeSync, constants, existsSync, openSync, unlinkSync } from 'node:fs';
import { mkdtemp, realpath, rm } from 'node:fs/promises';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { PassThrough, type Readable, type Writable } from 'node:stream';
import { setTimeout as delay, setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '../../schemas/errors.ts';
import { remove } from './files.ts';
import type { HostProcess, ProcessSpec } from './host.ts';
import { ANNOUNCE_AND_RUN, Reaper } from './reaper.ts';
import { type SharedLimits, watchLimits } from './resource-limits.ts';

const PIPE_GRACE_MS = 1000;

/** The reaper ends commands, and callers bound their output, so execa does neither. Nor does it pass on Swell's variables. */
const SUPERVISED = { detached: true, cleanup: false, buffer: false, reject: false, extendEnv: false } as const;

export interface Launch extends Omit<ProcessSpec, 'confinement'> {
  /** From `makeScratch`. It is removed once the command is gone. */
  scratch?: string;
  limits?: SharedLimits;
}

/** A private folder for one command. It is not under `TMPDIR`, which may be too long to hold a socket. */
export async function makeScratch(): Promise<string> {
  return mkdtemp(join(await realpath('/tmp'), 'swell-command-'));
}

/** Waits only for the group's number to go, since that may soon be another's. What stays is the reaper's to remove. */
async function removeScratch(scratch: string): Promise<void> {
  await rm(join(scratch, 'group'), { force: true }).catch(() => {});
  void remove(scratch).catch(() => {});
}

/** Node's own pipes are sockets, on which a script's `> /dev/stderr` fails under Linux. */
function namedPipe(path: string): { reader: Socket; writer: number } | null {
  if (process.platform !== 'linux' || !existsSync(path)) return null;
  const reader = new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
  const writer = openSync(path, constants.O_WRONLY);
  unlinkSync(path);
  return { reader, writer };
}

interface Output {
  stream: Readable;
  /** Takes what is still in the pipe, and does not wait long for a stray process that holds it open. */
  finish(lastWords?: string): Promise<void>;
}

function readOutput(pipe: Readable): Output {
  const stream = new PassThrough();
  const closed = once(pipe, 'close').catch(() => {});
  let finishing = false;
  pipe.on('data', (chunk: Buffer) => {
    if (!stream.destroyed && !stream.write(chunk) && !finishing) pipe.pause();
  });
  stream.on('drain', () => pipe.resume()).on('close', () => pipe.resume());
  return {
    stream,
    async finish(lastWords?: string): Promise<void> {
      finishing = true;
      pipe.resume();
      await Promise.race([closed, delay(PIPE_GRACE_MS, null, { ref: false }).then(() => nextTurn())]);
      pipe.destroy();
      stream.end(stream.destroyed ? undefined : lastWords);
    },
  };
}

function feed(stdin: Writable, input: ProcessSpec['input'], onBroken: () => void): void {
  // A command is free to exit without reading its input.
  stdin.on('error', () => {});
  if (input === undefined || typeof input === 'string' || input instanceof Uint8Array) {
    stdin.end(input);
    return;
  }
  input.on('error', onBroken).pipe(stdin);
  if (input.errored) onBroken();
  stdin.on('close', () => input.destroy());
}

/** Starts a command on this machine. Neither it nor its children outlive `stop()`, its own exit, or Swell. */
export async function startProcess({ argv, cwd, env, input, ...launch }: Launch): Promise<HostProcess> {
  // Loaded here, so that a CLI command that starts no process does not wait for it.
  const { execa } = await import('execa');
  const scratch = launch.scratch ?? (await makeScratch());
  const reaper = await Reaper.get(execa, env.PATH);
  await reaper.watch(scratch);
  const [out, err] = [namedPipe(join(scratch, 'stdout')), namedPipe(join(scratch, 'stderr'))];

  try {
    const child = execa('/bin/sh', ['-c', ANNOUNCE_AND_RUN, 'swell', scratch, ...argv], {
      ...SUPERVISED,
      cwd,
      env,
      // execa takes any file descriptor, though its types name only the first few.
      stdio: [input === undefined ? 'ignore' : 'pipe', out?.writer ?? 'pipe', err?.writer ?? 'pipe', reaper.input] as [
        'pipe',
        'pipe',
        'pipe',
        Writable,
      ],
    });
    const group = child.pid;
    if (group === undefined) throw (await child).cause;
    let reaped: Promise<void> | undefined;
    const reap = (): Promise<void> => {
      reaped ??= Reaper.get(execa, env.PATH).then(
        (current) => current.end(group),
        () => {},
      );
      return reaped;
    };
    // execa's own promise also waits for the pipes, which a stray process may hold open until it is reaped.
    const exited = new Promise<number | null>((resolve) => child.once('exit', resolve));
    const stdout = readOutput(out?.reader ?? child.stdout);
    const stderr = readOutput(err?.reader ?? child.stderr);
    if (child.stdin) feed(child.stdin, input, reap);
    let overLimit: string | undefined;
    const unwatch = watchLimits(group, launch.limits, (ending) => {
      overLimit = ending;
      void reap();
    });
    const ended = exited.then(async (exitCode) => {
      unwatch();
      await reap();
      await Promise.all([stdout.finish(), stderr.finish(overLimit && `\nswell: the command was ${overLimit}\n`)]);
      await removeScratch(scratch);
      return overLimit ? { exitCode: null, refusedHosts: [], overLimit } : { exitCode, refusedHosts: [] };
    });
    return {
      stdout: stdout.stream,
      stderr: stderr.stream,
      ended,
      async stop(): Promise<void> {
        await reap();
        child.kill('SIGKILL');
        await ended;
      },
    };
  } catch (cause) {
    await removeScratch(scratch);
    for (const pipe of [out, err]) pipe?.reader.destroy();
    const reason = existsSync(cwd) ? messageOf(cause) : 'the folder does not exist';
    throw new Error(`Could not start ${argv[0]} in ${cwd}: ${reason}`, { cause });
  } finally {
    for (const pipe of [out, err]) if (pipe) closeSync(pipe.writer);
  }
}
