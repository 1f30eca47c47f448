import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Task } from '../../schemas/plan.ts';
import { pathsOverlap } from '../../src/domain/paths.ts';
import { dependantsOf, graphErrors, orderTasks, remainingPaths, wavesOf } from '../../src/domain/task-graph.ts';

const task = (id: string, fields: object = {}) => Task.parse({ id, title: id, ...fields });
const edges = (tasks: Task[]) => orderTasks(tasks).map(({ id, depends_on }) => `${id}<${depends_on}`);
const on = (action: string, path = 'a.ts') => ({ files: [{ path, action }] });

test.each([
  [[task('A'), task('A')], 'More than one task has the id A'],
  [[task('A', { depends_on: ['A'] })], 'A depends on itself'],
  [[task('A', { depends_on: ['toString'] })], 'unknown task toString'],
  [[task('A', { depends_on: ['B'] }), task('B', { depends_on: ['A'] })], 'A → B → A'],
  [[task('A', { context_from: ['Z'] })], 'context from unknown task Z'],
  [[task('A', { context_from: ['B'] }), task('B', { depends_on: ['A'] })], 'B, which runs later'],
  [[task('A', { context_from: ['B'] }), task('B', { context_from: ['A'] })], 'A, which runs later'],
])('names fault %#', (tasks, words) => {
  expect(graphErrors(tasks)).toEqual([expect.stringContaining(words)]);
});

test('a file is created, then changed, then deleted', () => {
  const tasks = [task('D', on('delete')), task('M', on('modify')), task('C', { action: 'test', ...on('create') })];
  expect(edges(tasks)).toEqual(['D<M', 'M<C', 'C<']);
});

test('configuration and types go before code, and code before tests', () => {
  const scope = ['src/**'];
  const tasks = [
    task('test', { action: 'test', scope }),
    task('code', { scope }),
    task('config', { action: 'configure', scope }),
    task('types', on('modify', 'src/types.ts')),
  ];
  expect(edges(tasks)).toEqual(['test<code', 'code<types', 'config<', 'types<config']);
});

test('a declared order beats the rules', () => {
  expect(edges([task('C', { depends_on: ['M'], ...on('create') }), task('M', on('modify'))])).toEqual(['C<M', 'M<']);
});

test('brackets in a file name are no glob', () => {
  const tasks = [task('A', on('modify', 'app/[id]/page.tsx')), task('B', on('modify', 'app/[slug]/page.tsx'))];
  expect(edges(tasks)).toEqual(['A<', 'B<']);
});

test('context adds its edge, and defaults to the declared dependencies only', () => {
  const tasks = [task('A', { context_from: ['B'] }), task('B', on('modify')), task('C', on('modify'))];
  expect(edges(tasks)).toEqual(['A<B', 'B<', 'C<B']);
  expect(orderTasks(tasks).map(({ context_from }) => context_from)).toEqual([['B'], [], []]);
});

test('measures a graph whose ids are names of object properties', () => {
  const tasks = [
    task('__proto__', { estimated_minutes: 5 }),
    task('constructor', { depends_on: ['__proto__'] }),
    task('long', { depends_on: ['__proto__'], estimated_minutes: 30 }),
    task('end', { depends_on: ['constructor'] }),
  ];
  expect([...wavesOf(tasks).values()]).toEqual([1, 2, 2, 3]);
  expect([...remainingPaths(tasks).values()]).toEqual([35, 20, 30, 10]);
  expect(dependantsOf(tasks, '__proto__')).toEqual(new Set(['constructor', 'long', 'end']));
});

test('200 tasks on one file become a chain', () => {
  const ordered = orderTasks(Array.from({ length: 200 }, (_, i) => task(`T${i}`, on('modify'))));
  expect(ordered.flatMap(({ depends_on }) => depends_on)).toHaveLength(199);
  expect(wavesOf(ordered).get('T199')).toBe(200);
});

const graphs = fc
  .array(
    fc.record({
      action: fc.constantFrom('create', 'configure', 'fix', 'test', 'delete'),
      files: fc.array(
        fc.record({
          path: fc.constantFrom('a', 'a/b.ts', 'src/c.ts', 'src/d.ts', 'e.md'),
          action: fc.constantFrom('create', 'modify', 'delete'),
        }),
        { maxLength: 2 },
      ),
      scope: fc.subarray(['src/**', '**/*.md'], { maxLength: 1 }),
      needs: fc.uniqueArray(fc.nat(11), { maxLength: 2 }),
      hears: fc.uniqueArray(fc.nat(11), { maxLength: 1 }),
    }),
    { minLength: 1, maxLength: 12 },
  )
  .map((specs) =>
    specs.map(({ needs, hears, ...fields }, i) => {
      const earlier = (numbers: number[]) => numbers.filter((n) => n < i).map((n) => `T${n}`);
      return task(`T${i}`, { ...fields, depends_on: earlier(needs), context_from: earlier(hears) });
    }),
  )
  .chain((tasks) => fc.shuffledSubarray(tasks, { minLength: tasks.length }));

test('ordering keeps what was declared, parts what overlaps, and adds nothing else', () => {
  fc.assert(
    fc.property(graphs, (tasks) => {
      const ordered = orderTasks(tasks);
      const before = (a: string, b: string) => dependantsOf(ordered, a).has(b);
      const paths = ({ files, scope }: Task) => [...files.map(({ path }) => path), ...scope];
      const overlap = (a: Task, b: Task) => paths(a).some((x) => paths(b).some((y) => pathsOverlap(x, y)));
      expect(graphErrors(ordered)).toEqual([]);
      expect(orderTasks(ordered)).toEqual(ordered);
      for (const [i, given] of tasks.entries()) {
        const { id, depends_on } = ordered[i]!;
        expect(depends_on.slice(0, given.depends_on.length)).toEqual(given.depends_on);
        for (const source of given.context_from!) expect(before(source, id)).toBe(true);
        for (const other of tasks.slice(0, i).filter((other) => overlap(other, given))) {
          expect(before(other.id, id) || before(id, other.id)).toBe(true);
        }
        for (const added of depends_on.slice(given.depends_on.length)) {
          expect(depends_on.some((other) => before(added, other))).toBe(false);
          expect(given.context_from!.includes(added) || overlap(given, tasks.find((t) => t.id === added)!)).toBe(true);
        }
      }
    }),
    { seed: 2, numRuns: 200 },
  );
});
