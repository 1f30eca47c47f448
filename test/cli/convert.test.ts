import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { InputError } from '../../schemas/errors.ts';
import { convert } from '../../src/cli/convert.ts';
import { scratchFolder } from '../support/scratch.ts';

const CSV = 'id,title,deps,status\n1,One,,completed\n../2,Two,1;9,pending\n';

function saved(name: string, text: string) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, text);
  return path;
}

async function run(path: string, options = {}) {
  const output = { stdout: '', stderr: '' };
  await convert(path, options, {
    file: (text) => (output.stdout += text),
    warn: (text) => (output.stderr += `${text}\n`),
  });
  return output;
}

test('prints the whole plan, and warnings apart from it', async () => {
  const path = saved('tasks.csv', CSV);
  const { stdout, stderr } = await run(path);
  expect(JSON.parse(stdout).tasks).toMatchObject([{ id: '1' }, { id: '../2', depends_on: ['1'] }]);
  expect(stderr).toBe(`warning: ${path}:3: task "../2" depends on "9", which is not in the plan; that is dropped.\n`);
});

test('prints all issues, and has no task form for them', async () => {
  const path = saved('issues.jsonl', '{"id":"A","title":"a","status":"closed"}');
  expect(JSON.parse((await run(path)).stdout)).toMatchObject({ issues: [{ id: 'A', status: 'closed' }] });
  await expect(run(path, { to: 'tasks-csv' })).rejects.toThrow('holds issues, not tasks');
});

test.each([
  ['plan', 'plan.json'],
  ['tasks-csv', 'tasks.csv'],
  ['task-json', '.task'],
])('--to %s reads back, both printed and written', async (to, entry) => {
  const path = saved('tasks.csv', CSV);
  const out = join(scratchFolder(), 'new', 'folder');
  const { stdout } = await run(path);
  await run(path, { to, out });
  await run(path, { to, out });
  expect(readdirSync(out)).toEqual([entry]);
  expect((await run(out)).stdout).toBe(stdout);
  expect((await run(saved('printed', (await run(path, { to })).stdout))).stdout).toBe(stdout);
});

test('an export keeps what is finished', async () => {
  const { stdout } = await run(saved('tasks.csv', CSV), { to: 'task-json' });
  expect(JSON.parse(stdout)).toMatchObject([{ status: 'completed' }, { status: 'pending' }]);
});

test('never overwrites a file, nor mixes two plans', async () => {
  const path = saved('tasks.csv', CSV);
  const out = join(path, '..');
  await expect(run(path, { to: 'tasks-csv', out })).rejects.toThrow('tasks.csv is in the way');
  expect(readFileSync(path, 'utf8')).toBe(CSV);
  mkdirSync(join(out, '.task'));
  writeFileSync(join(out, '.task', 'old.json'), '{}');
  await expect(run(path, { to: 'task-json', out })).rejects.toThrow('old.json is in the way');
  expect(readdirSync(join(out, '.task'))).toEqual(['old.json']);
});

test('bad input is an input error', async () => {
  const path = saved('tasks.csv', CSV);
  for (const [attempt, message] of [
    [() => run(join(path, 'below')), 'no such file or folder'],
    [() => run(path, { out: path }), 'cannot be written to'],
    [() => run(saved('big.json', ' '.repeat(2 ** 21 + 1))), 'over the limit of 2 MB'],
  ] as const) {
    await expect(attempt()).rejects.toThrow(InputError);
    await expect(attempt()).rejects.toThrow(message);
  }
});
