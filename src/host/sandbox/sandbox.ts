import { join } from 'node:path';
import { messageOf } from '../../../schemas/errors.ts';
import type { Image } from '../../../schemas/image.ts';
import { withJavaOptions, withProxy } from '../command-env.ts';
import { findProgram, makeFolder, realPath, writeFile } from '../files.ts';
import type { Confinement, HostProcess, ProcessSpec } from '../host.ts';
import { NOBODY } from '../image-facts.ts';
import type { LoginProxy } from '../logins/login-proxy.ts';
import { type Launch, makeScratch, startProcess } from '../process.ts';
import { quote } from '../quote.ts';
import type { Registries } from '../registries.ts';
import { runCommand } from '../run-command.ts';
import { installAdvice, namespaceAdvice, readSystem } from './advice.ts';
import { bubblewrap } from './bubblewrap.ts';
import type { EgressProxy, Listener } from './egress-proxy.ts';
import { type Mount, type MountSources, MountTable } from './mounts.ts';

const TRIAL_TIMEOUT_MS = 60_000;
const LINUX_PACKAGES = { bwrap: 'bubblewrap', socat: 'socat' };
const NO_REGISTRIES = { hosts: [], defaultHosts: [], paths: [], proxy: { http: '', https: '', noProxy: '' } };

type Reach = Pick<Registries, 'hosts' | 'defaultHosts' | 'proxy' | 'paths'> & { loginProxy?: LoginProxy };
type ConfinedSpec = ProcessSpec & Launch & { confinement: Confinement; scratch: string };
type Opened = { sandbox: Sandbox; problem: null } | { sandbox: null; problem: string };

/** What an operating system confines a command with. */
export interface Backend {
  /** Files that it needs inside. */
  programs: string[];
  listener(scratch: string): Listener;
  wrap(command: {
    scratch: string;
    script: string;
    mounts: Mount[];
    reachable: string[];
    /** Null for a command with no network. */
    proxy: EgressProxy | null;
    /** Who the command sees itself as, if not Swell's own account. */
    user: Image['user'] | undefined;
    confinement: Confinement;
  }): Promise<{
    /** Runs the script confined. */
    argv: ProcessSpec['argv'];
    /** The egress proxy, as seen from inside. */
    proxyUrl: string;
    /** The script's first lines. */
    prelude: string[];
    javaOptions: string[];
  }>;
}

export interface Sandbox {
  start(spec: ConfinedSpec, registries: Reach): Promise<HostProcess>;
  hiddenPathsIn(output: string, registries: Reach): string[];
}

/** The variables are set only inside, since `PATH` or `LD_PRELOAD` may lead into the workspace. */
function scriptFor({ argv, cwd }: ProcessSpec, env: Record<string, string>, prelude: string[]): string {
  const variables = Object.entries(env).filter(([name]) => /^[a-z_]\w*$/i.test(name));
  return [
    ...prelude,
    `cd -- ${quote(cwd)} || exit 126`,
    ...variables.map(([name, value]) => `command export ${quote(`${name}=${value}`)}`),
    `exec ${quote(...argv)}`,
  ].join('\n');
}

/**
 * Servers such as PostgreSQL refuse root, and an image's password file may lack Swell's own account. Their clients
 * log in under their own name, so they get the same.
 */
function userFor({ serving, services = [], image }: Confinement): Image['user'] | undefined {
  const needsAnother = (serving || services.length > 0) && (image || process.getuid?.() === 0);
  return serving?.user ?? (needsAnother ? { uid: NOBODY, gid: NOBODY } : undefined);
}

async function createSandbox(backend: Backend, table: MountTable, searchPath: string): Promise<Sandbox> {
  // Loaded here, so that a start without a sandbox does not pay for it.
  const { openEgressProxy } = await import('./egress-proxy.ts');
  return {
    hiddenPathsIn: (output, { paths }) => table.hiddenPathsIn(output, paths),
    async start(spec: ConfinedSpec, registries: Reach): Promise<HostProcess> {
      const { scratch, confinement } = spec;
      const { network, image } = confinement;
      const [script, temporary] = [join(scratch, 'run'), join(scratch, 'tmp')];
      await makeFolder(temporary);
      const mounts = table.mountsFor(
        {
          readable: [...confinement.readable, ...(image ? [] : backend.programs), scratch],
          image,
          writable: [...confinement.writable, temporary],
        },
        registries.paths,
      );
      const reachable = [
        ...registries.hosts,
        ...(registries.loginProxy?.hosts ?? []),
        ...(Array.isArray(network) ? network : []),
      ];
      const proxy =
        network === 'none' ? null : await openEgressProxy({ network, registries, ...backend.listener(scratch) });
      try {
        const { argv, proxyUrl, prelude, javaOptions } = await backend.wrap({
          scratch,
          script,
          mounts,
          reachable,
          proxy,
          user: userFor(confinement),
          confinement,
        });
        const env = withProxy({ TMPDIR: temporary, ...spec.env }, { http: proxyUrl, https: proxyUrl, noProxy: '' });
        await writeFile(script, scriptFor(spec, withJavaOptions(env, javaOptions), prelude));
        const command = await startProcess({ ...spec, argv, env: { PATH: searchPath } });
        return { ...command, ended: command.ended.then((end) => ({ ...end, refusedHosts: proxy?.close() ?? [] })) };
      } catch (error) {
        proxy?.close();
        throw error;
      }
    },
  };
}

/** The backends to try, best first, or why there is none. */
async function findBackends(searchPath: string): Promise<Backend[] | string> {
  if (process.platform === 'darwin') return [await (await import('./seatbelt.ts')).seatbelt()];
  if (process.platform !== 'linux') return `Swell has no sandbox for ${process.platform}. Use Linux, WSL 2 or macOS.`;
  const find = (name: string): string | null => {
    const found = findProgram(name, searchPath);
    return found && realPath(found);
  };
  const [bwrap, socat] = Object.keys(LINUX_PACKAGES).map(find);
  // Forbidding further user namespaces takes bubblewrap 0.8 and a /proc/sys that a container has not locked.
  if (bwrap && socat)
    return [['--disable-userns'], []].map((hardening) => bubblewrap(bwrap, socat, hardening, searchPath));
  const missing = Object.entries(LINUX_PACKAGES).flatMap(([program, name]) => (find(program) ? [] : [name]));
  return `The sandbox needs packages that are not installed: ${missing.join(', ')}. ${installAdvice(readSystem(), missing)}`;
}

/** The programs can be there while the kernel or a container refuses them, so only a real command tells. */
async function trialFailure(sandbox: Sandbox): Promise<string | null> {
  const confinement = { writable: [], readable: [], network: [] };
  const { exitCode, output } = await runCommand(
    { spawn: async (spec) => sandbox.start({ ...spec, confinement, scratch: await makeScratch() }, NO_REGISTRIES) },
    { argv: ['/bin/sh', '-c', ':'], cwd: '/', env: {}, confinement },
    { timeoutMs: TRIAL_TIMEOUT_MS, maxBytes: 1000 },
  );
  return exitCode === 0 ? null : output.trim() || 'no answer';
}

export async function openSandbox(sources: MountSources): Promise<Opened> {
  const searchPath = sources.toolchains.env.PATH;
  const backends = await findBackends(searchPath);
  if (typeof backends === 'string') return { sandbox: null, problem: backends };
  const table = new MountTable(sources);
  let failure: string | null = null;
  for (const backend of backends) {
    const sandbox = await createSandbox(backend, table, searchPath);
    failure = await trialFailure(sandbox).catch(messageOf);
    if (failure === null) return { sandbox, problem: null };
  }
  const bwrap = findProgram('bwrap', searchPath);
  const advice =
    process.platform === 'linux' && bwrap ? ` ${namespaceAdvice(readSystem(), realPath(bwrap) ?? bwrap)}` : '';
  return { sandbox: null, problem: `The sandbox cannot start (${failure}).${advice}` };
}
