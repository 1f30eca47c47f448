import { expect, test } from 'vitest';
import { formQueue } from '../../../src/domain/queue/form-queue.ts';
import { moveInQueue } from '../../../src/domain/queue/move.ts';
import type { QueueEntry } from '../../../src/domain/queue/queue-entry.ts';
import { edits, entry } from './entries.ts';

const form = (entries: QueueEntry[]) => formQueue(entries, { unfinished: new Map([['#99', 'open']]), paused: false });
const move = (entries: QueueEntry[], id: string, position: number) => moveInQueue(form(entries), entries, id, position);

test('a free issue reaches every position ahead of a held one', () => {
  const free = [2, 3, 4, 5].map((n) => entry(n, { priority: n < 4 ? 2 : 4, ...edits('a.ts') }));
  const entries = [entry(1, { priority: 1, after: ['#99'] }), ...free];
  for (const { id } of free) {
    for (const position of [1, 2, 3, 4]) {
      const moved = entries.map((one) => (one.id === id ? { ...one, ...move(entries, id, position) } : one));
      expect(form(moved).items[position - 1]!.id).toBe(id);
    }
  }
});

test('the priority stays where a rank is enough', () => {
  expect(move([entry(1, { priority: 1 }), entry(2), entry(3)], 'I3', 2)).toMatchObject({ priority: 3 });
});

test.each([
  ['I1', 2, '#1 has started'],
  ['I4', 1, '#1 has started and keeps its place'],
  ['I3', 2, '#3 depends on #2'],
  ['I2', 3, '#3 depends on #2'],
  ['I5', 4, 'No priority puts #5 at position 4'],
  ['I4', 6, 'from 1 to 5'],
  ['I9', 1, 'not in the queue'],
])('refuses to move %s to %i', (id, position, words) => {
  const entries = [
    entry(1, { stage: 'running' }),
    entry(2),
    entry(3, { after: ['#2'] }),
    entry(4, edits('a.ts')),
    entry(5, { files: [{ path: 'a.ts', action: 'delete' }] }),
  ];
  expect(move(entries, id, position)).toEqual({ refusal: expect.stringContaining(words) });
});
