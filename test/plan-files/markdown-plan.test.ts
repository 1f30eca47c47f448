import { expect, test } from 'vitest';
import { read, readPlan } from './memory.ts';

const plan = (...lines: string[]) => readPlan({ 'PLAN.md': lines.join('\n') });

test('headings are tasks, and their labels fill the fields', async () => {
  const reading = await plan(
    ...['# Implementation Plan: Shop', '## Overview', 'Sell things.', '## ADR-1: Use SQL', '## Phase 1 (IMPL-1)'],
    ...[
      '### IMPL-1: Cart ✅',
      'Keep `__items__`.',
      '',
      '**Files**:',
      '- `src/cart.ts` (new)',
      '- src/app.ts - wire it',
    ],
    ...['#### Steps', '1. Model', '2. View', '### IMPL-2: Pay', '- **Depends on**: IMPL-1', '- [x] A card is charged'],
    ...['', '**Verification**:', '```sh', '# all of it', 'npm test', '```', '```', '### IMPL-9: An example', '```'],
  );
  expect(reading).toMatchObject({ graph: 'IMPL-1 IMPL-2<IMPL-1', finished: ['IMPL-1'] });
  expect(reading.warnings).toEqual([expect.stringMatching(/^PLAN.md:4: left out, .*"ADR-1: Use SQL"/)]);
  expect(reading.plan).toMatchObject({ summary: 'Shop', approach: '## Overview\nSell things.' });
  expect(reading.tasks).toMatchObject([
    {
      title: 'Cart',
      description: 'Keep `__items__`.',
      files: [
        { path: 'src/cart.ts', action: 'create' },
        { path: 'src/app.ts', change: 'wire it' },
      ],
      implementation: ['Model', 'View'],
    },
    { criteria: [{ text: 'A card is charged' }, { command: 'npm test' }] },
  ]);
});

test.each([
  ['**Dependencies**: T1, T2', 'T3<T1,T2'],
  ['Depends on: `T1` and T2 (for the schema)', 'T3<T1,T2'],
  ['依赖：T1、T2', 'T3<T1,T2'],
  ['**Wave:** 2 | **Depends:** T1 to T2', 'T3<T1,T2'],
  ['**Dependencies**\n- T2', 'T3<T2'],
  ['**Dependencies**: None (can run beside T1)', 'T3'],
  ['**Dependencies**: None, can run beside T1', 'T3'],
])('dependencies as %j', async (line, last) => {
  expect(await plan('## T1: A', '## T2: B', '## T3: C', line)).toMatchObject({ graph: `T1 T2 ${last}`, warnings: [] });
});

test('table rows are tasks, and other tables are not', async () => {
  const reading = await plan(
    ...['| Task | Objective | Depends On | Status |', '|-|-|-|-|', '| `T2` | B | - | ✅ |', '| T1 | A | `T2` | |'],
    ...['', '| ID | Description |', '|-|-|', '| R1 | It may rain |'],
  );
  expect(reading).toMatchObject({ graph: 'T2 T1<T2', finished: ['T2'], tasks: [{ title: 'B' }, { title: 'A' }] });
});

test('a table, headings and a checklist of the same tasks fill each other in', async () => {
  const reading = await plan(
    ...['| # | Task | Deps |', '|-|-|-|', '| 1 | A | |', '| 2 | B | 1 |', '| 3 | C | 2 |', ''],
    ...['- [x] Task 1: A', '## Task 1: A', '## Task 2: B', 'Details.'],
  );
  expect(reading).toMatchObject({ graph: '1 2<1 3<2', finished: ['1'] });
  expect(reading.tasks[1]!.description).toBe('Details.');
});

test('checkboxes with ids are tasks', async () => {
  const reading = await plan(
    '- [x] **IMPL-001**: Cart → [📋](./.task/IMPL-001.json) | [✅](./done.md)',
    '  - Holds items',
    '- [ ] IMPL-002: Map a -> b (depends on IMPL-001)',
    '  - [ ] IMPL-002.1: Inner',
    '- [ ] Tell the team',
  );
  expect(reading).toMatchObject({ graph: 'IMPL-001 IMPL-002<IMPL-001 IMPL-002.1 T1', finished: ['IMPL-001'] });
  expect(reading.tasks).toMatchObject([
    { title: 'Cart', description: '- Holds items' },
    { title: 'Map a -> b', criteria: [] },
    { title: 'Inner' },
    { title: 'Tell the team' },
  ]);
});

test('a plain checklist is numbered, also where an item starts like an id', async () => {
  const reading = await plan('- [X] Buy', '- [ ] S3 upload', '  - [ ] It is private');
  expect(reading).toMatchObject({ graph: 'T1 T2', finished: ['T1'] });
  expect(reading.tasks[1]).toMatchObject({ title: 'S3 upload', criteria: [{ text: 'It is private' }] });
});

test('numbered steps follow each other', async () => {
  expect((await plan('## Step 1: A', '## Step 2: B', '## Step 3: C', 'Depends on: none')).graph).toBe('1 2<1 3');
  expect((await plan('## Steps', '1. A', '2. B')).graph).toBe('T1 T2<T1');
});

test('two tasks with one id are refused, and so is a page with no tasks', async () => {
  await expect(plan('## T1: A', '## T1: B')).rejects.toThrow('PLAN.md:2: the id "T1" is also used at PLAN.md:1');
  await expect(read({ 'a.md': '# Notes\nNothing yet.' })).rejects.toThrow('a.md: no tasks found. Write each as');
});

test('no-break spaces, as from a web page, lose no task and break no command', async () => {
  const lines = ['## T1: Store it', 'Verification: `npm test`', '## T2: Show it', '- [ ] It shows'];
  const pasted = await plan(...lines.map((line) => line.replaceAll(' ', '\u00a0')));
  expect(pasted.tasks).toHaveLength(2);
  expect(pasted.tasks).toEqual((await plan(...lines)).tasks);
});
