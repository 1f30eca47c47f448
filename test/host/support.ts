import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { dirname, join } from 'node:path';
import { pino } from 'pino';
import { onTestFinished, type TestContext } from 'vitest';
import type { SandboxMode, Settings } from '../../schemas/settings.ts';
import type { Confinement, Host, ProcessSpec } from '../../src/host/host.ts';
import { openLocalHost } from '../../src/host/local.ts';
import { runCommand } from '../../src/host/run-command.ts';
import { parseEntry } from '../../src/host/ssh/host-entry.ts';
import { openSshHost } from '../../src/host/ssh.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { SSH_PROGRAMS, startSshd } from '../support/sshd.ts';

export const SYSTEM_PATH = `${dirname(process.execPath)}:/usr/local/bin:/usr/bin:/bin`;

export function put(path: string, text: string, mode = 0o644) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode });
  return path;
}

/** Only the settings that hosts read. */
export function hostSettings(overrides: Partial<Settings> = {}) {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'home'));
  return {
    dataDir: join(folder, `it's "data" [1]`),
    claudePath: null,
    hosts: [],
    slots: 2,
    secretFiles: [],
    sandboxPaths: [],
    checkEnv: {},
    containerEngine: null,
    limits: { memoryMb: null, processes: null },
    systemEnv: { PATH: SYSTEM_PATH, HOME: join(folder, 'home') },
    ...overrides,
  } as Settings;
}

export function recordingLog() {
  const messages: string[] = [];
  return { messages, log: pino({}, { write: (line) => void messages.push(JSON.parse(line).msg) }) };
}

export async function localHost(sandbox: SandboxMode, settings = hostSettings()) {
  const host = await openLocalHost({ settings, sandbox, log: recordingLog().log });
  onTestFinished(() => host.close());
  return host;
}

export async function sshServer(context: TestContext, options?: Parameters<typeof startSshd>[0]) {
  needs(context, ...SSH_PROGRAMS);
  const sshd = await startSshd(options);
  onTestFinished(sshd.stop);
  return sshd;
}

export async function sshHost(entry: string, sandbox: SandboxMode, settings = hostSettings()) {
  const host = await openSshHost(parseEntry(entry), { settings, sandbox, log: recordingLog().log });
  onTestFinished(host.close);
  return host;
}

export const SANDBOXED_KINDS = [
  {
    kind: 'local and sandboxed',
    open(context: TestContext, settings?: Settings) {
      needs(context, ...SANDBOX_PROGRAMS);
      return localHost('required', settings);
    },
  },
  {
    kind: 'remote and sandboxed',
    async open(context: TestContext, settings?: Settings) {
      needs(context, ...SANDBOX_PROGRAMS);
      return sshHost((await sshServer(context)).entry, 'required', settings);
    },
  },
];

export const HOST_KINDS = [{ kind: 'local and unconfined', open: () => localHost('off') }, ...SANDBOXED_KINDS];

/** A workspace with its home, and a way to run shell text confined to the two. */
export async function workspaceOn(host: Host, name = 'one') {
  const cwd = join(host.root, 'workspaces', name);
  const home = join(host.root, 'homes', name);
  await Promise.all([host.makeFolder(cwd), host.makeFolder(home)]);
  const spec = (script: string, confinement: Partial<Confinement> = {}): ProcessSpec => ({
    argv: ['sh', '-c', script],
    cwd,
    env: { HOME: home },
    confinement: { writable: [cwd, home], readable: [], network: [], ...confinement },
  });
  const run = (...args: Parameters<typeof spec>) => runCommand(host, spec(...args), { timeoutMs: 90_000 });
  return { cwd, home, spec, run };
}

export async function serve(handler: RequestListener) {
  const server = createServer(handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return (server.address() as AddressInfo).port;
}

/** Process ids mean nothing across a sandbox, so a command shows that it lives by writing to a file. */
export const HEARTBEAT = 'while :; do echo >> beat; sleep 0.02; done';

export function beats(folder: string) {
  try {
    return readFileSync(join(folder, 'beat')).length;
  } catch {
    return 0;
  }
}

export async function isStill(folder: string) {
  const before = beats(folder);
  await new Promise((resolve) => setTimeout(resolve, 400));
  return beats(folder) === before;
}
