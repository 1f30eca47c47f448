import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Settings } from '../../schemas/settings.ts';
import { findClaude } from './claude-path.ts';
import { prune } from './eviction.ts';
import { exists, makeFolder, makeRoot, remove, writeFile } from './files.ts';
import { checkEnvDigest, type HostOptions, type OpenHost, warnUnconfined } from './host.ts';
import { openMachine } from './machine.ts';
import { canEnforceLimits } from './resource-limits.ts';
import { openSandbox } from './sandbox/sandbox.ts';
import { findToolchains } from './toolchains.ts';

export async function openLocalHost({ settings, sandbox, log }: HostOptions): Promise<OpenHost> {
  const name = hostname();
  const claudePath = findClaude(settings);
  const root = await makeRoot(join(settings.dataDir, 'runner'));
  const privatePaths = [settings.dataDir, root, ...settings.secretFiles];
  const { systemEnv, sandboxPaths, checkEnv, limits, containerEngine } = settings;
  const machine = await openMachine({
    root,
    systemEnv,
    claudePath,
    sandboxPaths,
    checkEnv,
    limits,
    containerEngine,
    privatePaths,
    sandbox,
  });
  warnUnconfined(log, name, machine.sandboxProblem);
  return {
    name,
    root,
    claudePath,
    local: true,
    checkEnvDigest: checkEnvDigest(settings),
    sandboxed: machine.sandboxed,
    enforcesLimits: canEnforceLimits(),
    lost: new Promise(() => {}),
    spawn: machine.spawn,
    hiddenPathsIn: machine.hiddenPathsIn,
    provideImage: machine.provideImage,
    writeFile,
    makeFolder,
    exists,
    remove,
    reach: async (port) => `127.0.0.1:${port}`,
    prune: (olderThanMs, keepHomes) => prune(root, olderThanMs, keepHomes),
    close: machine.close,
  };
}

/** Why this machine has no sandbox and how to get one, or null when a trial command ran in it. */
export async function sandboxProblem({ systemEnv }: Settings): Promise<string | null> {
  return (await openSandbox({ toolchains: findToolchains(systemEnv, []), sandboxPaths: [], privatePaths: [] })).problem;
}
