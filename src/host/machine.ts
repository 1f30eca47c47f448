import { join } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { SandboxMode } from '../../schemas/settings.ts';
import { remove, writeFile } from './files.ts';
import type { HostProcess, ProcessSpec } from './host.ts';
import { makeScratch, startProcess } from './process.ts';
import { askRegistries, type Registries } from './registries.ts';
import { openSandbox } from './sandbox/open.ts';
import { findToolchains } from './toolchains.ts';

const REGISTRIES_FRESH_MS = 10 * 60_000;

interface MachineOptions {
  systemEnv: Record<string, string>;
  claudePath: string;
  /** What no confined command may read, besides the home and the temporary folders. */
  privatePaths: string[];
  sandbox: SandboxMode;
}

/** Starts commands on the machine that this code runs on: Swell's own, or an SSH host. */
export interface Machine {
  sandboxed: boolean;
  /** Why `auto` goes without a sandbox. */
  sandboxProblem: string | null;
  spawn(spec: ProcessSpec): Promise<HostProcess>;
  /** Stops the commands that still run. */
  close(): Promise<void>;
}

function proxyVariables({ http, https, noProxy }: Registries['proxy']): Record<string, string> {
  if (!http && !https) return {};
  const direct = [noProxy, 'localhost,127.0.0.1,::1'].filter(Boolean).join(',');
  const variables = Object.entries({ HTTP_PROXY: http, HTTPS_PROXY: https, NO_PROXY: direct });
  return Object.fromEntries(
    variables.flatMap(([name, value]) => (value ? [name, name.toLowerCase()].map((key) => [key, value]) : [])),
  );
}

export async function openMachine(options: MachineOptions): Promise<Machine> {
  const { systemEnv } = options;
  const toolchains = findToolchains(systemEnv, [options.claudePath]);
  const { sandbox, problem } =
    options.sandbox === 'off'
      ? { sandbox: null, problem: null }
      : await openSandbox(systemEnv, toolchains, options.privatePaths);
  if (problem && options.sandbox === 'required') {
    throw new InputError(`${problem} To run model-written code unconfined instead, set SWELL_SANDBOX=off.`);
  }

  const closing = new AbortController();
  const running = new Set<Promise<HostProcess>>();
  let registries = askRegistries(systemEnv, closing.signal);
  const refresh = setInterval(async () => {
    registries = Promise.resolve(await askRegistries(systemEnv, closing.signal));
  }, REGISTRIES_FRESH_MS).unref();

  async function start(spec: ProcessSpec): Promise<HostProcess> {
    const { confinement } = spec;
    if (!confinement) return startProcess({ ...spec, env: { ...toolchains.env, ...spec.env } });
    const known = await registries;
    const scratch = await makeScratch();
    try {
      const npmrc = join(scratch, 'npmrc');
      await writeFile(npmrc, known.npmrc);
      const env = { ...toolchains.env, ...known.env, npm_config_globalconfig: npmrc, ...spec.env };
      env.PATH = [...(spec.pathPrefix ?? []), env.PATH].join(':');
      return await (sandbox
        ? sandbox.start({ ...spec, confinement, env, scratch }, known)
        : startProcess({ ...spec, env: { ...proxyVariables(known.proxy), ...env }, scratch }));
    } catch (error) {
      await remove(scratch);
      throw error;
    }
  }

  return {
    sandboxed: sandbox !== null,
    sandboxProblem: problem,
    async spawn(spec: ProcessSpec): Promise<HostProcess> {
      closing.signal.throwIfAborted();
      const starting = start(spec);
      const forget = (): boolean => running.delete(starting);
      running.add(starting);
      starting.then(({ ended }) => ended).then(forget, forget);
      return starting;
    },
    async close(): Promise<void> {
      closing.abort(new Error('The host is closed.'));
      clearInterval(refresh);
      await Promise.allSettled([registries, ...[...running].map(async (command) => (await command).stop())]);
    },
  };
}
