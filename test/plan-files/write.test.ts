import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Plan, Task } from '../../schemas/plan.ts';
import { writePlan } from '../../src/plan-files/write.ts';
import { readPlan } from './memory.ts';

const HOSTILE = [...'=+-@\'";,|\t\r\n\0 /\\`#é\uFEFF\uD800', '..', 'T1', 't1', 'none', 'CON', '||', 'npm test', '- '];
const text = fc.string({ unit: fc.constantFrom(...HOSTILE), maxLength: 5 });
const name = text.filter(Boolean);
const few = <T>(item: fc.Arbitrary<T>) => fc.array(item, { maxLength: 2 });
const details = fc.record(
  {
    title: name,
    description: text,
    action: fc.constantFrom(...Task.shape.action.unwrap().options),
    files: few(fc.record({ path: name, action: fc.constantFrom('create', 'modify', 'delete'), change: text })),
    scope: few(text),
    implementation: few(text),
    hints: fc.record({ tips: text, read: few(text) }),
    criteria: few(fc.record({ text: name, command: name }, { requiredKeys: ['text'] })),
    commit: fc.record({ type: text, scope: text, subject: text, breaking: fc.boolean() }, { requiredKeys: [] }),
    estimated_minutes: fc.double({ min: 1e-9, max: 1e30, noNaN: true }),
    checkpoint: fc.boolean(),
  },
  { requiredKeys: ['title'] },
);
const plans = fc
  .tuple(
    text,
    fc.uniqueArray(fc.tuple(name, details, fc.nat(63)), { minLength: 1, maxLength: 5, selector: ([id]) => id }),
  )
  .map(([summary, rows]) => {
    const tasks = rows.map(([id, fields, bits], index) => {
      const earlier = rows.slice(0, index).flatMap(([other], at) => (bits & (1 << at) ? [other] : []));
      return { id, ...fields, depends_on: earlier, ...(bits & 32 && { context_from: earlier.slice(1) }) };
    });
    return Plan.parse({ summary, touches: { apis: [summary] }, tasks: tasks.toReversed() });
  });

const readBack = (files: { path: string; text: string }[]) =>
  readPlan(Object.fromEntries(files.map(({ path, text }) => [path, text])), '.');

test.each(['plan', 'tasks-csv', 'task-json'] as const)('any plan reads back the same from %s', async (to) => {
  await fc.assert(
    fc.asyncProperty(plans, async (plan) => {
      const files = writePlan(plan, to);
      expect(await readBack(files)).toEqual(expect.objectContaining({ plan, warnings: [], finished: [] }));
      for (const { path } of files) expect(path).toMatch(/^(?:\.task\/)?(?!con\.)\w[\w.-]*$/i);
      expect(new Set(files.map(({ path }) => path.toLowerCase())).size).toBe(files.length);
    }),
    { seed: 6, numRuns: 100 },
  );
});

test('no cell starts a formula, whichever delimiter the spreadsheet expects', () => {
  fc.assert(
    fc.property(plans, text, (plan, findings) => {
      const results = plan.tasks.map(({ id }) => ({
        id,
        status: 'failed',
        findings,
        error: findings,
        files: [findings],
      }));
      const cells: string[] = parse(writePlan(plan, 'tasks-csv', results)[0]!.text).flat();
      expect(cells.filter((cell) => /^\s*[=+\-@]|[;\t] *[=+\-@]|\n *[=+@]/.test(cell))).toEqual([]);
    }),
    { seed: 7 },
  );
});

const PLAN = Plan.parse({
  tasks: [
    { id: 'T1', title: '=1+1', action: 'fix', criteria: [{ text: 'It adds', command: 'npm test' }] },
    { id: 'T2', title: 'Tell', depends_on: ['T1'], files: [{ path: 'a.md' }] },
  ],
});
const RESULTS = [
  { id: 'T1', status: 'completed', wave: 1, findings: 'Easy', error: '', files: ['a.ts', 'b.ts'] },
  { id: 'T2', status: 'running', wave: 2, findings: '', error: '', files: [] },
];

test('tasks.csv carries the results', async () => {
  const files = writePlan(PLAN, 'tasks-csv', RESULTS);
  expect(parse(files[0]!.text, { columns: true })).toMatchObject([
    { title: "'=1+1", status: 'completed', findings: 'Easy', files_modified: 'a.ts;b.ts' },
    { deps: 'T1', wave: '2', status: 'in_progress' },
  ]);
  expect(await readBack(files)).toMatchObject({ plan: PLAN, finished: ['T1'] });
});

test('task files have the fields and words that their schema demands', () => {
  const files = writePlan(PLAN, 'task-json', RESULTS);
  expect(files.map(({ path }) => path)).toEqual(['.task/T1.json', '.task/T2.json']);
  const [first, second] = files.map(({ text }) => JSON.parse(text));
  expect(first).toMatchObject({ description: '', action: 'Fix', depends_on: [], result: { findings: 'Easy' } });
  expect([first.convergence, first.test]).toEqual([{ criteria: ['It adds'] }, { commands: ['npm test'] }]);
  expect([second.convergence, second.status]).toEqual([{ criteria: ['Tell'] }, 'in_progress']);
});

test.each(['tasks-csv', 'task-json'] as const)('an edit to an exported %s wins', async (to) => {
  const files = writePlan(PLAN, to).map(({ path, text }) => ({ path, text: text.replace('npm test', 'npm run sum') }));
  expect((await readBack(files)).tasks[0]!.criteria.flatMap(({ command }) => command ?? [])).toEqual(['npm run sum']);
});
