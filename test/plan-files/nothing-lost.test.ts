import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../schemas/errors.ts';
import { readPlan } from './memory.ts';

const plan = (...lines: string[]) => readPlan({ 'PLAN.md': lines.join('\n') });
const titles = async (...lines: string[]) => (await plan(...lines)).tasks.map(({ title }) => title);

test.each(['SHA-256 sums', 'UTF-8: decode names', 'S3 upload', 'ISO-8601 dates', 'HTTP2 push'])(
  'a checkbox %j is one task of three, with its whole title',
  async (title) => {
    const reading = await plan('- [ ] Sign in', `- [ ] ${title}`, '- [ ] Sign out');
    expect(reading).toMatchObject({ graph: 'T1 T2 T3', warnings: [], tasks: [{}, { title }, {}] });
  },
);

test.each(['R', 'P', 'D-', 'REQ-', 'AC-', 'AUTH-'])('ids that begin with %s are as good as any', async (prefix) => {
  const graph = `${prefix}1 ${prefix}2`;
  expect((await plan(`## ${prefix}1: A`, `## ${prefix}2: B`)).graph).toBe(graph);
  expect((await plan(`- [ ] ${prefix}1 A`, `- [ ] ${prefix}2 B`)).graph).toBe(graph);
  expect((await plan('| ID | Task |', '|-|-|', `| ${prefix}1 | A |`, `| ${prefix}2 | B |`)).graph).toBe(graph);
});

test.each(['## Task Breakdown', '## 3. Implementation Tasks', '## Work'])(
  'decisions beside %j are named, and are no tasks',
  async (heading) => {
    const reading = await plan('## Architecture Decisions', '### AD-1: Use SQL', heading, '### IMPL-1: Cart');
    expect(reading).toMatchObject({
      graph: 'IMPL-1',
      warnings: ['PLAN.md:2: left out, as it stands under "Architecture Decisions": "AD-1: Use SQL".'],
    });
  },
);

test('only the items of a section of tasks are tasks, whatever the others are called', async () => {
  const reading = await plan('## Ideas', '### T9: Later', '## Tasks', '- Cart', '- Pay', '## Launch', '- [ ] Tweet');
  expect(reading.tasks.map(({ title }) => title)).toEqual(['Cart', 'Pay']);
  expect(reading.warnings).toEqual([
    'PLAN.md:2: left out, as the tasks are under "Tasks" (lines 2, 7): "T9: Later", "Tweet".',
  ]);
});

test('headings without ids are tasks in a section of tasks', async () => {
  const reading = await plan('## Tasks', '### 1. Cart', 'Files: a.ts', '- [ ] It adds', '### 2. Pay', 'Depends on: 1');
  expect(reading).toMatchObject({ graph: '1 2<1', tasks: [{ criteria: [{ text: 'It adds' }] }, {}] });
});

test('a heading with an id may group the tasks, or be a part of one', async () => {
  expect((await plan('## P0: Urgent', '- [ ] W-1: A', '## P1: Later', '- [ ] W-2: B')).graph).toBe('W-1 W-2');
  expect((await plan('## M1: Beta', '### W-1: A', '### W-2: B')).graph).toBe('W-1 W-2');
  expect((await plan('## W-1: A', '- [ ] AC-1: x', '## W-2: B', '- [ ] AC-1: y')).graph).toBe('W-1 W-2');
  const reading = await plan('## Task 1: A', '### Step 1: Test it', '## Task 2: B', '- [ ] **Step 1: Build it**');
  expect(reading).toMatchObject({
    graph: '1 2',
    tasks: [{ description: '### Step 1: Test it' }, { criteria: [{ text: 'Step 1: Build it' }] }],
  });
});

test('summaries and remarks around the tasks add none', async () => {
  const reading = await plan(
    ...['# Tasks: Shop', '## Phase 1', '- [ ] T001 A', '- [ ] T002 B', '## Parallel tasks', '- Both can start'],
    ...['## Counts', '| Story | Count |', '|-|-|', '| US1 | 1 |', '| US2 | 1 |'],
  );
  expect(reading.graph).toBe('T001 T002');
});

test('plain list items with ids are tasks in a section of tasks, also in groups', async () => {
  const reading = await plan('# Shop', '## Tasks', '### P0 Now', '- W-1: A', '### P1 Later', '- W-2: B (after W-1)');
  expect(reading.graph).toBe('W-1 W-2<W-1');
});

test('a ticked criterion that names a task does not finish it', async () => {
  const reading = await plan('## Tasks', '- [ ] W-1: A', '## Success Criteria', '- [x] W-1 is planned');
  expect(reading).toMatchObject({ finished: [], warnings: [expect.stringContaining('PLAN.md:4: left out')] });
});

test('a heading is finished with the last of its subtasks', async () => {
  const reading = await plan('## W-1: A', '- [x] W-1.1: a', '## W-2: B', '- [x] W-2.1: b', '- [ ] W-2.2: c');
  expect(reading.finished).toEqual(['W-1', 'W-1.1', 'W-2.1']);
});

test.each(['Show ✅ beside paid orders', 'Rename the (done) column', 'Retry (after 2 seconds)', 'Map a -> []'])(
  'the title %j says nothing about the task',
  async (title) => {
    for (const mark of ['##', '- [ ]']) {
      const reading = await plan(`${mark} Task 1: ${title}`, `${mark} Task 2: B`);
      expect(reading).toMatchObject({ graph: '1 2', finished: [], warnings: [], tasks: [{ title }, {}] });
    }
  },
);

test('a checkbox is finished by its box alone', async () => {
  expect(await titles('- [ ] Show a ✅')).toEqual(['Show a ✅']);
  expect((await plan('- [ ] Show a ✅')).finished).toEqual([]);
});

test.each([
  ['Implemented partly', false],
  ['Done except for the tests', false],
  ['Complete (80%)', false],
  ['done 3/5', false],
  ['Fixed?', false],
  ['完成一半', false],
  ['Implemented', true],
  ['ｄｏｎｅ', true],
  ['✅ Completed (2026-01-05)', true],
  ['Merged in PR #12 by Ann', true],
  ['Done 5/5', true],
])('the status %j is finished: %s', async (status, isFinished) => {
  const { finished } = await readPlan({ 'p.json': { tasks: [{ id: 'T1', title: 'A', status }] } });
  expect(finished).toEqual(isFinished ? ['T1'] : []);
});

test('a plan with keys of another tool keeps what they say, and names its other lists', async () => {
  const task = { id: 'T1', title: 'A', success_criteria: ['It adds'], estimated_hours: 1.5 };
  const reading = await readPlan({
    'plan.json': { version: '1.0', total_tasks: 1, tasks: [task], deferred: [{ id: 'T2', title: 'B' }] },
  });
  expect(reading).toMatchObject({
    format: 'lite-plan',
    tasks: [{ criteria: [{ text: 'It adds' }], estimated_minutes: 90 }],
    warnings: ['plan.json:15: "B" is left out, as it stands under "deferred".'],
  });
});

test('numbered phases are the tasks of a file that has no others, in their order', async () => {
  const reading = await plan(
    ...[
      '# Shop',
      '## Phase 1 - Cart',
      '**Status**: Complete',
      '- Store it',
      '## Phase 2 - Pay',
      '### E2E: pay.spec.ts',
    ],
  );
  expect(reading).toMatchObject({ graph: 'T1 T2<T1', finished: ['T1'], warnings: [] });
  expect(reading.tasks.map(({ description }) => description)).toEqual(['- Store it', '### E2E: pay.spec.ts']);
});

test("the boxes under a stage's criteria and tests are no tasks", async () => {
  const stage = ['**Goal**: It sells', '**Success Criteria**:', '- [ ] It adds', '', '**Tests**:', '- [ ] `npm test`'];
  expect(await plan('# Shop', '## Stage 1: Cart', ...stage, '## Stage 2: Pay', ...stage)).toMatchObject({
    graph: 'T1 T2<T1',
    tasks: [{ title: 'Stage 1: Cart', criteria: [{ text: 'It adds' }, { command: 'npm test' }] }, {}],
  });
});

test('a phase that holds none of the tasks is named', async () => {
  const reading = await plan('## Phase 1: Cart', '- Store it', '## Phase 2: Pay', '- [ ] Take cards');
  expect(reading).toMatchObject({ graph: 'T1', warnings: [expect.stringMatching(/^PLAN.md:1: .*"Phase 1: Cart"/)] });
});

test('sections whose steps count anew are the tasks', async () => {
  const steps = ['### Steps', '#### Step 1: Write it', '#### Step 2: Test it'];
  expect(await plan('# Shop', '## 1. Cart', ...steps, '## 2. Pay', ...steps)).toMatchObject({
    graph: '1 2',
    warnings: [],
    tasks: [{ description: expect.stringMatching(/Write it.*Test it/s) }, { title: '2. Pay' }],
  });
});

test('a bare list in plan.json is a plan, whatever its ids begin with', async () => {
  expect((await readPlan({ 'plan.json': [{ id: 'AUTH-1', title: 'A' }] })).graph).toBe('AUTH-1');
});

test('a dependency may be named by its title', async () => {
  const tasks = [{ title: 'Cart' }, { title: 'Pay in 1 click' }, { title: 'Ship', depends_on: ['Pay in 1 click'] }];
  const reading = await readPlan({ 'p.json': { tasks: tasks.map((task, index) => ({ id: index + 1, ...task })) } });
  expect(reading).toMatchObject({ graph: '1 2 3<2', warnings: [] });
});

test.each(['tasks.json', 'plan.json'])('a plan one key down in %s is read, and another is named', async (name) => {
  const subtasks = [{ id: 1, title: 'Table', details: 'One row a cart' }];
  const tag = { tasks: [{ id: 1, title: 'Cart', status: 'pending', subtasks }], deferred: ['Coupons'] };
  expect(await readPlan({ [name]: { master: tag, next: tag } })).toMatchObject({
    tasks: [{ title: 'Cart', implementation: ['Table\n- One row a cart'] }],
    warnings: [
      `${name}:21: the tasks under "next" are left out, as those under "master" are taken.`,
      `${name}:18: "Coupons" is left out, as it stands under "deferred".`,
    ],
  });
});

const PHASES = 'name: Shop\nphases:\n  - name: Build\n  - description: Try it\n  - checkpoint: human\n';

test.each([
  ['bare', PHASES],
  ['bare below a title', `# Shop\n\nHow we work.\n\n${PHASES}`],
  ['fenced', `\`\`\`yaml\n${PHASES}\`\`\`\n`],
  ['fenced among prose', `# Shop\n\nRun it:\n\n\`\`\`sh\nls\n\`\`\`\n\n\`\`\`yaml\n${PHASES}\`\`\`\n\nThat is all.`],
  ['as front matter', `---\n${PHASES}---\n# Shop\n\n- A note`],
])('a phase workflow in Markdown, %s, is read, and a phase needs no name', async (_, text) => {
  expect(await readPlan({ 'workflow.md': text })).toMatchObject({
    format: 'phases',
    graph: 'P1 P2<P1 P3<P2',
    tasks: [{ title: 'Build' }, { title: 'Try it' }, { title: 'Phase P3', checkpoint: true }],
  });
});

test('a mistake in a code block is named with the line of the file', async () => {
  await expect(plan('# Shop', '', '```yaml', 'tasks:', '  - id: T1', '```', 'Bye')).rejects.toThrow('PLAN.md:5: ');
});

const item = fc.record({
  form: fc.constantFrom('heading', 'inner heading', 'checkbox', 'nested checkbox', 'quoted checkbox', 'row'),
  prefix: fc.constantFrom('', '', 'T', 'IMPL-', 'AD-', 'R', 'Task ', 'Step '),
  words: fc.constantFrom('Add', 'SHA-256 of', 'Show ✅ on', 'Retry (after a pause)', 'Decisions on', '修复'),
});
const section = fc.record({
  heading: fc.constantFrom('', 'Tasks', 'Backend tasks', 'Steps', 'Phase 1', 'Architecture Decisions', 'Launch'),
  items: fc.array(item, { minLength: 1, maxLength: 4 }),
});

test('every item of a Markdown file is in a task, or its line is in a warning', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(section, { minLength: 1, maxLength: 4 }), async (sections) => {
      const lines: string[] = [];
      const written: { word: string; line: number }[] = [];
      for (const { heading, items } of sections) {
        if (heading) lines.push('', `## ${heading}`);
        for (const { form, prefix, words } of items) {
          const word = `item${written.length}x`;
          const id = prefix && `${prefix}${written.length + 1}`;
          const text = `${id && `${id}: `}${words} ${word}`;
          // A heading without an id is the document's outline, unless it carries a task's fields.
          if (form.endsWith('heading') && !id) continue;
          if (form === 'heading') lines.push('', `### ${text}`);
          if (form === 'inner heading') lines.push('', `#### ${text}`);
          if (form === 'checkbox') lines.push(`- [ ] ${text}`);
          if (form === 'nested checkbox') lines.push('- [ ] Around', `  - [x] ${text}`);
          if (form === 'quoted checkbox') lines.push('', `> - [ ] ${text}`);
          if (form === 'row') lines.push('', '| ID | Task |', '|-|-|', `| ${id} | ${words} ${word} |`);
          written.push({ word, line: lines.length });
          if (form === 'row' || form === 'quoted checkbox') lines.push('');
        }
      }
      const reading = await plan(...lines).catch((error: unknown) => {
        if (error instanceof InputError && error.message.includes('no tasks found')) return null;
        throw error;
      });
      fc.pre(reading !== null);
      const places = reading.warnings.join().match(/(?<=PLAN\.md:)\d+(?=: left out, as )|(?<=\(lines )[\d, ]+/g) ?? [];
      const warned = places.flatMap((numbers) => numbers.split(', ').map(Number));
      const kept = JSON.stringify(reading.tasks);
      expect(written.filter(({ word, line }) => !kept.includes(word) && !warned.includes(line))).toEqual([]);
    }),
    { seed: 7, numRuns: 150 },
  );
});

test('every record of a JSON or CSV file is a task, or is named in a warning', async () => {
  const record = fc.record({
    prefix: fc.constantFrom('T', 'AD-', 'ISS-', 'R', ''),
    words: fc.constantFrom('SHA-256', '✅ on', '# of', '(done)'),
    list: fc.constantFrom('tasks', 'tasks', 'deferred', 'backlog'),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(record, { maxLength: 6 }), async (records) => {
      const all = [{ prefix: 'T', words: 'Add', list: 'tasks' }, ...records].map(({ prefix, words, list }, index) => ({
        list,
        task: { id: `${prefix}${index}`, title: `${words} item${index}x`, status: 'pending' },
      }));
      const json = Object.fromEntries(
        all.map(({ list }) => [list, all.filter((each) => each.list === list).map(({ task }) => task)]),
      );
      const csv = ['id,title', ...all.map(({ task }) => `${task.id},${task.title}`)].join('\n');
      for (const { tasks, warnings, finished } of [
        await readPlan({ 'p.json': json }),
        await readPlan({ 'p.csv': csv }),
      ]) {
        const told = [...tasks.map(({ title }) => title), ...warnings].join('\n');
        expect(all.filter(({ task }) => !told.includes(task.title))).toEqual([]);
        expect(finished).toEqual([]);
      }
    }),
    { seed: 8, numRuns: 50 },
  );
});
