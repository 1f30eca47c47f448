/*
 * The runtime's `SandboxManager` is one per process: it has a single allow list, takes over SIGTERM, and leaves a
 * bridge process behind after SIGKILL. So Swell uses the parts beneath it, and pins the runtime's exact version.
 */
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { getApplySeccompBinaryPath } from '@anthropic-ai/sandbox-runtime/dist/sandbox/generate-seccomp-filter.js';
import { getJavaProxyAgentJarPathAsync } from '@anthropic-ai/sandbox-runtime/dist/sandbox/java-proxy-agent.js';
import { wrapCommandWithSandboxLinux } from '@anthropic-ai/sandbox-runtime/dist/sandbox/linux-sandbox-utils.js';
import { makeFolder, writeFile } from '../files.ts';
import type { Confinement, HostProcess, ProcessSpec } from '../host.ts';
import { startProcess } from '../process.ts';
import { quote } from '../quote.ts';
import type { Registries } from '../registries.ts';
import { openGate } from './egress-proxy.ts';
import { toolsToShow, type View, viewOf } from './mounts.ts';
import { innerScript } from './script.ts';

const MACOS_DEVICES = ['/dev/null', '/dev/stdout', '/dev/stderr', '/dev/tty', '/dev/dtracehelper'];

export interface SandboxPrograms {
  bash: string;
  /** Null on macOS, whose sandbox is part of the system. */
  linux: { bwrap: string; socat: string } | null;
}

export interface ConfinedSpec extends ProcessSpec {
  confinement: Confinement;
  scratch: string;
}

export interface Sandbox {
  start(spec: ConfinedSpec, registries: Pick<Registries, 'hosts' | 'proxy' | 'paths'>): Promise<HostProcess>;
}

interface Wrapping {
  command: string;
  view: View;
  binShell: string;
  javaAgentJarPath: string | undefined;
}

function wrapForLinux(
  { view, ...common }: Wrapping,
  { bwrap, socat }: NonNullable<SandboxPrograms['linux']>,
  socket: string,
): Promise<string> {
  return wrapCommandWithSandboxLinux({
    ...common,
    bwrapPath: bwrap,
    socatPath: socat,
    needsNetworkRestriction: true,
    httpSocketPath: socket,
    socksSocketPath: socket,
    readConfig: { denyOnly: [], literalDenyOnly: view.hidden, literalAllowWithinDeny: view.shown },
    // On Linux `allowByDefault` opens nothing. It only drops the guards on dotfiles under Swell's own working
    // directory, with their search and their placeholder files. Nothing in a workspace is trusted anyway.
    writeConfig: { allowOnly: [], literalAllowOnly: view.writable, denyWithinAllow: [], allowByDefault: true },
  });
}

async function wrapForMacOs({ view, ...common }: Wrapping, port: number, token: string): Promise<string> {
  const macOs = await import('@anthropic-ai/sandbox-runtime/dist/sandbox/macos-sandbox-utils.js');
  return macOs.wrapCommandWithSandboxMacOS({
    ...common,
    needsNetworkRestriction: true,
    httpProxyPort: port,
    proxyAuthToken: token,
    allowLocalBinding: true,
    allowGitConfig: true,
    readConfig: {
      denyOnly: [],
      literalDenyOnly: view.hidden,
      literalAllowWithinDeny: [...view.shown, ...view.writable],
    },
    writeConfig: { allowOnly: MACOS_DEVICES, literalAllowOnly: view.writable, denyWithinAllow: [] },
  });
}

export async function createSandbox(
  { bash, linux }: SandboxPrograms,
  hidden: () => string[],
  tools: string[],
): Promise<Sandbox> {
  const javaAgentJarPath = (await getJavaProxyAgentJarPathAsync()) ?? undefined;
  const seccomp = linux ? getApplySeccompBinaryPath() : null;
  const ownTools = [bash, linux?.socat, seccomp, javaAgentJarPath].flatMap((path) => path ?? []);

  return {
    async start(spec: ConfinedSpec, registries: Pick<Registries, 'hosts' | 'proxy' | 'paths'>): Promise<HostProcess> {
      const { scratch, confinement } = spec;
      const { network } = confinement;
      const script = join(scratch, 'run');
      const socket = join(scratch, 'gate');
      const temporary = join(scratch, 'tmp');
      const reachable = [...(network === 'open' ? [] : network), ...registries.hosts];
      await makeFolder(temporary);
      await writeFile(script, innerScript(spec, reachable, linux?.socat ?? null));

      const hiddenNow = hidden();
      const view = viewOf(
        { readable: [...confinement.readable, scratch], writable: [...confinement.writable, temporary] },
        hiddenNow,
        toolsToShow([...tools, ...ownTools, ...registries.paths], hiddenNow),
      );
      const wrapping = { command: `. ${quote(script)}`, view, binShell: bash, javaAgentJarPath };
      const token = randomBytes(16).toString('hex');
      const door = linux ? { listen: { path: socket } } : { listen: { host: '127.0.0.1', port: 0 }, token };
      const gate = await openGate({ network, registries, ...door });
      try {
        const line = await (linux ? wrapForLinux(wrapping, linux, socket) : wrapForMacOs(wrapping, gate.port, token));
        const command = await startProcess({
          ...spec,
          argv: ['/bin/sh', '-c', `exec ${line}`],
          // A first-level bash whose input is a socket reads ~/.bashrc, here before the last guard is up.
          env: { TMPDIR: temporary, ...spec.env, SHLVL: '1' },
        });
        return { ...command, ended: command.ended.then(({ exitCode }) => ({ exitCode, refusedHosts: gate.close() })) };
      } catch (error) {
        gate.close();
        throw error;
      }
    },
  };
}
