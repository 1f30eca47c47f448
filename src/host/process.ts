import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { PassThrough, type Readable, type Writable } from 'node:stream';
import { setTimeout as delay, setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '../../schemas/errors.ts';
import type { HostProcess, ProcessSpec } from './host.ts';

const PIPE_GRACE_MS = 1000;

const ANNOUNCE_AND_RUN = 'echo $$ >&3 && exec "$@" 3>&-';

/**
 * Waits for its input to close, which happens however Swell ends, then kills the command's group and the groups
 * of its descendants: Claude Code gives each shell a group of its own. Slim images have no `ps`, but have /proc.
 */
const REAPER = `
read -r group && { read -r _; kill -s STOP -- "-$group"; } && {
  { ps -A -o pid= -o ppid= -o pgid= || cat /proc/[0-9]*/stat | sed 's/ (.*) . / /'; } | awk -v group="$group" '
    { parent[$1] = $2; leader[$1] = $3 }
    END {
      doomed[group]
      do {
        grew = 0
        for (pid in parent)
          if (!(pid in ours) && (leader[pid] in doomed || parent[pid] in ours)) { ours[pid]; doomed[leader[pid]]; grew = 1 }
      } while (grew)
      for (id in doomed) if (id + 0 > 1) print id
    }' | while read -r id; do kill -s KILL -- "-$id"; done
  kill -s KILL -- "-$group"
}
[ -z "$1" ] || rm -rf -- "$1" || { chmod -R u+rwx -- "$1"; rm -rf -- "$1"; }
`;

export interface Launch extends Omit<ProcessSpec, 'confinement'> {
  /** A folder to remove once the command is gone. */
  scratch?: string;
}

interface Output {
  stream: Readable;
  /** Takes what is still in the pipe, and does not wait long for a stray process that holds it open. */
  finish(): Promise<void>;
}

function outputOf(pipe: Readable): Output {
  const stream = new PassThrough();
  const closed = once(pipe, 'close').catch(() => {});
  let finishing = false;
  pipe.on('data', (chunk: Buffer) => {
    if (!stream.destroyed && !stream.write(chunk) && !finishing) pipe.pause();
  });
  stream.on('drain', () => pipe.resume()).on('close', () => pipe.resume());
  return {
    stream,
    async finish(): Promise<void> {
      finishing = true;
      pipe.resume();
      await Promise.race([closed, delay(PIPE_GRACE_MS, null, { ref: false }).then(() => nextTurn())]);
      pipe.destroy();
      stream.end();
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
  stdin.on('close', () => input.destroy());
}

function exitOf(child: ChildProcess): Promise<number | null> {
  return new Promise((resolve) => child.once('exit', resolve));
}

/** Starts a command on this machine. Neither it nor its children outlive `stop()`, its own exit, or Swell. */
export async function startProcess({ argv, cwd, env, input, scratch }: Launch): Promise<HostProcess> {
  const reaper = spawn('/bin/sh', ['-c', REAPER, 'swell-reaper', scratch ?? ''], {
    cwd: '/',
    env: { PATH: `/usr/bin:/bin:${env.PATH ?? '/usr/local/bin'}` },
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  const reaped = exitOf(reaper);
  await once(reaper, 'spawn');
  const reap = (): void => void reaper.stdin.destroy();

  try {
    const child = spawn('/bin/sh', ['-c', ANNOUNCE_AND_RUN, 'swell', ...argv], {
      cwd,
      env,
      detached: true,
      stdio: ['pipe', 'pipe', 'pipe', reaper.stdin],
    });
    const exited = exitOf(child);
    await once(child, 'spawn');
    const [stdout, stderr] = [outputOf(child.stdout as Readable), outputOf(child.stderr as Readable)];
    feed(child.stdin as Writable, input, reap);
    const ended = exited.then(async (exitCode) => {
      reap();
      await reaped;
      await Promise.all([stdout.finish(), stderr.finish()]);
      return { exitCode, refusedHosts: [] };
    });
    return {
      stdout: stdout.stream,
      stderr: stderr.stream,
      ended,
      async stop(): Promise<void> {
        reap();
        await reaped;
        child.kill('SIGKILL');
        await ended;
      },
    };
  } catch (cause) {
    reap();
    throw new Error(`Could not start ${argv[0]} in ${cwd}: ${messageOf(cause)}`, { cause });
  }
}
