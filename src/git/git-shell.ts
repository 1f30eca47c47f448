import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import { execa } from 'execa';
import { hasCode, messageOf, TransientError } from '../../schemas/errors.ts';
import { quote } from '../host/quote.ts';

const IDLE_MS = 10_000;
const MOST_IDLE = 4;
const ERROR_BYTES = 1024 * 1024;

export interface ShellCall {
  args: string[];
  env: Record<string, string>;
  input: Buffer;
  timeoutMs: number;
  maxBytes: number;
  /** Git may leave a process behind, which would write into a later call's output. */
  isLast: boolean;
}

export interface ShellResult {
  /** As the shell reports it. Null where git was stopped. */
  status: number | null;
  stdout: Buffer;
  stderr: Buffer;
  overflowed: boolean;
  timedOut: boolean;
}

/** One call's share of a stream: all up to the mark, which ends with git's status in three digits. */
class Share {
  status: number | null = null;
  readonly #mark: string;
  readonly #limit: number;
  readonly #chunks: Buffer[] = [];
  #size = 0;
  #tail = '';

  constructor(mark: string, limit: number) {
    this.#mark = mark;
    this.#limit = limit;
  }

  get overflowed(): boolean {
    return this.#size - this.#mark.length - 3 > this.#limit;
  }

  add(chunk: Buffer): void {
    if (this.#size < this.#limit) this.#chunks.push(chunk);
    this.#size += chunk.length;
    const length = this.#mark.length + 3;
    this.#tail = (this.#tail + chunk.subarray(-length).toString('latin1')).slice(-length);
    if (this.#tail.length === length && this.#tail.startsWith(this.#mark)) this.status = Number(this.#tail.slice(-3));
  }

  bytes(): Buffer {
    const size = this.status === null ? this.#size : this.#size - this.#tail.length;
    return Buffer.concat(this.#chunks, Math.min(size, this.#limit));
  }
}

function scriptOf({ args, env, input }: ShellCall, mark: string): string {
  const git = `${Object.entries(env)
    .map(([name, value]) => `${name}=${quote(value)} `)
    .join('')}git ${quote(...args)} 3<&-`;
  // What git leaves unread must not become the next call's input.
  const fed = `head -c ${input.length} <&3 | { ${git}; status=$?; cat >/dev/null; exit $status; }`;
  const report = `printf ${mark}%03d $status`;
  return `${input.length > 0 ? fed : `${git} </dev/null`}; status=$?; ${report}; ${report} >&2\n`;
}

/**
 * A shell that starts git, for one call after another. A task makes a dozen calls, and to start each from a process as
 * large as Swell would block it for longer than git runs.
 */
export class GitShell {
  static readonly #idle = new Map<GitShell, NodeJS.Timeout>();
  readonly #group: number;
  readonly #pipes: [requests: Socket, stdout: Socket, stderr: Socket, input: Socket];

  static async run(call: ShellCall): Promise<ShellResult> {
    const [shell, timer] = [...GitShell.#idle].at(-1) ?? [];
    if (!shell) return (await GitShell.#start()).#run(call);
    clearTimeout(timer);
    GitShell.#idle.delete(shell);
    return shell.#run(call);
  }

  static async #start(): Promise<GitShell> {
    // A group of its own, so that a transport helper ends with git.
    const options = { cwd: '/', extendEnv: false, detached: true, buffer: false, reject: false } as const;
    const shell = execa('/bin/sh', ['-s'], { ...options, stdio: ['pipe', 'pipe', 'pipe', 'pipe'] });
    if (shell.pid === undefined) throw new TransientError(`git could not be started: ${messageOf(await shell)}`);
    shell.unref();
    return new GitShell(shell.pid, shell.stdio as unknown as [Socket, Socket, Socket, Socket]);
  }

  private constructor(group: number, pipes: [Socket, Socket, Socket, Socket]) {
    this.#group = group;
    this.#pipes = pipes;
    // While a call runs, its timer keeps the process alive.
    for (const pipe of pipes) pipe.unref().on('error', () => {});
    pipes[1].on('close', () => this.#close());
  }

  async #run(call: ShellCall): Promise<ShellResult> {
    const [requests, stdout, stderr, input] = this.#pipes;
    const mark = randomBytes(16).toString('hex');
    const [out, err] = [new Share(mark, call.maxBytes), new Share(mark, ERROR_BYTES)];
    let timer: NodeJS.Timeout | undefined;
    let settle = (_: 'done' | 'lost' | 'overflowed' | 'late'): void => {};
    const readInto =
      (share: Share) =>
      (chunk: Buffer): void => {
        share.add(chunk);
        if (out.status !== null && err.status !== null) settle('done');
        else if (out.overflowed) settle('overflowed');
      };
    const [readOut, readErr, lose] = [readInto(out), readInto(err), (): void => settle('lost')];
    const end = await new Promise<Parameters<typeof settle>[0]>((resolve) => {
      settle = resolve;
      timer = setTimeout(resolve, call.timeoutMs, 'late');
      stdout.on('data', readOut).on('close', lose);
      stderr.on('data', readErr);
      requests.write(scriptOf(call, mark));
      if (call.input.length > 0) input.write(call.input);
    });
    clearTimeout(timer);
    stdout.off('data', readOut).off('close', lose);
    stderr.off('data', readErr);

    if (end === 'late' || end === 'overflowed') this.#kill();
    if (end !== 'done' || call.isLast || GitShell.#idle.size >= MOST_IDLE) this.#close();
    else GitShell.#idle.set(this, setTimeout(() => this.#close(), IDLE_MS).unref());
    const status = end === 'done' ? out.status : null;
    return { status, stdout: out.bytes(), stderr: err.bytes(), overflowed: out.overflowed, timedOut: end === 'late' };
  }

  #kill(): void {
    try {
      process.kill(-this.#group, 'SIGKILL');
    } catch (error) {
      if (!hasCode(error, 'ESRCH')) throw error;
    }
  }

  /** The shell ends with its input, which is also how it ends with Swell. */
  #close(): void {
    clearTimeout(GitShell.#idle.get(this));
    GitShell.#idle.delete(this);
    for (const pipe of this.#pipes) pipe.destroy();
  }
}
