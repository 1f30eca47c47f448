import { expect, test } from 'vitest';
import { read, readPlan } from './memory.ts';

const yaml = (more: string) => ({ 'p.yml': `tasks:\n  - id: T1\n    title: One\n${more}` });

test('YAML and JSON give the same plan, with ids as written', async () => {
  const fromYaml = await readPlan({
    'p.yaml':
      'tasks:\n- {id: 1.10, title: A, description: }\n- {id: 007, title: B, depends_on: [1.10], checkpoint: yes}',
  });
  const fromJson = await readPlan({
    'p.json': `// by hand\n{"tasks": [{"id": 1.10, "title": "A"},
      {"id": "007", "Title": "B", "dependsOn": ["1.10"], "checkpoint": true},]}`,
  });
  expect(fromYaml).toMatchObject({ format: 'plan', graph: '1.10 007<1.10', warnings: [] });
  expect(fromJson).toEqual(fromYaml);
});

test('a file or a criterion may be plain text', async () => {
  const { tasks } = await readPlan(yaml('    files: [src/a.ts (new)]\n    criteria: [npm test]'));
  expect(tasks[0]).toMatchObject({ files: [{ path: 'src/a.ts', action: 'create' }] });
  expect(tasks[0]!.criteria).toEqual([{ text: 'npm test' }]);
});

test.each([
  [yaml('    depend_on: [T0]'), 'p.yml:4: unknown key "depend_on". Did you mean "depends_on"?'],
  [
    yaml('    criteria:\n      - text: x\n        comand: ls'),
    'p.yml:6: unknown key "comand". Did you mean "command"?',
  ],
  [yaml('    depends_on: T0'), 'p.yml:4: tasks[0].depends_on must be a list'],
  [yaml('    action: explode'), 'p.yml:4: tasks[0].action must be one of: create,'],
  [yaml('    estimated_minutes: soon'), 'p.yml:4: tasks[0].estimated_minutes must be a number'],
  [yaml('  - id: T2'), 'p.yml:4: tasks[1].title is missing'],
  [yaml('  - {id: T1, title: Again}'), 'p.yml:4: the id "T1" is also used at p.yml:2'],
  [yaml('    depends_on: [T1]'), /^p.yml:2: .*depends on itself/],
  [yaml('    depends_on: [T2]\n  - {id: T2, title: B, depends_on: [T1]}'), /^p.yml:2: .*cycle: T1 → T2 → T1/],
  [yaml('\tscope: []'), /^p.yml:4: not valid YAML/],
  [yaml('---\ntasks: []'), /^p.yml:4: a second YAML document/],
  [{ 'p.yml': 'taks:\n  - {id: T1, title: A}' }, 'p.yml:1: unknown key "taks". Did you mean "tasks"?'],
  [{ 'p.yml': 'tasks: []' }, 'p.yml:1: tasks must not be empty'],
  [{ 'p.json': { tasks: [{ id: 'T1', title: 'A', checkpoint: 3 }] } }, 'p.json:6: tasks[0].checkpoint must be true or'],
  [{ 'p.json': '{"tasks": [\n{"id": "a\\d"}]}' }, 'p.json:2: not valid JSON: a backslash'],
  [{ 'p.json': '{"tasks": [\n{"id": "a\tb"}]}' }, 'p.json:2: not valid JSON: a string holds a raw tab'],
  [{ 'p.json': '{"tasks": []}\n\nDone!' }, 'p.json:3: not valid JSON'],
  [{ 'p.json': '{"tasks": [],\n"tasks": []}' }, 'p.json:2: the key "tasks" is given twice'],
])('a mistake is named with its file and line (%#)', async (tree, message) => {
  await expect(read(tree)).rejects.toThrow(message);
});

test('an absent dependency and a stray key are dropped with a warning', async () => {
  const { graph, warnings } = await readPlan(yaml('    depends_on: [T9]\n    owner: Ann'));
  expect(graph).toBe('T1');
  expect(warnings).toEqual([expect.stringMatching(/^p.yml:5: unknown key "owner"/), expect.stringMatching(/"T9"/)]);
});
