import { chownSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { freePort } from './free-port.ts';
import { findProgram } from './needs.ts';
import { until } from './until.ts';

/** PostgreSQL refuses to run as root. */
async function unprivilegedUser() {
  if (process.getuid?.() !== 0) return undefined;
  const [uid, gid] = await Promise.all([execa`id -u nobody`, execa`id -g nobody`]);
  return { uid: Number(uid.stdout), gid: Number(gid.stdout) };
}

/** A real server in a temporary folder. A test that uses it calls `needs(context, 'initdb')` first. */
export async function startPostgres() {
  const initdb = findProgram('initdb');
  if (!initdb) throw new Error('PostgreSQL is not installed: initdb was not found');
  const folder = mkdtempSync(join(tmpdir(), 'swell-postgres-'));
  const user = await unprivilegedUser();
  if (user) chownSync(folder, user.uid, user.gid);
  const run = execa({ ...user, cwd: folder, extendEnv: false, env: { PATH: process.env.PATH, LC_ALL: 'C' } });
  await run(initdb, ['-D', 'data', '--username=swell', '--auth=trust', '--encoding=UTF8', '--no-sync']);

  const port = await freePort();
  const settings = [`port=${port}`, 'listen_addresses=127.0.0.1', 'unix_socket_directories=', 'fsync=off'];
  const args = ['-D', 'data', ...settings.flatMap((setting) => ['-c', setting])];
  async function start() {
    const server = run(join(dirname(realpathSync(initdb!)), 'postgres'), args, { reject: false, buffer: false });
    let log = '';
    server.stderr.on('data', (chunk) => {
      log += chunk;
    });
    await until('PostgreSQL to start', () => {
      if (server.exitCode !== null) throw new Error(`PostgreSQL did not start:\n${log}`);
      return log.includes('ready to accept connections');
    });
    return async () => {
      // SIGTERM would wait for every client to leave.
      server.kill('SIGINT');
      await server;
    };
  }
  let halt = await start();

  return {
    url: `postgres://swell@127.0.0.1:${port}/postgres`,
    /** The server is down for as long as `meanwhile` takes. */
    async outage(meanwhile: () => Promise<unknown>) {
      await halt();
      try {
        await meanwhile();
      } finally {
        halt = await start();
      }
    },
    async stop() {
      await halt();
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
