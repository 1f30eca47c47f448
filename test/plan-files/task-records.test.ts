import { expect, test } from 'vitest';
import { jsonLines, read, readPlan } from './memory.ts';

async function taskWith(fields: object) {
  const tree = { '.task/a.json': { id: 'T1', title: 'A' }, '.task/b.json': { id: 'T2', title: 'B', ...fields } };
  return (await readPlan(tree, '.task')).tasks[1]!;
}

test.each([
  { depends_on: ['T1'] },
  { depends: 'T1' },
  { dependencies: ['t01 (the schema)'] },
  { dependencies: { depends_on: ['T1'], blocks: ['T3'] } },
  { context: { depends_on: ['T1'] }, flow_control: { implementation_approach: [{ step: 2, depends_on: [1] }] } },
])('dependencies as %j', async (fields) => {
  expect((await taskWith(fields)).depends_on).toEqual(['T1']);
});

test.each([
  { convergence: { criteria: ['It works'] } },
  { convergence: 'It works' },
  { context: { acceptance: ['It works'] } },
  { acceptance: { criteria: ['It works'] } },
  { acceptance: ['It works'] },
  { acceptance_criteria: [{ id: 'AC1', criterion: 'It works' }] },
  { acceptanceCriteria: ['It works'] },
  { test: { commands: ['It works'] } },
])('criteria as %j', async (fields) => {
  expect((await taskWith(fields)).criteria).toEqual([{ text: 'It works' }]);
});

test.each([
  [{ files: [{ path: './src/a.ts', action: 'Create', changes: ['x', 'y'] }] }, 'create', 'x; y'],
  [{ files: ['src\\a.ts'] }, 'modify', ''],
  [{ files: { delete: ['src/a.ts'] } }, 'delete', ''],
  [{ modification_points: ['src/a.ts:12 - trim it'] }, 'modify', '12: trim it'],
  [{ modification_points: [{ file: 'src/a.ts', target: 'new file' }] }, 'create', 'new file'],
  [{ flow_control: { target_files: ['src/a.ts:parse:3-9'] } }, 'modify', 'parse:3-9'],
])('files as %j', async (fields, action, change) => {
  expect((await taskWith(fields)).files).toEqual([{ path: 'src/a.ts', action, change }]);
});

test('a checkpoint holds unless it is switched off', async () => {
  const tasks = await Promise.all(
    ['Human.', 'manual', true, 'none', false].map((checkpoint) => taskWith({ checkpoint })),
  );
  expect(tasks.map(({ checkpoint }) => checkpoint)).toEqual([true, true, true, false, false]);
});

test('steps, hints, scope and the commit message are kept, and prose is no path', async () => {
  const task = await taskWith({
    what: 'Trim names',
    why: 'They have spaces',
    scope: 'the login form',
    context: { focus_paths: ['src/login'] },
    modification_points: ['Update all callers'],
    implementation: ['Read', { step: 2, title: 'Trim', description: 'both ends', logic_flow: ['left', 'right'] }],
    reference: { pattern: 'As for emails', files: ['src/email.ts'] },
    commit: { message_template: 'fix(login)!: trim names\n\nMore.' },
    convergence: { verification: 'npm test -- login' },
    test: { commands: { one: 'npm test -- {test_file}' } },
  });
  expect(task).toMatchObject({
    description: 'Trim names\n\nThey have spaces\n\nScope: the login form',
    scope: ['src/login'],
    files: [],
    implementation: ['Read', 'Trim: both ends\n- left\n- right', 'Update all callers'],
    hints: { tips: 'As for emails', read: ['src/email.ts'] },
    commit: { type: 'fix', scope: 'login', subject: 'trim names', breaking: true },
  });
  expect(task.criteria.map(({ command }) => command)).toEqual(['npm test -- login', undefined]);
});

test('a folder is read in the order of its ids', async () => {
  const tree = {
    'w/.task/IMPL-10-docs.json': { task_id: 'IMPL-10', title: 'C', depends_on: ['IMPL-1.5', 'IMPL-7'] },
    'w/.task/IMPL-1.5.json': { title: 'B', status: 'blocked', depend_on: ['IMPL-1'] },
    'w/.task/IMPL-1.json': { id: 'IMPL-1', title: 'A', status: 'completed' },
  };
  const reading = await readPlan(tree, 'w');
  expect(reading).toMatchObject({
    format: 'task-folder',
    graph: 'IMPL-1 IMPL-1.5 IMPL-10<IMPL-1.5',
    finished: ['IMPL-1'],
  });
  expect(reading.warnings).toEqual([expect.stringContaining('"depend_on"'), expect.stringContaining('"IMPL-7"')]);
});

test('plan.json takes its tasks from the folder beside it, in its own order', async () => {
  const tasks = { 'w/.task/1.json': { id: 'T1', title: 'A' }, 'w/.task/2.json': { id: 'T2', title: 'B' } };
  const plan = (fields: object) => ({ 'w/plan.json': { summary: 'S', complexity: 'Low', ...fields }, ...tasks });
  expect(await readPlan(plan({ task_ids: ['T2', 'T1'] }))).toMatchObject({
    graph: 'T2 T1',
    plan: { summary: 'S', analysis: { complexity: 'low' } },
  });
  expect((await readPlan(plan({}))).graph).toBe('T1 T2');
  expect((await readPlan(plan({ task_ids: ['T1'] }))).warnings).toEqual([expect.stringContaining('"T2" is left out')]);
  await expect(read(plan({ task_ids: ['T3'] }))).rejects.toThrow('w/plan.json:4: task "T3" has no file in w/.task');
  await expect(read({ 'plan.json': { task_ids: ['T1'] } })).rejects.toThrow('.task is missing');
});

test('plan.json may hold its tasks inline', async () => {
  const tasks = [
    { id: 'schema', what: 'Add the table' },
    { id: 'T-001', title: 'Use it', depends: ['schema'] },
  ];
  const reading = await readPlan({ 'plan.json': { tasks } });
  expect(reading).toMatchObject({ format: 'lite-plan', graph: 'schema T-001<schema' });
  expect(reading.tasks[0]!.title).toBe('Add the table');
});

test('the bound solution is taken, or else the best with a warning', async () => {
  const solution = (id: string, fields: object) => ({ id, tasks: [{ id, title: id }], ...fields });
  const [low, high] = [solution('low', { score: 0.2 }), solution('high', { score: 0.9 })];
  const bound = await readPlan({ 's.jsonl': jsonLines({ ...low, is_bound: true }, high) });
  expect(bound).toMatchObject({ format: 'solutions', graph: 'low' });
  expect(bound.warnings).toEqual(['s.jsonl:2: the solution "high" is left out, as another is taken.']);
  const unbound = await readPlan({ 's.jsonl': jsonLines(low, high) });
  expect(unbound).toMatchObject({
    graph: 'high',
    warnings: [
      expect.stringMatching(/^s.jsonl:2: no solution is bound/),
      expect.stringMatching(/^s.jsonl:1: .* left out/),
    ],
  });
});

test('phases follow each other, and agents too unless they are parallel', async () => {
  const text = `name: Shop
phases:
  - name: Build
    parallel: true
    agents: [{type: api, scope: src/api/**}, {type: web, scope: the pages}]
  - name: Ship
    checkpoint: human
    agents: [pack, publish]
    completion: It is out
  - {id: docs, name: Docs, requires: []}
  - phase: {name: Announce, requires: [2, docs]}`;
  const { format, graph, tasks } = await readPlan({ 'flow.yml': text });
  expect(format).toBe('phases');
  expect(graph).toBe('P1.1 P1.2 P2.1<P1.1,P1.2 P2.2<P2.1 docs P4<P2.2,docs');
  expect(tasks.filter(({ checkpoint }) => checkpoint).map(({ title }) => title)).toEqual(['Ship: pack']);
  expect({ ...tasks }).toMatchObject({
    0: { scope: ['src/api/**'] },
    1: { scope: [], description: 'Scope: the pages' },
    3: { criteria: [{ text: 'It is out' }] },
  });
});
