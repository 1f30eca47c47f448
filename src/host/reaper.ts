import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import type { execa as Execa } from 'execa';
import { messageOf } from '../../schemas/errors.ts';

/** A command's first words. Until it has named its group, it holds the reaper's input open as its descriptor 3. */
export const ANNOUNCE_AND_RUN = 'echo $$ >"$1/group" && shift && exec "$@" 3>&-';

/**
 * Answers each request with a line. Its input closes however Swell ends, and it then ends every command that is left.
 * The groups of a command's descendants go with its own, since Claude Code gives each shell one. Slim images have no
 * `ps`, but have /proc.
 */
const REAPER = `
trap '' PIPE
end_group() {
  kill -s STOP -- "-$1" || return
  { ps -A -o pid= -o ppid= -o pgid= || cat /proc/[0-9]*/stat | sed 's/ (.*) . / /'; } | awk -v group="$1" '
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
  kill -s KILL -- "-$1"
}
while read -r request subject; do
  case $request in
  watch)
    for scratch; do shift; test ! -d "$scratch" || set -- "$@" "$scratch"; done
    set -- "$@" "$subject"
    mkfifo "$subject/stdout" "$subject/stderr" ;;
  end) end_group "$subject" ;;
  esac
  echo
done
for scratch; do read -r group <"$scratch/group" && end_group "$group"; done
rm -rf -- "$@" || { chmod -R u+rwx -- "$@"; rm -rf -- "$@"; }
`;

/** One shell for all commands of this process, because to start a process from one as large as Swell is slow. */
export class Reaper {
  static #running: Reaper | null = null;
  readonly input: Socket;
  readonly #output: Socket;
  readonly #waiting: (() => void)[] = [];

  /** Starts another if the last one was killed. */
  static async get(execa: typeof Execa, searchPath = '/usr/local/bin'): Promise<Reaper> {
    if (Reaper.#running) return Reaper.#running;
    const shell = execa('/bin/sh', ['-c', REAPER, 'swell-reaper'], {
      ...{ detached: true, cleanup: false, buffer: false, reject: false, extendEnv: false },
      cwd: '/',
      env: { PATH: `/usr/bin:/bin:${searchPath}` },
      stderr: 'ignore',
    });
    if (shell.pid === undefined) throw new Error(`Could not start a shell: ${messageOf(await shell)}`);
    shell.unref();
    Reaper.#running = new Reaper(shell.stdin as Socket, shell.stdout as Socket);
    return Reaper.#running;
  }

  private constructor(input: Socket, output: Socket) {
    this.input = input.unref().setMaxListeners(0);
    this.#output = output.unref();
    input.on('error', () => {});
    createInterface({ input: output }).on('line', () => {
      this.#waiting.shift()?.();
      if (this.#waiting.length === 0) output.unref();
    });
    output.on('close', () => {
      Reaper.#running = null;
      for (const answer of this.#waiting.splice(0)) answer();
    });
  }

  /** Makes the named pipes `stdout` and `stderr` in a command's folder. Should Swell die, the folder is removed. */
  watch(scratch: string): Promise<void> {
    return this.#ask(`watch ${scratch}`);
  }

  /** Kills a process group and those of its descendants. */
  end(group: number): Promise<void> {
    return this.#ask(`end ${group}`);
  }

  async #ask(request: string): Promise<void> {
    if (this.#output.closed) return;
    this.#output.ref();
    this.input.write(`${request}\n`);
    await new Promise<void>((answered) => this.#waiting.push(answered));
  }
}
