import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { read, readPlan } from './memory.ts';

const HEADER = ['id', 'title', 'deps', 'context_from', 'scope', 'hints', 'test', 'acceptance_criteria', 'status'];
const ROWS = [
  ['1', 'Café, "au lait"', '', 'E1', 'src/a.ts;docs/**', 'Be brief || src/b.ts', 'Look at it', 'A; `b; c`', 'pass'],
  ['T1a', 'Two\nlines', '1', '', '', '', 'npm test', '', 'failed'],
  ['3', 'Last', '1;T1a', 'E1;1', '', '', '', '', ''],
];
const clean = () => readPlan({ 'tasks.csv': stringify([HEADER, ...ROWS]) });

test('columns are read by their header', async () => {
  const { graph, tasks, finished, warnings } = await clean();
  expect({ graph, finished, warnings }).toEqual({ graph: '1 T1a<1 3<1,T1a', finished: ['1'], warnings: [] });
  expect(tasks[0]).toMatchObject({ scope: ['src/a.ts', 'docs/**'], hints: { tips: 'Be brief', read: ['src/b.ts'] } });
  expect(tasks.map(({ criteria }) => criteria)).toEqual([
    [{ text: 'A' }, { text: '`b; c`' }, { text: 'Look at it' }],
    [{ text: 'npm test', command: 'npm test' }],
    [],
  ]);
  expect(tasks.map(({ context_from }) => context_from)).toEqual([undefined, undefined, ['1']]);
});

test('however a spreadsheet saves it, the plan is the same', async () => {
  const expected = await clean();
  const habits = fc.record({
    delimiter: fc.constantFrom(',', ';', '\t', '|'),
    end: fc.constantFrom('\n', '\r\n', '\r'),
    above: fc.constantFrom('', '\uFEFF', 'sep=;\n', 'Sprint "4", tasks\n\n'),
    order: fc.shuffledSubarray([...HEADER.keys()], { minLength: HEADER.length }),
    quoted: fc.boolean(),
    shout: fc.boolean(),
    encoding: fc.constantFrom('utf8' as const, 'utf16le' as const),
  });
  await fc.assert(
    fc.asyncProperty(habits, async ({ delimiter, end, above, order, quoted, shout, encoding }) => {
      const header = HEADER.map((name) => (shout ? ` ${name.toUpperCase().replace('_', ' ')}` : name));
      const rows = [header, [], ...ROWS, []].map((row) => [...order.map((index) => row[index] ?? ''), '']);
      const text = (above + stringify(rows, { delimiter, quoted })).replaceAll('\n', end);
      expect(await readPlan({ 'tasks.csv': Buffer.from(text, encoding) })).toEqual(expected);
    }),
    { seed: 3 },
  );
});

test('a skill chain is titled by its skill', async () => {
  const { tasks } = await readPlan({ 't.csv': 'id,skill,args,status\n1,review,src,pending' });
  expect(tasks[0]!.title).toBe('review src');
});

test('ragged rows that lose nothing of the task are read with a warning', async () => {
  const { graph, warnings } = await readPlan({ 't.csv': 'id,title,deps,status,findings\n1,A,,completed,x,y\n2,B,1' });
  expect(graph).toBe('1 2<1');
  expect(warnings).toEqual([expect.stringMatching(/^t.csv:2: /), expect.stringMatching(/^t.csv:3: /)]);
});

test.each([
  ['id,title,deps\n1,"a\nb",\n2,One, two,1', 't.csv:4: the row has 4 cells'],
  ['Plan\nid,title\n1,A\n2,"B\n3,C', 't.csv:4: a quote in this row is not closed'],
  ['id,title\n1,A\n,B', 't.csv:3: this task has no id'],
  ['id,title\n1,', 't.csv:2: task "1" has no title'],
  ['id,title,Title\n1,A,B', 't.csv:1: the column "title" is there twice'],
  ['1,A\n2,B', 't.csv:1: no header row'],
  ['id,title\n', 'no tasks found'],
])('%j is refused', async (text, message) => {
  await expect(read({ 't.csv': text })).rejects.toThrow(message);
});
