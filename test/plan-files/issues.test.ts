import { expect, test } from 'vitest';
import { draftsToFile, unfinishedPlan } from '../../src/plan-files/read-plan-file.ts';
import { graphOf, jsonLines, read, readIssues } from './memory.ts';

const list = (...records: object[]) => readIssues({ 'issues.jsonl': jsonLines(...records) });

test('an issue keeps its text, labels and priority in any spelling', async () => {
  const { issues } = await list(
    { id: 'A', title: 'a', priority: 9, description: 'Why', context: { suggested_fix: 'Trim' }, tags: ['x'] },
    { id: 'B', title: 'b', severity: 'high', context: 'Slow', expected_behavior: 'Fast', labels: [{ name: 'y' }] },
  );
  expect(issues).toMatchObject([
    { priority: 5, labels: ['x'], body: 'Why\n\n- suggested fix: Trim' },
    { priority: 2, labels: ['y'], body: 'Slow\n\n## Expected behaviour\n\nFast' },
  ]);
});

test('finished issues are read but not filed, and nothing waits for them', async () => {
  const statuses = ['closed', 'Completed', 'resolved', 'open', 'registered', 'deferred', 'planned'];
  const reading = await list(...statuses.map((id) => ({ id, title: id, status: id, depends_on: ['closed'] })));
  expect(reading.issues).toHaveLength(7);
  expect(draftsToFile(reading, 'p', null)).toMatchObject(statuses.slice(3).map((id) => ({ id, depends_on: [] })));
});

test('an issue brings its bound solution', async () => {
  const { issues } = await readIssues({
    'issues.jsonl': jsonLines({ id: 'A', title: 'a', bound_solution_id: 'S' }),
    'solutions/A.jsonl': jsonLines({ id: 'S', is_bound: true, tasks: [{ id: 'T1', title: 'Do' }] }),
  });
  expect(graphOf(issues[0]!.plan!)).toBe('T1');
  expect((await readIssues({ 'out.json': { issues } })).issues).toEqual(issues);
});

test('faults in a list name their line', async () => {
  await expect(read({ 'issues.jsonl': '{"title":"a"}\n\n{"title":' })).rejects.toThrow(
    'issues.jsonl:3: not valid JSON',
  );
  await expect(list({ title: 'a' }, { id: 'B' })).rejects.toThrow('issues.jsonl:2: this issue has no "title"');
  await expect(list({ id: 'A', title: 'a' }, { id: 'A', title: 'b' })).rejects.toThrow('issues.jsonl:2: the id "A"');
  const cyclic = await list({ id: 'A', title: 'a', deps: ['B'] }, { id: 'B', title: 'b', deps: ['A'] });
  expect(() => draftsToFile(cyclic, 'p', null)).toThrow('cycle: "A" → "B" → "A"');
});

test("an idea's next steps become its plan, and its id survives a new ranking", async () => {
  const ideas = [
    { title: 'Cache it', description: 'Less work', key_strengths: ['Fast'], next_steps: ['Measure', 'Add cache'] },
    { title: '并行', challenges: ['Races'] },
  ];
  const reading = await readIssues({ 'b.json': { top_ideas: ideas, parked_ideas: [{ title: 'Rewrite' }] } });
  expect(reading.issues).toMatchObject([{ body: expect.stringContaining('## Strengths\n\n- Fast') }, { plan: null }]);
  expect(reading.issues[0]!.plan!.tasks).toMatchObject([
    { title: 'Measure' },
    { title: 'Add cache', depends_on: ['T1'] },
  ]);
  const reranked = await readIssues({ 'b.json': { top_ideas: ideas.toReversed() } });
  expect(draftsToFile(reranked, 'b.json', 1)).toEqual(draftsToFile(reading, 'b.json', 2));
  expect(() => draftsToFile(reading, 'b.json', 3)).toThrow('from 1 to 2');
  expect(() => unfinishedPlan(reading, 'b.json')).toThrow('/swell import b.json');
});

test('a round of solutions gives ideas; a free-form brainstorm says what it lacks', async () => {
  const solutions = [{ name: 'Queue', implementation_plan: { approach: 'Later', tasks: [{ id: 'T1', name: 'Add' }] } }];
  const { issues } = await readIssues({ 'synthesis.json': { solutions } });
  expect(issues).toMatchObject([{ title: 'Queue', plan: { tasks: [{ title: 'Add' }] } }]);
  await expect(read({ 'synthesis.json': { themes: [] } })).rejects.toThrow('Add "top_ideas"');
});

test('epics are filed MVP first, each after what it needs', async () => {
  const tree = {
    'spec/epics/_index.md': '```mermaid\ngraph TD\nEPIC-004[Pay] --> EPIC-001\n```',
    'spec/epics/EPIC-001-a.md':
      '# EPIC-001: Extras\n**Priority**: SHOULD (post-MVP)\n### STORY-001-A: x\n**Priority**: MUST',
    'spec/epics/EPIC-002-b.md': '---\nstatus: complete\ndependencies: [../prd.md]\n---\n# EPIC-002: Base\nText ',
    'spec/epics/EPIC-003-c.md': '---\nmvp: true\ndependencies: [EPIC-002, EPIC-005]\n---\n# EPIC-003: Cart',
    'spec/epics/EPIC-004-d.md':
      '# EPIC-004: Pay\n**Priority**: MUST (MVP)\n## Dependencies\n- EPIC-003 (Cart) - enables totals\n\n**Blocks**:\n- EPIC-001',
    'spec/epics/EPIC-005-e.md': '# EPIC-005: Old\n**Status**: Done',
  };
  const reading = await readIssues(tree, 'spec');
  expect(reading.warnings).toEqual([]);
  expect(draftsToFile(reading, 'spec', null)).toMatchObject([
    { id: 'EPIC-002', title: 'Base', body: 'Text', depends_on: [] },
    { id: 'EPIC-003', priority: 2, labels: ['epic', 'mvp'], depends_on: ['EPIC-002'] },
    { id: 'EPIC-004', priority: 2, depends_on: ['EPIC-003'] },
    { id: 'EPIC-001', priority: 3, labels: ['epic'], depends_on: ['EPIC-004'] },
  ]);
});

test('a plan runs, or is filed as one issue, without its finished tasks', async () => {
  const csv = 'id,title,deps,context_from,status\n1,A,,,pending\n2,B,1,1,completed\n3,C,2,2,failed';
  const reading = await read({ 't.csv': csv });
  const plan = unfinishedPlan(reading, 't.csv');
  expect(graphOf(plan)).toBe('1 3');
  expect(plan.tasks[1]!.context_from).toEqual([]);
  expect(draftsToFile(reading, './t.csv', null)).toMatchObject([{ id: 't.csv', plan }]);
  expect(() => draftsToFile(reading, 't.csv', 1)).toThrow('Leave out --idea');

  const done = await read({ 't.csv': 'id,title,status\n1,A,done' });
  expect(() => unfinishedPlan(done, 't.csv')).toThrow('Every task in t.csv is marked as done');
  expect(draftsToFile(done, 't.csv', null)).toEqual([]);
});
