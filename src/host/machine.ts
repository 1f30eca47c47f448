import { join } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { CommandLimits, SandboxMode, Settings } from '../../schemas/settings.ts';
import { withHomeFiles, withJavaOptions, withProxy } from './command-env.ts';
import { markUsed, remove, writeFile } from './files.ts';
import type { Host, HostProcess, ProcessSpec } from './host.ts';
import { loadImage } from './image-facts.ts';
import { Images } from './images.ts';
import type { LoginProxy } from './logins/login-proxy.ts';
import { makeScratch, startProcess } from './process.ts';
import { askRegistries, type Registries } from './registries.ts';
import { limitsFor } from './resource-limits.ts';
import { openSandbox } from './sandbox/sandbox.ts';
import { findToolchains } from './toolchains.ts';
import { writeTrust } from './trust.ts';

const REGISTRIES_FRESH_MS = 10 * 60_000;
const MARK_MS = 10 * 60_000;

interface MachineOptions {
  root: string;
  systemEnv: Record<string, string>;
  claudePath: string;
  /** The entries of `SWELL_SANDBOX_PATHS`, in which `~` is this machine's home. */
  sandboxPaths?: string[];
  /** For commands with `credentials`. */
  checkEnv?: Record<string, string>;
  limits?: CommandLimits;
  containerEngine?: Settings['containerEngine'];
  /** What no confined command may read, even where it lies in a folder that is shown. */
  privatePaths: string[];
  sandbox: SandboxMode;
}

/** Starts commands on the machine that this code runs on: Swell's own, or an SSH host. */
export interface Machine {
  sandboxed: boolean;
  /** Why `auto` goes without a sandbox. */
  sandboxProblem: string | null;
  spawn(spec: ProcessSpec): Promise<HostProcess>;
  hiddenPathsIn(output: string): Promise<string[]>;
  provideImage: Host['provideImage'];
  /** Stops the commands that still run. */
  close(): Promise<void>;
}

async function openLoginProxy({ logins, proxy }: Registries): Promise<LoginProxy | undefined> {
  if (logins.list.length === 0) return undefined;
  // Loaded here, since most machines have no logins.
  return new (await import('./logins/login-proxy.ts')).LoginProxy(logins.list, proxy, logins.authorities);
}

export async function openMachine(options: MachineOptions): Promise<Machine> {
  const { systemEnv, privatePaths } = options;
  const toolchains = findToolchains(systemEnv, [options.claudePath]);
  const sandboxPaths = (options.sandboxPaths ?? []).map((path) => path.replace(/^~/, () => toolchains.homes[0] ?? '~'));
  const { sandbox, problem } =
    options.sandbox === 'off'
      ? { sandbox: null, problem: null }
      : await openSandbox({ toolchains, sandboxPaths, privatePaths });
  if (problem && options.sandbox === 'required') {
    throw new InputError(`${problem}\nTo run model-written code unconfined instead, set SWELL_SANDBOX=off.`);
  }

  const isolated = sandbox !== null && process.platform === 'linux';
  const closing = new AbortController();
  const running = new Set<Promise<HostProcess>>();
  const operatorsEnv = { ...systemEnv, ...toolchains.env };
  let registries = askRegistries(operatorsEnv, closing.signal);
  const refresh = setInterval(async () => {
    registries = Promise.resolve(await askRegistries(operatorsEnv, closing.signal));
  }, REGISTRIES_FRESH_MS).unref();

  function markFolders({ confinement, pathPrefix = [] }: ProcessSpec): Promise<void> {
    const { readable = [], writable = [], image = [] } = confinement ?? {};
    return markUsed(options.root, [readable, writable, image, pathPrefix].flat());
  }

  async function start(spec: ProcessSpec): Promise<HostProcess> {
    const { confinement } = spec;
    if (confinement?.serving && !isolated) {
      throw new InputError('It needs a loopback of its own, which only the sandbox on Linux gives.');
    }
    const system = confinement?.image ? (await loadImage(confinement.image)).env : toolchains.env;
    const PATH = [...(spec.pathPrefix ?? []), spec.env.PATH ?? system.PATH].join(':');
    if (!confinement) return startProcess({ ...spec, env: { ...toolchains.env, ...spec.env, PATH } });
    await markFolders(spec);
    const known = await registries;
    const scratch = await makeScratch();
    try {
      const npmrc = join(scratch, 'npmrc');
      const loginProxy = sandbox && confinement.credentials ? await openLoginProxy(known) : undefined;
      const authorities = loginProxy?.authorities.length
        ? [...loginProxy.authorities, ...known.logins.authorities]
        : known.authorities;
      const trust = await writeTrust(scratch, authorities, known.javaOptions);
      await writeFile(npmrc, known.npmrc);
      const granted = confinement.credentials ? { ...(loginProxy && known.logins.env), ...options.checkEnv } : {};
      const env = withJavaOptions(
        {
          ...system,
          ...known.env,
          ...trust.env,
          npm_config_globalconfig: npmrc,
          ...granted,
          ...spec.env,
          PATH,
        },
        // Java takes its home from the password file.
        [...known.javaOptions, ...trust.javaOptions, ...(spec.env.HOME ? [`-Duser.home=${spec.env.HOME}`] : [])],
      );
      const argv = confinement.network === 'none' ? spec.argv : withHomeFiles(spec, known.homeFiles);
      const limits = limitsFor(options, spec);
      return await (sandbox
        ? sandbox.start({ ...spec, argv, confinement, env, scratch, limits }, { ...known, loginProxy })
        : startProcess({ ...spec, argv, env: withProxy(env, known.proxy), scratch, limits }));
    } catch (error) {
      await remove(scratch);
      throw error;
    }
  }

  const machine: Machine = {
    sandboxed: sandbox !== null,
    sandboxProblem: problem,
    async spawn(spec: ProcessSpec): Promise<HostProcess> {
      closing.signal.throwIfAborted();
      const starting = start(spec);
      const marking = setInterval(markFolders, MARK_MS, spec).unref();
      const forget = (): void => {
        clearInterval(marking);
        running.delete(starting);
      };
      running.add(starting);
      starting.then(({ ended }) => ended).then(forget, forget);
      return starting;
    },
    hiddenPathsIn: async (output) => sandbox?.hiddenPathsIn(output, await registries) ?? [],
    provideImage: (request) => images.provide(request),
    async close(): Promise<void> {
      closing.abort(new Error('The host is closed.'));
      clearInterval(refresh);
      await Promise.allSettled([
        registries,
        images.settled(),
        ...[...running].map(async (command) => (await command).stop()),
      ]);
    },
  };
  const images = new Images({
    ...options,
    engine: options.containerEngine ?? null,
    confined: isolated ? machine : null,
    signal: closing.signal,
  });
  void images.clearLeftovers();
  return machine;
}
