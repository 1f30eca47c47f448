import { readdirSync, utimesSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { InputError } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings.ts';
import { openHostPool } from '../../src/host/pool.ts';
import { until } from '../support/until.ts';
import { beats, HEARTBEAT, hostSettings, isStill, put, recordingLog, sshServer, workspaceOn } from './support.ts';

const { signal } = new AbortController();

async function openPool(overrides: Partial<Settings> = {}) {
  const pool = await openHostPool({ settings: hostSettings(overrides), sandbox: 'off', log: recordingLog().log });
  onTestFinished(pool.close);
  return pool;
}

test('leases the local slots in the order of asking, and counts a release once', async () => {
  const pool = await openPool();
  const onFree = vi.fn();
  pool.onFree(onFree);
  const [first, second] = [pool.tryAcquire()!, await pool.acquire({ prefer: 'unknown', signal })];
  expect([pool.tryAcquire(), pool.free()]).toEqual([null, 0]);
  expect(pool.status()).toEqual([
    { name: hostname(), slots: 2, busy: 2, healthy: true, sandboxed: false, problem: null },
  ]);

  const cancel = new AbortController();
  const cancelled = pool.acquire({ signal: cancel.signal });
  const [third, fourth] = [pool.acquire({ signal }), pool.acquire({ signal })];
  cancel.abort(new Error('cancelled'));
  await expect(cancelled).rejects.toThrow('cancelled');
  first.release();
  first.release();
  expect(await Promise.race([fourth.then(() => 'fourth'), third.then(() => 'third')])).toBe('third');
  second.release();
  expect(onFree).not.toHaveBeenCalled();
  (await fourth).release();
  expect([onFree.mock.calls.length, pool.free()]).toEqual([1, 1]);
});

test('a full host has one spare slot for the train, unless it has only one slot', async () => {
  const pool = await openPool();
  const spare = pool.tryAcquireSpare()!;
  expect([pool.free(), pool.tryAcquireSpare()]).toEqual([2, null]);
  for (const _ of [1, 2]) pool.tryAcquire();
  spare.release();
  expect([pool.free(), pool.tryAcquireSpare()?.host]).toEqual([0, spare.host]);
  expect((await openPool({ slots: 1 })).tryAcquireSpare()).toBeNull();
});

test('closing stops what runs and refuses those who wait', async () => {
  const pool = await openPool({ slots: 1 });
  const { run, cwd } = await workspaceOn(pool.tryAcquire()!.host);
  const running = run(HEARTBEAT);
  const waiting = pool.acquire({ signal }).catch((error) => error.message);
  await until('the command', () => beats(cwd));
  await pool.close();
  expect([(await running).exitCode, await waiting, await isStill(cwd)]).toEqual([null, 'The hosts are closed.', true]);
});

test('a host that was marked lost comes back with its next health check', async () => {
  const pool = await openPool();
  pool.markLost(hostname());
  expect([pool.free(), pool.status()[0]!.healthy]).toEqual([0, false]);
  expect((await pool.acquire({ signal })).host.name).toBe(hostname());
});

test.for(['local', 'remote'])(
  'prunes old folders on a %s host, but not the homes to keep or a tool in use',
  async (where, context) => {
    const pool = await openPool({ hosts: where === 'remote' ? [(await sshServer(context)).entry] : [] });
    const { host } = pool.tryAcquire()!;
    const { root } = host;
    const folders = ['workspaces', 'homes', 'setups', 'objects', 'tools', 'caches'];
    for (const folder of folders) {
      put(join(root, folder, 'new', 'file'), '');
      for (const name of ['old', 'kept']) utimesSync(dirname(put(join(root, folder, name, 'file'), '')), 1000, 1000);
    }
    await (await workspaceOn(host, 'new')).run(':', { readable: [join(root, 'tools/kept/file')] });
    await pool.prune(3_600_000, new Set(['kept']));
    expect(folders.map((folder) => readdirSync(join(root, folder)).sort().join())).toEqual([
      'new',
      'kept,new',
      'new',
      'new',
      'kept,new',
      'new',
    ]);
  },
);

test('a job waits for its host, moves when that is lost, and the host comes back', async (context) => {
  const [a, b] = [await sshServer(context, { slots: 1 }), await sshServer(context, { slots: 3 })];
  const pool = await openPool({ hosts: [a.entry, b.entry] });
  const [nameA, nameB] = pool.status().map(({ name }) => name);
  expect(pool.slots).toBe(4);
  const held = pool.tryAcquire(nameA)!;
  const waiting = pool.acquire({ prefer: nameA!, signal });
  expect([pool.tryAcquire(nameA), pool.free()]).toEqual([null, 3]);

  await a.goDown();
  expect((await waiting).host.name).toBe(nameB);
  held.release();
  expect([pool.free(), pool.status()[0]]).toMatchObject([
    2,
    { healthy: false, problem: expect.stringContaining(nameA!) },
  ]);

  a.comeBack();
  const again = await until('the host to come back', () => pool.tryAcquire(nameA));
  expect((await (await workspaceOn(again.host)).run('echo back')).output).toBe('back\n');
});

test('opens while a host is only down, and refuses when no host can ever work', async (context) => {
  const sshd = await sshServer(context);
  await expect(openPool({ hosts: [`${sshd.entry}&node=/missing`] })).rejects.toThrow(InputError);
  await expect(openPool({ hosts: [sshd.entry, sshd.entry] })).rejects.toThrow('twice');
  await expect(openPool({ claudePath: '/missing' })).rejects.toThrow('SWELL_CLAUDE_PATH names /missing');
  await sshd.goDown();
  expect((await openPool({ hosts: [sshd.entry] })).free()).toBe(0);
});
