import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../schemas/errors.ts';
import { read, readPlan } from './memory.ts';

const SAMPLES = {
  'a.json': '{"tasks": [{"id": "T1", "title": "A"}, {"id": "T2", "title": "B", "depends_on": ["T1"]}]}',
  'a.jsonl': '{"id": "T1", "title": "A"}\n{"id": "T2", "title": "B", "depends": ["T1"]}',
  'a.yml': 'phases:\n  - {id: T1, name: A}\n  - id: T2\n    agents: [{type: b, scope: src}]',
  'a.csv': 'id,title,deps\nT1,"A",\nT2,B,T1',
  'a.md': '## T1: A\n- [ ] x\n\n| id | title | deps |\n|-|-|-|\n| T2 | B | T1 |',
};

test.each(Object.entries(SAMPLES))('%s is recognised without its extension', async (_, text) => {
  expect((await readPlan({ 'plan.txt': text })).graph).toBe('T1 T2<T1');
});

test.each(Object.entries(SAMPLES))('%s is read inside a code fence', async (name, text) => {
  expect((await readPlan({ [name]: `\`\`\`text\n${text}\n\`\`\`\n` })).graph).toBe('T1 T2<T1');
});

const tasks = (count: number) => Array.from({ length: count }, (_, index) => ({ id: `T${index}`, title: 'x' }));
const megabyte = { title: 'x'.repeat(2 ** 20) };

test.each([
  [{}, 'p', 'p: no such file or folder'],
  [{ p: ' \n' }, 'p', 'p:1: the file is empty'],
  [{ 'p.json': { name: 'a package' } }, 'p.json', 'p.json:1: this is no plan'],
  [{ 'p/EPIC-1.md': '' }, 'p', 'p/EPIC-1.md:1: the epic is empty'],
  [{ 'p/a.png': '' }, 'p', 'p holds no plan'],
  [{ 'p/a.md': '', 'p/b.md': '' }, 'p', 'Name one, such as p/a.md'],
  [{ 'p.json': { tasks: tasks(201) } }, 'p.json', '201 tasks are over the limit of 200'],
  [
    {
      'p.md': tasks(201)
        .map(({ id }) => `## ${id}: x`)
        .join('\n'),
    },
    'p.md',
    '201 tasks are over the limit',
  ],
  [{ 'p/1.json': megabyte, 'p/2.json': megabyte }, 'p', 'p is over the limit of 2 MB'],
  [{ 'p.json': '['.repeat(100_000) }, 'p.json', 'nested too deeply'],
  [{ 'p.yml': 'tasks:\n- &a {id: T1, what: [*a]}' }, 'p.yml', 'contains itself'],
])('what is no plan is refused with the cause (%#)', async (tree, path, message) => {
  await expect(read(tree, path)).rejects.toThrow(message);
});

test('a plan of exactly 200 tasks is read', async () => {
  expect((await readPlan({ 'p.json': { tasks: tasks(200) } })).tasks).toHaveLength(200);
});

async function expectReadingOrInputError(name: string, content: unknown) {
  const outcome = await read({ [name]: content }).catch((error) => error);
  if (outcome instanceof Error) expect(outcome).toBeInstanceOf(InputError);
  else expect((outcome.plan?.tasks ?? outcome.issues).length).toBeGreaterThan(0);
}

test('a damaged file gives a reading or an input error, never a crash', async () => {
  const damage = [fc.nat(90), fc.nat(12), fc.string({ unit: fc.constantFrom(...'"\'{}[]:,|#*&-\n\t 1é') })] as const;
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...Object.entries(SAMPLES)), ...damage, ([name, text], at, cut, added) =>
      expectReadingOrInputError(name, text.slice(0, at) + added + text.slice(at + cut)),
    ),
    { seed: 4, numRuns: 300 },
  );
});

test('so does any value under a known key', async () => {
  const keys = `id title files criteria acceptance test depends_on context_from scope hints commit implementation
    status agents requires next_steps labels plan swell estimated_minutes __proto__`.split(/\s+/);
  const fields = fc.dictionary(fc.constantFrom(...keys), fc.jsonValue({ maxDepth: 2 }), { maxKeys: 3 });
  const around = fc.constantFrom('tasks', 'phases', 'issues', 'top_ideas', 'solutions');
  await fc.assert(
    fc.asyncProperty(around, fields, fc.array(fc.jsonValue({ maxDepth: 1 }), { maxLength: 1 }), (key, record, more) =>
      expectReadingOrInputError('a.json', { [key]: [{ id: 'T1', title: 'A', ...record }, ...more] }),
    ),
    { seed: 5, numRuns: 300 },
  );
});
