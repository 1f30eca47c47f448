import { expect, test } from 'vitest';
import { comparePeers } from '../../../src/domain/queue/peers.ts';
import { edits, entry } from './entries.ts';

test('peers are earlier, share a module and are not ordered yet', () => {
  const own = entry(8, { ...edits('src/auth/a.ts', 'README.md'), after: ['#5'] });
  const others = [
    entry(1, edits('src/auth/b.ts')),
    entry(2, edits('src/auth/a.ts')),
    entry(3, edits('src/db/a.ts', 'LICENSE')),
    entry(4, edits('src/auth/c.ts')),
    entry(5, { after: ['I4'] }),
    entry(6, { scopes: ['src/auth/*.css'] }),
    entry(9, edits('src/auth/d.ts')),
  ];
  expect(comparePeers(own, [...others, own])).toEqual(['I6', 'I1']);
});

test('there are at most five', () => {
  const entries = Array.from({ length: 9 }, (_, i) => entry(i + 1, edits(`src/${i}.ts`)));
  expect(comparePeers(entries[8]!, entries)).toEqual(['I8', 'I7', 'I6', 'I5', 'I4']);
});
