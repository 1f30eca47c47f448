/*
 * A repository's image is only a source of files. The engine pulls and exports it, and the same sandbox as ever takes
 * the unpacked folder for its system. So no container runs, and there is one boundary to keep sound, not two.
 */
import { createHash, randomBytes } from 'node:crypto';
import { readFile, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings.ts';
import { exists, findProgram, makeFolder, markUsed, remove, writeFile } from './files.ts';
import type { Confinement, Host, ProcessSpec } from './host.ts';
import { startProcess } from './process.ts';
import { captureCommand, runCommand } from './run-command.ts';

const TIMEOUT_MS = 30 * 60_000;
const RESOLVED_MS = 10 * 60_000;
const ANSWER_BYTES = 1024 * 1024;
const USUAL_PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';

/** An engine would fill `/etc/hosts` as the container starts. */
const UNPACK = `mkdir root; tar -xf image.tar -C root --no-same-owner --anchored --exclude='dev/*' --exclude='./dev/*'
rm image.tar; chmod -R u+rwX,ug-s root; mkdir -p root/etc; rm -f root/etc/hosts
printf '127.0.0.1 localhost\\n::1 localhost\\n' >root/etc/hosts`;
const TRIAL = 'command -v bash >/dev/null || { echo it has no bash; exit 1; }; "$1" --version';

export interface ImageSources {
  root: string;
  claudePath: string;
  systemEnv: Record<string, string>;
  engine: Settings['containerEngine'];
  /** Null without the sandbox on Linux. */
  confined: Pick<Host, 'spawn'> | null;
  signal: AbortSignal;
}

/** The engine that is named, or else whichever is there. */
export function findEngine(named: Settings['containerEngine'], searchPath: string | undefined): string | null {
  return (named ? [named] : ['podman', 'docker']).map((name) => findProgram(name, searchPath)).find(Boolean) ?? null;
}

/** The variables that an unpacked image sets. */
export async function imageEnv(folder: string): Promise<Record<string, string> & { PATH: string }> {
  const lines: string[] = JSON.parse(await readFile(join(folder, 'env.json'), 'utf8'));
  return { PATH: USUAL_PATH, ...Object.fromEntries(lines.map((line) => line.split(/=(.*)/s, 2))) };
}

/** The images that a host has unpacked. */
export class Images {
  readonly #sources: ImageSources;
  readonly #resolved = new Map<string, Promise<string>>();

  constructor(sources: ImageSources) {
    this.#sources = sources;
  }

  /** The folder that holds the image, whose name changes with the image's content. */
  provide(name: string): Promise<string> {
    const known = this.#resolved.get(name);
    if (known) return known;
    const resolving = this.#resolve(name);
    const forget = (): void => void this.#resolved.delete(name);
    this.#resolved.set(name, resolving);
    resolving.then(() => setTimeout(forget, RESOLVED_MS).unref(), forget);
    return resolving;
  }

  async #resolve(name: string): Promise<string> {
    const { root } = this.#sources;
    const draft = join(root, 'caches', `draft-${randomBytes(8).toString('hex')}`);
    await makeFolder(draft);
    try {
      const engine = this.#engineIn(draft, name);
      const inspect = (): Promise<string> => engine('image', 'inspect', '--format={{.Id}} {{json .Config.Env}}', name);
      const facts = await inspect().catch(() => engine('pull', '--quiet', name).then(inspect));
      const [, id = '', env = ''] = /^(?:sha256:)?(\w+) (.*)/.exec(facts) ?? [];
      const folder = join(root, 'caches', `image-${id}`);
      await markUsed(root, [folder]);
      if (await exists(folder)) return folder;

      // Always the same name, so that the next try removes what a crash left behind.
      const container = `swell-export-${createHash('sha256').update(folder).digest('hex').slice(0, 16)}`;
      const discard = (): Promise<unknown> => engine('rm', '--volumes', container).catch(() => {});
      await discard();
      await engine('create', `--name=${container}`, '--network=none', '--entrypoint=/never-started', id);
      await engine('export', `--output=${join(draft, 'image.tar')}`, container).finally(discard);
      await this.#confined(`The image ${name} cannot be unpacked`, ['sh', '-ec', UNPACK], draft, { writable: [draft] });
      await writeFile(join(draft, 'env.json'), env === 'null' ? '[]' : env);
      await this.#confined(
        `Claude Code does not run in the image ${name}. Use one with bash and the host's kind of C library, such as Debian's`,
        ['/bin/sh', '-c', TRIAL, 'sh', this.#sources.claudePath],
        '/',
        { image: draft },
      );
      await rename(draft, folder).catch(async (error: unknown) => {
        // Another runner may have got there first.
        if (!(await exists(folder))) throw error;
      });
      return folder;
    } finally {
      await remove(draft);
    }
  }

  #engineIn(cwd: string, name: string): (...args: string[]) => Promise<string> {
    const { engine: named, systemEnv: env, confined, signal } = this.#sources;
    const otherwise = 'or take `image` out of .github/swell.yml.';
    if (!confined) throw new InputError(`The image ${name} needs the sandbox on Linux. Turn that on, ${otherwise}`);
    const program = findEngine(named, env.PATH);
    if (!program) {
      throw new InputError(
        `The image ${name} needs ${named ?? 'Podman or Docker'} on the host. Install it, ${otherwise}`,
      );
    }
    return async (...args) => {
      const { exitCode, stdout, stderr } = await captureCommand(
        { spawn: startProcess },
        { argv: [program, ...args], cwd, env, confinement: null },
        { signal, timeoutMs: TIMEOUT_MS, maxBytes: ANSWER_BYTES },
      );
      if (exitCode === 0) return stdout.toString();
      throw new InputError(
        `${program} cannot ${args[0]} the image ${name}. Check the name, the engine and its login: ${stderr.trim().slice(-500)}`,
      );
    };
  }

  async #confined(problem: string, argv: ProcessSpec['argv'], cwd: string, given: Partial<Confinement>): Promise<void> {
    const { confined, signal } = this.#sources;
    const confinement = { writable: [], readable: [], network: [], ...given };
    const spec = { argv, cwd, env: { HOME: '/tmp', CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1' }, confinement };
    const result = confined && (await runCommand(confined, spec, { signal, timeoutMs: TIMEOUT_MS, maxBytes: 1000 }));
    if (result?.exitCode !== 0) throw new InputError(`${problem}: ${result?.output.trim()}`);
  }
}
