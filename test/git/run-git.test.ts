import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { InputError, TransientError } from '../../schemas/errors.ts';
import { runGit } from '../../src/git/run-git.ts';
import { put } from '../host/support.ts';
import { scratchFolder } from '../support/scratch.ts';
import { GIT_ENV, git } from './support.ts';

function repository() {
  const folder = scratchFolder();
  git(folder, 'init', '--quiet', '--bare');
  const env = { ...GIT_ENV, GIT_DIR: folder };
  const store = async (input: Buffer | string) =>
    (await runGit(['hash-object', '-w', '--stdin'], { env, input })).stdout.toString().trim();
  return { env, store };
}

test('calls side by side each get their own bytes, up to their limit', async () => {
  const { env, store } = repository();
  const blobs = [0, 1, 35, 65_536, 3_000_000].map((size) => randomBytes(size));
  const ids = await Promise.all(blobs.map(store));
  const read = (id: string, maxBytes: number) => runGit(['cat-file', 'blob', id], { env, maxBytes });
  const whole = await Promise.all(ids.map((id, index) => read(id, blobs[index]!.length)));
  expect(whole.map(({ ok, stdout }, index) => ok && stdout.equals(blobs[index]!))).toEqual(blobs.map(() => true));
  for (const index of [2, 4]) {
    const cut = await read(ids[index]!, 34);
    expect(cut).toMatchObject({ ok: false, overflowed: true, stdout: blobs[index]!.subarray(0, 34) });
  }
});

test('a call leaves the next neither its input nor its variables, and its words stay words', async () => {
  const { env, store } = repository();
  const hostile = `a'"; echo $(id) \`id\`\n\\ é`;
  const once = { ...env, GIT_CONFIG_COUNT: '1', GIT_CONFIG_KEY_0: 'a.b', GIT_CONFIG_VALUE_0: hostile };
  const told = await runGit(['config', 'a.b'], { env: once, input: randomBytes(1_000_000) });
  expect(told.stdout.toString()).toBe(`${hostile}\n`);
  expect(await runGit(['config', 'a.b'], { env })).toMatchObject({ ok: false, exitCode: 1, stderr: '' });
  expect(await store('hello\n')).toBe('ce013625030ba8dba906f756967f9e9ca394464a');
  expect((await runGit(['-c', `a.b=${hostile}`, 'config', 'a.b'], { env })).stdout.toString()).toBe(`${hostile}\n`);
  await expect(runGit(['config', 'a\0b'], { env })).rejects.toThrow(InputError);
});

test('a missing git is named, and one that is killed, with its shell or without, may be tried again', async () => {
  const folder = scratchFolder();
  await expect(runGit(['version'], { env: { PATH: folder } })).rejects.toThrow('git was not found on PATH');
  for (const victim of ['$$', '$PPID']) {
    put(join(folder, 'git'), `#!/bin/sh\nkill -s KILL ${victim}\n`, 0o755);
    await expect(runGit(['version'], { env: { PATH: folder } })).rejects.toThrow(TransientError);
  }
  expect((await runGit(['version'], { env: GIT_ENV })).ok).toBe(true);
});
