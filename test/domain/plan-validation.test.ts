import { expect, test } from 'vitest';
import { Config } from '../../schemas/config.ts';
import { Plan } from '../../schemas/plan.ts';
import { planErrors } from '../../src/domain/plan-validation.ts';

function faults(tasks: object[], planned = true, config = {}) {
  const full = tasks.map((task, i) => ({ id: `T${i + 1}`, title: 'Do', criteria: [{ text: 'Done' }], ...task }));
  return planErrors(Plan.parse({ tasks: full }), {
    files: new Set(['src/a.ts']),
    config: Config.parse(config),
    planned,
  });
}
const on = (path: string, action = 'modify') => ({ files: [{ path, action }] });

test('accepts existing files and folders, wide scopes, and files that an earlier task creates', () => {
  const tasks = [on('./src/a.ts'), on('b.ts'), on('b.ts', 'create'), on('src', 'delete'), { scope: ['**'] }];
  expect(faults(tasks)).toEqual([]);
});

test('a file that only a later task creates is missing', () => {
  const tasks = [on('b.ts'), { ...on('b.ts', 'create'), depends_on: ['T1'] }];
  expect(faults(tasks)).toEqual([expect.stringContaining('T1 would modify b.ts, which does not exist')]);
});

test.each(['../x', 'a/../../x', '/etc/x', 'C:\\x', '..\\x', '~/x', '.git/config'])('%s is outside', (path) => {
  expect(faults([on(path)], false)).toEqual([expect.stringContaining('outside')]);
});

test.each([on('src/../.github/ci.yml', 'create'), { scope: ['.github/workflows/**'] }])('%j is protected', (task) => {
  expect(faults([task], false)).toEqual([expect.stringContaining('which is protected')]);
});

test('a pattern that matches a folder protects all below it, as it does for the patch', () => {
  const task = on('docs/api/a.md', 'create');
  expect(faults([task], true, { protected: ['docs/*'] })).toEqual([expect.stringContaining('which is protected')]);
});

test("a person's plan needs no criteria, may be long, and may name files that are not there", () => {
  const tasks = [{ criteria: [], ...on('b.ts') }, ...Array(10).fill({})];
  expect(faults(tasks, false)).toEqual([]);
  expect(faults(tasks).join('\n')).toMatch(/does not exist.*\n.*T1 has no criterion.*\n.*11 tasks/);
  expect(faults([{ depends_on: ['T9'] }], false)).toEqual([expect.stringContaining('unknown task T9')]);
});
