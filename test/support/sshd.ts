import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { tmpdir, userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import type { Settings } from '../../schemas/settings.ts';
import { findClaude } from '../../src/host/claude-path.ts';
import { findProgram } from './needs.ts';

export const SSH_PROGRAMS = ['sshd', 'ssh', 'ssh-keygen'];

/**
 * A real sshd with throwaway keys and a home of its own. Each connection to the loopback port gets an `sshd -i`,
 * as under inetd, so that a test can cut connections and nothing outlives it. The host's root has an awkward name.
 * Swell sends its built code to the host: run `npm run build` first.
 */
export async function startSshd({ slots = 2, sshdConfig = [] as string[], env = {} as Record<string, string> } = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'swell-sshd-')));
  const variables = Object.entries(env).map(([name, value]) => `"${name}=${value}"`);
  const file = (name: string) => join(folder, name);
  const [home, root] = [file('home'), file(`it's a "root" $HOME`)];
  mkdirSync(home);
  // Run as root, sshd insists on its privilege separation folder, which only its service would create.
  if (process.getuid?.() === 0 && process.platform === 'linux') mkdirSync('/run/sshd', { recursive: true });
  for (const key of ['host', 'user']) execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', file(key)]);
  writeFileSync(
    file('sshd_config'),
    [
      ...sshdConfig,
      `HostKey "${file('host')}"`,
      `AuthorizedKeysFile "${file('user.pub')}"`,
      `SetEnv "HOME=${home}" "PATH=${dirname(process.execPath)}:/usr/bin:/bin" ${variables.join(' ')}`,
      'AuthenticationMethods publickey',
      'PermitUserRC no',
      'StrictModes no',
      'UsePAM no',
    ].join('\n'),
  );

  const sessions = new Map<Socket, ChildProcess>();
  let accepting = true;
  let connections = 0;
  const server = createServer({ noDelay: true }, (socket) => {
    socket.on('error', () => {});
    if (!accepting) return void socket.destroy();
    connections += 1;
    const sshd = spawn(findProgram('sshd')!, ['-i', '-e', '-f', file('sshd_config')], {
      env: {},
      stdio: ['pipe', 'pipe', 'ignore'],
    });
    sessions.set(socket, sshd);
    socket.pipe(sshd.stdin.on('error', () => {}));
    sshd.stdout.pipe(socket);
    socket.on('close', () => {
      sshd.stdin.destroy();
      sshd.stdout.destroy();
    });
    sshd.on('exit', () => sessions.delete(socket));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;

  const { username } = userInfo();
  writeFileSync(file('known_hosts'), `[127.0.0.1]:${port} ${readFileSync(file('host.pub'), 'utf8')}`);
  writeFileSync(
    file('ssh_config'),
    [
      'Host builder',
      'HostName 127.0.0.1',
      `Port ${port}`,
      'Host *',
      `IdentityFile "${file('user')}"`,
      'IdentitiesOnly yes',
      'IdentityAgent none',
      `UserKnownHostsFile "${file('known_hosts')}"`,
      'GlobalKnownHostsFile /dev/null',
    ].join('\n'),
  );
  const claude = findClaude({ claudePath: null, systemEnv: {} } as Settings);
  const query = `slots=${slots}&claude=${encodeURIComponent(claude)}&config=${encodeURIComponent(file('ssh_config'))}`;

  /** Cuts the connections, and refuses new ones until `comeBack()`. */
  async function goDown() {
    accepting = false;
    const exits = [...sessions.values()].map((sshd) => once(sshd, 'exit'));
    for (const socket of sessions.keys()) socket.destroy();
    await Promise.all(exits);
  }

  return {
    /** For `SWELL_HOSTS`. */
    entry: `ssh://${username}@127.0.0.1:${port}${root.split('/').map(encodeURIComponent).join('/')}?${query}`,
    /** The same server by its alias, with the default root. */
    aliasEntry: `builder?${query}`,
    root,
    home,
    knownHosts: file('known_hosts'),
    connections: () => connections,
    goDown,
    comeBack() {
      accepting = true;
    },
    /** Lets nothing more through and tells neither end, like a pulled cable. */
    fallSilent() {
      for (const [socket, sshd] of sessions) {
        socket.removeAllListeners('close').unpipe().resume();
        sshd.stdout!.unpipe().resume();
      }
    },
    async stop() {
      server.close();
      for (const sshd of sessions.values()) sshd.stdin!.destroy();
      await goDown();
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
