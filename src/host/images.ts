/*
 * A repository's image is only a source of files. The engine pulls or builds it, and exports it, and the same sandbox as ever takes
 * the unpacked folder for its system. So no container runs, and there is one boundary to keep sound, not two.
 */
import { readFile, rename } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { Image } from '../../schemas/image.ts';
import type { Settings } from '../../schemas/settings.ts';
import { exists, findProgram, makeFolder, markUsed, writeFile } from './files.ts';
import type { Confinement, Host, ImageRequest, ProcessSpec } from './host.ts';
import { type Engine, ImageDraft } from './image-drafts.ts';
import { describeImage, factsFile, loadImage } from './image-facts.ts';
import { startProcess } from './process.ts';
import { captureCommand, runCommand } from './run-command.ts';

const TIMEOUT_MS = 30 * 60_000;
const CLEAR_UP_TIMEOUT_MS = 2 * 60_000;
const RESOLVED_MS = 10 * 60_000;
const ANSWER_BYTES = 1024 * 1024;
const OTHERWISE = 'or take `image` out of .github/swell.yml.';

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

/** Gives the image's id. An argument always has a value, since the engine would take a missing one from its own variables. */
async function build(
  engine: Engine,
  draft: ImageDraft,
  request: Extract<ImageRequest, { build: object }>,
): Promise<string> {
  const { dockerfile, context, args, target } = request.build;
  await writeFile(join(draft.folder, 'Dockerfile'), dockerfile);
  const given = Object.entries(args).map(([name, value]) => `--build-arg=${name}=${value}`);
  const stage = target ? [`--target=${target}`] : [];
  // The engine runs in the draft. Podman would split a whole path at commas and quotes.
  const options = ['--quiet', '--force-rm', '--file=./Dockerfile', '--iidfile=id', ...given, ...stage];
  await draft.withContainers((mark) => engine('build', ...options, `--build-arg=SWELL_BUILD=${mark}`, context));
  return (await readFile(join(draft.folder, 'id'), 'utf8')).trim();
}

/** The images that a host has unpacked. */
export class Images {
  readonly #sources: ImageSources;
  readonly #resolved = new Map<string, Promise<Image>>();
  /** By id, since two requests can lead to one image. */
  readonly #unpacking = new Map<string, Promise<void>>();
  readonly #working = new Set<Promise<unknown>>();

  constructor(sources: ImageSources) {
    this.#sources = sources;
  }

  provide(request: ImageRequest): Promise<Image> {
    const key = JSON.stringify(request);
    const known = this.#resolved.get(key);
    if (known) return known;
    const resolving = this.#track(this.#resolve(request));
    const forget = (): void => void this.#resolved.delete(key);
    this.#resolved.set(key, resolving);
    resolving.then(() => setTimeout(forget, RESOLVED_MS).unref(), forget);
    return resolving;
  }

  /** Removes the containers and files of work that a crash cut off. It never fails, and a later call tries again. */
  clearLeftovers(): Promise<void> {
    const clear = async (): Promise<void> => {
      for (const draft of await ImageDraft.abandoned(this.#sources.root)) await this.#discard(draft);
    };
    return this.#track(clear());
  }

  /** Once `signal` has cut the work off, this waits until its containers are gone. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.#working);
  }

  #track<T>(work: Promise<T>): Promise<T> {
    const forget = (): void => void this.#working.delete(work);
    this.#working.add(work);
    work.then(forget, forget);
    return work;
  }

  /** It heeds no signal, since it also runs as the host closes. */
  async #discard(draft: ImageDraft): Promise<void> {
    const engine: Engine = (...args) => this.#engineIn('/', 'draft', { timeoutMs: CLEAR_UP_TIMEOUT_MS })(...args);
    await draft.discard(engine).catch(() => {});
  }

  async #resolve(request: ImageRequest): Promise<Image> {
    const { root, confined, signal } = this.#sources;
    const { name } = request;
    if (!confined) throw new InputError(`The image ${name} needs the sandbox on Linux. Turn that on, ${OTHERWISE}`);
    await this.clearLeftovers();
    const draft = await ImageDraft.open(root);
    try {
      const engine = this.#engineIn(draft.folder, name, { signal, timeoutMs: TIMEOUT_MS });
      const reference = 'build' in request ? await build(engine, draft, request) : name;
      const inspect = (): Promise<string> => engine('image', 'inspect', '--format={{.Id}} {{json .Config}}', reference);
      const facts = await inspect().catch(() => engine('pull', '--quiet', reference).then(inspect));
      const [, id = '', config = ''] = /^(?:sha256:)?(\w+) (.*)/.exec(facts) ?? [];
      const folder = join(root, 'caches', `unpacked-${id}`);
      await markUsed(root, [folder]);
      const unpacking = this.#unpacking.get(id) ?? this.#unpack(engine, draft, { name, id, config, folder });
      this.#unpacking.set(id, unpacking);
      await unpacking.finally(() => this.#unpacking.delete(id));
      if (!('forService' in request && request.forService)) await this.#tryClaude(name, folder);
      return await loadImage(folder);
    } finally {
      await this.#discard(draft);
    }
  }

  async #unpack(
    engine: Engine,
    draft: ImageDraft,
    image: Record<'name' | 'id' | 'config' | 'folder', string>,
  ): Promise<void> {
    const { name, id, config, folder } = image;
    if (await exists(folder)) return;
    const files = join(draft.folder, 'image');
    await Promise.all([files, dirname(folder)].map(makeFolder));
    await draft.withContainers(async (container) => {
      await engine('create', `--name=${container}`, '--network=none', '--entrypoint=/never-started', id);
      await engine('export', `--output=${join(files, 'image.tar')}`, container);
      await engine('rm', '--volumes', container);
    });
    await this.#confined(`The image ${name} cannot be unpacked`, ['sh', '-ec', UNPACK], files, { writable: [files] });
    await writeFile(factsFile(files), JSON.stringify(await describeImage(files, config)));
    await rename(files, folder).catch(async (error: unknown) => {
      // Another runner may have got there first.
      if (!(await exists(folder))) throw error;
    });
  }

  async #tryClaude(name: string, folder: string): Promise<void> {
    const passed = join(folder, 'runs-claude');
    if (await exists(passed)) return;
    await this.#confined(
      `Claude Code does not run in the image ${name}. Use one with bash and the host's kind of C library, such as Debian's`,
      ['/bin/sh', '-c', TRIAL, 'sh', this.#sources.claudePath],
      '/',
      { image: folder },
    );
    await writeFile(passed, '');
  }

  #engineIn(cwd: string, name: string, deadline: { signal?: AbortSignal; timeoutMs: number }): Engine {
    const { engine: named, systemEnv: env } = this.#sources;
    const program = findEngine(named, env.PATH);
    if (!program) {
      throw new InputError(
        `The image ${name} needs ${named ?? 'Podman or Docker'} on the host. Install it, ${OTHERWISE}`,
      );
    }
    return async (...args) => {
      const { exitCode, stdout, stderr } = await captureCommand(
        { spawn: startProcess },
        { argv: [program, ...args], cwd, env, confinement: null },
        { ...deadline, maxBytes: ANSWER_BYTES },
      );
      if (exitCode === 0) return stdout.toString();
      throw new InputError(
        `${program} cannot ${args[0]} the image ${name}. Check ${args[0] === 'build' ? 'that file' : 'the name'}, the engine and its login: ${stderr.trim().slice(-1000)}`,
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
