import { describe, expect, test } from 'vitest';
import { formQueue } from '../../../src/domain/queue/form-queue.ts';
import type { QueueEntry } from '../../../src/domain/queue/queue-entry.ts';
import { edits, entry, IN_REVIEW } from './entries.ts';

const form = (...entries: QueueEntry[]) => formQueue(entries, { unfinished: new Map(), paused: false });
const order = (...entries: QueueEntry[]) =>
  form(...entries)
    .items.map(({ label }) => label)
    .join(' ');
const kinds = (...entries: QueueEntry[]) =>
  form(...entries).items.map((item) => `${item.label} ${item.placement.kind}`);
const last = (...entries: QueueEntry[]) => form(...entries).items.at(-1)!.placement;
const waits = (words: string) => ({ kind: 'wait', reason: expect.stringContaining(words) });
const A = edits('a.ts');
const go = (...parents: string[]) => ({ kind: 'go', stackOn: parents.at(-1) ?? null, parents });
const does = (action: 'create' | 'delete') => ({ files: [{ path: 'a.ts', action }] });
const touches = (part: object) => ({ touches: { apis: [], models: [], packages: [], ...part } });
const compared = (first: 'this' | 'other' | 'unclear') => ({
  comparison: { conflicts: [{ issue: 'I1', severity: 'high' as const, reason: 'two designs', first }] },
});

describe('order', () => {
  test('is started work, then priority, then age', () => {
    expect(order(entry(1), entry(2), entry(3, { priority: 1 }), entry(4, { stage: 'running' }))).toBe('#4 #3 #1 #2');
  });

  test('pulls a dependency ahead with its urgent dependant', () => {
    expect(order(entry(1), entry(2, { priority: 5 }), entry(3, { priority: 1, after: ['#2'] }))).toBe('#2 #3 #1');
  });

  test('creates first and deletes last, unless a dependency says otherwise', () => {
    const [deletes, changes] = [entry(1, { ...does('delete'), priority: 1 }), entry(2, A)];
    expect(kinds(deletes, changes, entry(3, does('create')))).toEqual(['#3 go', '#2 wait', '#1 wait']);
    expect(kinds(deletes, { ...changes, after: ['I1'] })).toEqual(['#1 go', '#2 wait']);
  });

  test('groups what can run together', () => {
    const { items } = form(entry(1, A), entry(2, edits('b.ts')), entry(3, { after: ['#1', '#2'] }));
    expect(items.map(({ group, after }) => [group, after])).toEqual([
      [1, []],
      [1, []],
      [2, ['I1', 'I2']],
    ]);
  });
});

describe('conflicts', () => {
  test.each([
    [A, A, 'file', 'medium'],
    [edits('a'), edits('a/b.ts'), 'file', 'medium'],
    [{ scopes: ['**/*.ts'] }, A, 'file', 'low'],
    [{ scopes: ['src/x/**'] }, { scopes: ['src/**/*.ts'] }, 'file', 'low'],
    [A, does('delete'), 'file', 'high'],
    [touches({ apis: ['GET /a'] }), touches({ apis: ['get  /a'] }), 'api', 'medium'],
    [touches({ packages: ['@x/y@^1.0'] }), touches({ packages: ['@x/y@1.0'] }), 'dependency', 'low'],
    [{}, compared('other'), 'architecture', 'high'],
  ])('%j against %j is ordered by rule, and only a high conflict starts later', (a, b, kind, severity) => {
    expect(form(entry(1, a), entry(2, b))).toMatchObject({
      conflicts: [{ first: 'I1', second: 'I2', kind, severity, resolution: expect.any(String) }],
      items: [{ placement: go() }, { placement: severity === 'high' ? waits('#1') : go() }],
    });
    expect(last(entry(1, a), entry(2, { ...b, onConflict: 'wait' }))).toEqual(waits('#1'));
  });

  test.each([
    [does('create'), does('create')],
    [touches({ models: ['User'] }), touches({ models: ['user'] })],
    [touches({ packages: ['zod@3'] }), touches({ packages: ['zod@4'] })],
    [{}, compared('unclear')],
  ])('%j against %j asks until something settles it', (a, b) => {
    expect(kinds(entry(1, a), entry(2, b), entry(3, A))).toContain('#3 go');
    expect(form(entry(1, a), entry(2, b))).toMatchObject({
      conflicts: [{ severity: 'high', resolution: null }],
      items: ['#2', '#1'].map((other) => ({
        placement: { kind: 'ask', reason: expect.stringContaining(`"/swell after ${other}" here`) },
      })),
    });
    for (const settling of [{ priority: 2 }, { stage: 'running' as const }, compared('this')]) {
      expect(kinds(entry(1, a), entry(2, { ...b, ...settling }))).toEqual(['#2 go', '#1 wait']);
    }
    expect(last(entry(1, a), entry(2, { ...b, auto: true }))).toEqual(waits('the order of approval does'));
    const chain = [entry(1, { ...a, after: ['#3'] }), entry(2, b), entry(3, { after: ['#2'] })];
    expect(kinds(...chain)).toEqual(['#2 go', '#3 wait', '#1 wait']);
  });

  test('a dependency cycle holds its members and their dependants only', () => {
    const cycle = [entry(1, { ...A, after: ['#2'] }), entry(2, { after: ['#1'] })];
    expect(kinds(...cycle, entry(3, { after: ['#1'] }), entry(4, A))).toEqual(['#4 go', '#1 ask', '#2 ask', '#3 wait']);
    expect(last(...cycle)).toMatchObject({ reason: expect.stringContaining('#1 and #2 depend on each other') });
  });

  test('thousands of issues on one file form a chain whose reasons survive a merge', () => {
    const entries = Array.from({ length: 3000 }, (_, i) => entry(i + 1, { ...A, onConflict: 'wait' }));
    const { conflicts, items } = form(...entries);
    expect(conflicts).toHaveLength(2999);
    expect(form(...entries.slice(1)).items.at(-1)!.placement).toEqual(items.at(-1)!.placement);
  });
});

describe('waiting', () => {
  test.each(['paused', 'failed', 'waiting', 'needs-input'] as const)(
    'a %s issue holds up only its dependants',
    (halted) => {
      const stalled = entry(1, { ...does('create'), halted, stage: 'running' });
      expect(last(stalled, entry(2, A))).toEqual(go());
      expect(last(stalled, entry(2, { ...A, onConflict: 'wait' }))).toEqual(go());
      expect(last(stalled, entry(2, { after: ['#1'] }))).toEqual(waits('#1'));
    },
  );

  test('an unfinished dependency holds its issue, and an unknown one counts as done', () => {
    const entries = [entry(1, { ...A, after: ['#8'] }), entry(2, { ...A, after: ['#9'] })];
    const { items } = formQueue(entries, { unfinished: new Map([['#8', 'it is still open']]), paused: false });
    expect(items.map(({ placement }) => placement)).toEqual([
      go(),
      { kind: 'wait', reason: 'Waits for #8, which it depends on: it is still open.' },
    ]);
  });

  test('a paused queue starts nothing and stops nothing', () => {
    const { items } = formQueue([entry(1, { stage: 'running' }), entry(2)], { unfinished: new Map(), paused: true });
    expect(items.map(({ placement }) => placement)).toEqual([go(), waits('paused')]);
  });
});

describe('stacks', () => {
  const open = (number: number, fields: Partial<QueueEntry> = {}) => entry(number, { ...A, ...IN_REVIEW, ...fields });

  test('a shared file is no reason for one', () => {
    expect(last(open(1), entry(2, A))).toEqual(go());
  });

  test('declared dependencies are, on whichever branches and at any depth', () => {
    const stack = [1, 2, 3, 4, 5].map((n) => open(n, { parents: n > 1 ? [{ id: `I${n - 1}`, changeId: '' }] : [] }));
    expect(last(...stack, open(6), entry(7, { after: ['#5', '#6'] }))).toEqual(go('I5', 'I6'));
  });

  test('so is a file that another creates, however many change it in between', () => {
    expect(last(open(1, does('create')), open(2), entry(3, A))).toEqual(go('I1'));
  });

  test('a predecessor has to be whole, and with on_conflict: wait, merged', () => {
    expect(last(open(1, { published: null }), entry(2, { after: ['#1'] }))).toEqual(waits('#1'));
    expect(last(open(1), entry(2, { ...A, onConflict: 'wait' }))).toEqual(waits('to merge'));
  });

  test('keep their order against priority', () => {
    expect(last(open(1), open(2, { parents: [{ id: 'I1', changeId: '' }], priority: 1 }))).toEqual(go('I1'));
  });
});
