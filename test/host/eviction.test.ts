import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { evictMirrors, mirrorFolder } from '../../src/git/mirror-folder.ts';
import { evict, listFolders } from '../../src/host/eviction.ts';
import { scratchFolder } from '../support/scratch.ts';

const [HOUR, KB] = [3600_000, 1024];

function makeCached(path: string, idleHours: number) {
  mkdirSync(path, { recursive: true });
  writeFileSync(join(path, 'data'), randomBytes(200 * KB));
  const usedAt = new Date(Date.now() - idleHours * HOUR);
  utimesSync(path, usedAt, usedAt);
}

test('folders go by age, then the least recently used by size, and never while in use', async () => {
  const root = scratchFolder();
  for (const hours of [0, 2, 3, 30]) makeCached(join(root, `idle-${hours}`), hours);
  const leftWithin = async (bytes: number) => {
    await evict(await listFolders(root, 24 * HOUR), bytes);
    return readdirSync(root).sort();
  };
  expect(await leftWithin(5000 * KB)).toEqual(['idle-0', 'idle-2', 'idle-3']);
  expect(await leftWithin(500 * KB)).toEqual(['idle-0', 'idle-2']);
  expect(await leftWithin(0)).toEqual(['idle-0']);
});

test('an old mirror stays as long as its repository is worked on', async () => {
  const data = scratchFolder();
  for (const id of ['busy', 'forgotten']) makeCached(mirrorFolder(data, id), 40 * 24);
  await evictMirrors(data, new Map([['busy', Date.now()]]));
  expect(readdirSync(join(data, 'mirrors'))).toEqual([basename(mirrorFolder(data, 'busy'))]);
});
