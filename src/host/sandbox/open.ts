import { messageOf } from '../../../schemas/errors.ts';
import { findProgram, realPath } from '../files.ts';
import { makeScratch } from '../process.ts';
import { runCommand } from '../run-command.ts';
import type { Toolchains } from '../toolchains.ts';
import { hiddenPaths } from './mounts.ts';
import type { Sandbox, SandboxPrograms } from './runtime.ts';

const TRIAL_TIMEOUT_MS = 60_000;
const LINUX_PACKAGES = { bwrap: 'bubblewrap', socat: 'socat', bash: 'bash' };
const NO_REGISTRIES = { hosts: [], paths: [], proxy: { http: '', https: '', noProxy: '' } };

type Opened = { sandbox: Sandbox; problem: null } | { sandbox: null; problem: string };

function findPrograms(searchPath: string): SandboxPrograms | string {
  if (process.platform === 'darwin') return { bash: '/bin/bash', linux: null };
  if (process.platform !== 'linux') return `Swell has no sandbox for ${process.platform}. Use Linux, WSL 2 or macOS.`;
  const find = (name: string): string | null => {
    const found = findProgram(name, searchPath);
    return found && realPath(found);
  };
  const [bwrap, socat, bash] = Object.keys(LINUX_PACKAGES).map(find);
  if (bwrap && socat && bash) return { bash, linux: { bwrap, socat } };
  const missing = Object.entries(LINUX_PACKAGES).flatMap(([program, name]) => (find(program) ? [] : [name]));
  return `The sandbox needs packages that are not installed: ${missing.join(', ')}. On Debian or Ubuntu, run: apt-get install ${missing.join(' ')}.`;
}

/** The programs can be there while the kernel or a container refuses them, so only a real command tells. */
async function trialFailure(sandbox: Sandbox, env: Record<string, string>): Promise<string | null> {
  const confinement = { writable: [], readable: [], network: [] };
  const { exitCode, output } = await runCommand(
    { spawn: async (spec) => sandbox.start({ ...spec, confinement, scratch: await makeScratch() }, NO_REGISTRIES) },
    { argv: ['/bin/sh', '-c', ':'], cwd: '/', env, confinement },
    { timeoutMs: TRIAL_TIMEOUT_MS, maxBytes: 1000 },
  );
  return exitCode === 0 ? null : output.trim() || 'no answer';
}

export async function openSandbox(
  systemEnv: Record<string, string>,
  toolchains: Toolchains,
  privatePaths: string[],
): Promise<Opened> {
  const programs = findPrograms(toolchains.env.PATH);
  if (typeof programs === 'string') return { sandbox: null, problem: programs };
  // Loaded here, so that a start without a sandbox does not pay for it.
  const { createSandbox } = await import('./runtime.ts');
  // Looked up for each command, because registering the App writes `.env` while Swell runs.
  const hidden = (): string[] => hiddenPaths(systemEnv, privatePaths);
  const sandbox = await createSandbox(programs, hidden, toolchains.paths);
  const failure = await trialFailure(sandbox, toolchains.env).catch(messageOf);
  if (failure === null) return { sandbox, problem: null };
  const advice = programs.linux
    ? ' bubblewrap needs user namespaces: allow them in AppArmor or sysctl, or in the security options of the container.'
    : '';
  return { sandbox: null, problem: `The sandbox cannot start (${failure}).${advice}` };
}
