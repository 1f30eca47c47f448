import { describe, expect, test } from 'vitest';
import type { QueueEntry } from '../../../src/domain/queue/entry.ts';
import { formQueue } from '../../../src/domain/queue/form.ts';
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
    const { items } = form(entry(1, A), entry(2, edits('b.ts')), entry(3, edits('a.ts', 'b.ts')));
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
  ])('%j against %j is ordered by rule', (a, b, kind, severity) => {
    expect(form(entry(1, a), entry(2, b))).toMatchObject({
      conflicts: [{ first: 'I1', second: 'I2', kind, severity, resolution: expect.any(String) }],
      items: [{ placement: { kind: 'go' } }, { placement: waits('#1') }],
    });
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
    const chain = [entry(1, { ...a, after: ['#3'] }), entry(2, b), entry(3, { after: ['#2'] })];
    expect(kinds(...chain)).toEqual(['#2 go', '#3 wait', '#1 wait']);
  });

  test('a dependency cycle holds its members and their dependants only', () => {
    const cycle = [entry(1, { ...A, after: ['#2'] }), entry(2, { after: ['#1'] })];
    expect(kinds(...cycle, entry(3, { after: ['#1'] }), entry(4, A))).toEqual(['#4 go', '#1 ask', '#2 ask', '#3 wait']);
    expect(last(...cycle)).toMatchObject({ reason: expect.stringContaining('#1 and #2 depend on each other') });
  });

  test('thousands of issues on one file form a chain whose reasons survive a merge', () => {
    const entries = Array.from({ length: 3000 }, (_, i) => entry(i + 1, A));
    const { conflicts, items } = form(...entries);
    expect(conflicts).toHaveLength(2999);
    expect(form(...entries.slice(1)).items.at(-1)!.placement).toEqual(items.at(-1)!.placement);
  });
});

describe('waiting', () => {
  test.each(['paused', 'failed'] as const)('a %s issue blocks a conflict only once it has started', (hold) => {
    expect(kinds(entry(1, { ...A, hold }), entry(2, A))).toEqual(['#2 go', '#1 wait']);
    expect(last(entry(1, { ...A, hold, stage: 'running' }), entry(2, A))).toEqual(waits(hold));
    expect(last(entry(1, { hold }), entry(2, { after: ['#1'] }))).toEqual(waits('#1'));
  });

  test('an unfinished dependency holds its issue, and an unknown one counts as done', () => {
    const entries = [entry(1, { ...A, after: ['#8'] }), entry(2, { ...A, after: ['#9'] })];
    const { items } = formQueue(entries, { unfinished: new Map([['#8', 'it is still open']]), paused: false });
    expect(items.map(({ placement }) => placement)).toEqual([
      { kind: 'go', stackOn: null },
      { kind: 'wait', reason: 'Waits for #8, which it depends on: it is still open.' },
    ]);
  });

  test('a paused queue starts nothing and stops nothing', () => {
    const { items } = formQueue([entry(1, { stage: 'running' }), entry(2)], { unfinished: new Map(), paused: true });
    expect(items.map(({ placement }) => placement)).toEqual([{ kind: 'go', stackOn: null }, waits('paused')]);
  });
});

describe('stacks', () => {
  const open = (number: number, fields: Partial<QueueEntry> = {}) => entry(number, { ...A, ...IN_REVIEW, ...fields });

  test('grow to three pull requests', () => {
    const stack = [open(1), open(2, { stackOn: 'I1' })];
    expect(last(...stack, entry(3, A))).toEqual({ kind: 'go', stackOn: 'I2' });
    expect(last(...stack, open(3, { stackOn: 'I2' }), entry(4, A))).toEqual(waits('limit of 3'));
  });

  test('need one whole predecessor, on GitHub, with stacking on', () => {
    expect(last(open(1), open(2), entry(3, A))).toEqual(waits('different branches'));
    expect(last(open(1, { missing: true }), entry(2, A))).toEqual(waits('incomplete'));
    expect(last(open(1), entry(2, { ...A, onConflict: 'wait' }))).toEqual(waits('to merge'));
    expect(last(open(1), entry(2, { ...A, number: null }))).toEqual(waits('#1'));
  });

  test('keep their order against priority', () => {
    expect(last(open(1), open(2, { stackOn: 'I1', priority: 1 }))).toEqual({ kind: 'go', stackOn: 'I1' });
  });

  test('close up when a member leaves', () => {
    expect(last(open(2, { stackOn: 'I1' }))).toEqual({ kind: 'go', stackOn: null });
    expect(last(open(1), open(3, { stackOn: 'I2' }))).toEqual({ kind: 'go', stackOn: 'I1' });
  });
});
