/*
 * A service lives in a sandbox of its own, with a loopback of its own. Each port on which it listens is passed on
 * through a socket file in its folder, and a command that is given that folder has the port on its own loopback.
 */
import { posix } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import { BoundedOutput } from './bounded-output.ts';
import type { Confinement, Host, HostProcess, ProcessSpec, ServiceLink } from './host.ts';
import { quote } from './quote.ts';
import { runCommand } from './run-command.ts';
import { OWN_SOCKETS, socketsIn } from './sandbox/bubblewrap.ts';
import { copyImageCommand } from './sandbox/image-root.ts';

const LOG_BYTES = 8000;
const REPORT_CHARS = 1000;
const SCRIPT_TIMEOUT_MS = 10 * 60_000;

/**
 * Starts its arguments, and reports `ready` with the ports or `ended` with the exit code. All else goes to the log.
 * It must run in any image, so it needs no program but `sleep`.
 */
const SUPERVISE = `
exec 3>&1 >&2
socat=$SWELL_SOCAT; unset SWELL_SOCAT
listening() {
  for table; do
    test ! -r "/proc/net/$table" || while read -r _ address _ state _; do
      test "$state" != 0A || printf ' %d ' "0x\${address#*:}"
    done <"/proc/net/$table"
  done
}
has() { case $1 in *"$2"*) ;; *) return 1 ;; esac; }
forwarded=$(listening tcp tcp6)
{ "$@" 3>&-; code=$?; test "$code $kind" = '0 command' || echo "ended $code" >&3; } &

is_ready() {
  said=$("$(command -v bash || command -v sh)" -ec "$ready" 2>&1 3>&-) || {
    test "$said" = "$said_before" || printf '%s\\n' "$said"
    said_before=$said
    return 1
  }
  found=
  for port in $(listening tcp tcp6); do has "$forwarded$found" " $port " || found="$found $port "; done
  for port in $wanted; do has "$found" " $port " || return 1; done
  test -n "$found" || { test "$kind" = command && test -n "$ready"; }
}
until is_ready; do sleep 0.1; done

for port in \${wanted:-$found}; do
  has "$(listening tcp)" " $port " && target=TCP4:127.0.0.1 || target='TCP6:[::1]'
  at=${OWN_SOCKETS}/$port
  : >"$at.log"
  eval "$socat"' -d -d -t 60 "UNIX-LISTEN:$at,fork,backlog=1024" "$target:$port,nodelay"' 2>>"$at.log" 3>&- &
  until has "$(while read -r line; do echo "$line"; done <"$at.log")" 'listening on'; do sleep 0.01; done
done
echo ready \${wanted:-$found} >&3
while :; do sleep 3600; done`;

export interface ServiceSpec extends Omit<ProcessSpec, 'confinement' | 'input'> {
  /** With `serving`, whose folder need not exist. */
  confinement: Confinement & Required<Pick<Confinement, 'serving'>>;
  /** Shell text that succeeds once the service answers. Without it, a port that listens is enough. */
  ready: string;
  seconds: number;
  /** Where it is empty, every port on which the service listens once it is ready is passed on as it is. */
  ports: ServiceLink['ports'];
}

/** A server beside a workspace. */
export class Service {
  readonly #host: Host;
  readonly #folder: string;
  readonly #log = new BoundedOutput(LOG_BYTES);
  #process: HostProcess | null = null;
  #ports: ServiceLink['ports'] | null = null;
  #problem: string | null = null;
  #overLimit = false;

  /** Settles once it is ready or has failed. `describe` may throw an `InputError`, which is then its failure. */
  static async start(
    host: Host,
    folder: string,
    describe: () => Promise<ServiceSpec>,
    signal: AbortSignal,
  ): Promise<Service> {
    const service = new Service(host, folder);
    try {
      await service.#start(await describe(), signal);
    } catch (error) {
      await service.stop();
      if (!(error instanceof InputError)) throw error;
      service.#problem = `cannot start. ${error.message}`;
    }
    return service;
  }

  private constructor(host: Host, folder: string) {
    this.#host = host;
    this.#folder = folder;
  }

  /** Null where it never became ready. */
  get link(): ServiceLink | null {
    return this.#ports && { folder: this.#folder, ports: this.#ports };
  }

  /** Why it is not there, in words that follow its name. */
  get problem(): string | null {
    return this.#problem;
  }

  /** Swell ended it for its workspace's memory or processes, as `problem` says. */
  get overLimit(): boolean {
    return this.#overLimit;
  }

  get log(): string {
    return this.#log.text();
  }

  /** Whether any command has connected to it. */
  async wasUsed(signal: AbortSignal): Promise<boolean> {
    if (!this.#ports?.length) return false;
    const sockets = socketsIn(this.#folder);
    const logs = this.#ports.map(({ inner }) => posix.join(sockets, `${inner}.log`));
    const argv: ProcessSpec['argv'] = ['grep', '-q', 'accepting connection', ...logs];
    return (await this.#run(argv, { readable: [sockets], writable: [] }, signal)).exitCode !== 1;
  }

  async stop(): Promise<void> {
    await this.#process?.stop();
    await this.#host.remove(this.#folder);
  }

  #run(
    argv: ProcessSpec['argv'],
    paths: Pick<Confinement, 'readable' | 'writable'>,
    signal: AbortSignal,
  ): ReturnType<typeof runCommand> {
    const spec = { argv, cwd: '/', env: {}, confinement: { ...paths, network: [] } };
    return runCommand(this.#host, spec, { signal, timeoutMs: SCRIPT_TIMEOUT_MS, maxBytes: REPORT_CHARS });
  }

  async #start({ ready, seconds, ports, ...spec }: ServiceSpec, signal: AbortSignal): Promise<void> {
    const { image, serving } = spec.confinement;
    await this.#host.makeFolder(socketsIn(this.#folder));
    if (image && serving.user) {
      const paths = { readable: [image], writable: [this.#folder] };
      const { exitCode, output } = await this.#run(copyImageCommand(image, this.#folder), paths, signal);
      if (exitCode !== 0) throw new InputError(`Its image cannot be copied: ${output.trim()}`);
    }
    const wanted = [...new Set(ports.map(({ inner }) => inner))].join(' ');
    const settings = `kind=${serving.user ? 'image' : 'command'} ready=${quote(ready)} wanted=${quote(wanted)}`;
    signal.throwIfAborted();
    const argv: ProcessSpec['argv'] = ['/bin/sh', '-c', settings + SUPERVISE, 'swell', ...spec.argv];
    const process = await this.#host.spawn({ ...spec, argv });
    this.#process = process;
    process.stderr.on('data', (chunk: Buffer) => this.#log.add(chunk));

    // A failure to stop shows in `ended`.
    const fail = (problem: string): void => {
      this.#problem ??= problem;
      process.stop().catch(() => {});
    };
    const giveUp = (): void => fail(`was not ready within ${seconds} s`);
    const timer = setTimeout(giveUp, seconds * 1000);
    signal.addEventListener('abort', giveUp);
    if (signal.aborted) giveUp();
    const isReady = new Promise<void>((resolve) => {
      let report = '';
      process.stdout.on('data', (chunk: Buffer) => {
        report = (report + chunk).slice(0, REPORT_CHARS);
        const code = /^ended (\d+)\n/m.exec(report)?.[1];
        if (code) return fail(`ended with exit code ${code}`);
        const found = /^ready((?: \d+)*)\n/m.exec(report)?.[1];
        if (found === undefined || this.#problem) return;
        const listened = (found.match(/\d+/g) ?? []).map((port) => ({ inner: Number(port), outer: Number(port) }));
        this.#ports ??= ports.length > 0 ? ports : listened;
        resolve();
      });
    });
    const ended = process.ended.then(({ exitCode, overLimit }) => {
      this.#overLimit = !this.#problem && overLimit !== undefined;
      this.#problem ??= overLimit ? `was ${overLimit}` : `ended with exit code ${exitCode}`;
    });
    // The loss of a host shows in the next command too.
    ended.catch(() => {});
    try {
      await Promise.race([isReady, ended]);
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', giveUp);
    }
    signal.throwIfAborted();
  }
}
