import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, mkdtemp, readdir, rm, symlink } from 'node:fs/promises';
import { createServer, type RequestListener } from 'node:http';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { hasCode, InputError } from '../../schemas/errors.ts';

const LONGEST_SOCKET_FOLDER = 85;
const TRIES = 4;

export class FolderBusyError extends InputError {
  override readonly name: string = 'FolderBusyError';
}

/**
 * The lock is a listening socket, which the kernel closes when its process dies. The same socket is how
 * the CLI reaches the process that holds the embedded database.
 */
export interface FolderLock {
  /** Until this is called, requests get a 503. */
  answer(listener: RequestListener): void;
  release(): Promise<void>;
}

/** Gives `use` a name for the lock folder that is short enough for a socket's address. */
async function inLockFolder<T>(dataDir: string, use: (folder: string) => Promise<T>): Promise<T> {
  const folder = join(dataDir, 'lock');
  await mkdir(folder, { recursive: true, mode: 0o700 });
  if (Buffer.byteLength(folder) <= LONGEST_SOCKET_FOLDER) return use(folder);
  const shortcut = await mkdtemp(join(tmpdir(), 'swell-'));
  try {
    await symlink(folder, join(shortcut, 'l'));
    return await use(join(shortcut, 'l'));
  } finally {
    await rm(shortcut, { recursive: true, force: true });
  }
}

async function isListening(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    return !hasCode(error, 'ECONNREFUSED') && !hasCode(error, 'ENOENT');
  } finally {
    socket.destroy();
  }
}

async function liveSocket(folder: string, except: string | null): Promise<string | null> {
  for (const name of await readdir(folder)) {
    if (name === except) continue;
    if (await isListening(join(folder, name))) return join(folder, name);
    if (except) await rm(join(folder, name), { force: true });
  }
  return null;
}

/** Calls `use` with the socket of the process that holds the folder, or with null. */
export function withHolder<T>(dataDir: string, use: (socketPath: string | null) => Promise<T>): Promise<T> {
  return inLockFolder(dataDir, async (folder) => use(await liveSocket(folder, null)));
}

async function tryLock(dataDir: string): Promise<FolderLock | null> {
  const name = randomBytes(6).toString('hex');
  let listener: RequestListener = (_request, response) => response.writeHead(503).end();
  const server = createServer((request, response) => listener(request, response)).unref();
  const release = async (): Promise<void> => {
    server.close();
    server.closeAllConnections();
    await rm(join(dataDir, 'lock', name), { force: true });
  };
  // Announce first and look second, so that of two contenders at least one sees the other.
  const rival = await inLockFolder(dataDir, async (folder) => {
    await once(server.listen(join(folder, name)), 'listening');
    return liveSocket(folder, name);
  });
  if (!rival) return { answer: (next) => (listener = next), release };
  await release();
  return null;
}

export async function lockFolder(dataDir: string): Promise<FolderLock> {
  for (let tries = 0; tries < TRIES; tries++) {
    const lock = await tryLock(dataDir);
    if (lock) return lock;
    await delay(20 + Math.random() * 80);
  }
  throw new FolderBusyError(
    `Another Swell process holds the database in ${dataDir}. Stop it, choose another SWELL_DATA_DIR, or share PostgreSQL through DATABASE_URL.`,
  );
}
