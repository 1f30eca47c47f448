import { expect, test } from 'vitest';
import { orderTasks, wavesOf } from '../../src/domain/task-graph.ts';
import { docsPlan, outlineErrors, pageRange } from '../../src/workflows/docs/docs-plan.ts';
import { DocsAnswer } from '../../src/workflows/docs/docs-prompt.ts';
import { CONFIG, readTreeId } from './memory.ts';

const page = (path: string, layer = 'usage', more = {}) => ({ path, title: path, layer, sections: ['One'], ...more });
const outline = (pages: object[]) => DocsAnswer.parse({ project: 'A tool', pages });
const tree = readTreeId({ 'README.md': '', 'ARCHITECTURE.md': '' });

test('the number of pages follows the number of files', () => {
  const ranges = [19, 20, 100, 101].map((files) => Object.values(pageRange(files, '')).join('-'));
  expect(ranges).toEqual(['5-8', '10-15', '10-15', '15-25']);
  expect(pageRange(500, 'the API').least).toBe(1);
});

test.each([
  [[page('../x.md')], 'outside the repository'],
  [[page('.github/x.md')], 'protected'],
  [[page('src/x.ts')], 'not a Markdown file'],
  [[page('docs/02-architecture.md')], 'would double ARCHITECTURE.md'],
  [[page('docs/readme.md')], 'named twice'],
  [[page('a.md', 'usage', { sections: [] })], 'no sections'],
  [[page('a.md'), page('b.md'), page('c.md')], 'There are 3 pages'],
])('an outline is refused: %j', (pages, error) => {
  expect(outlineErrors(outline(pages), tree, CONFIG, { least: 1, most: 2 })).toEqual([expect.stringContaining(error)]);
});

test('waves follow the layers, later pages hear of earlier ones, and the index is last', async () => {
  const pages = [
    page('docs/api.md'),
    page('docs/cli.md', 'usage', { builds_on: ['./README.md'] }),
    page('ARCHITECTURE.md', 'architecture'),
    page('README.md', 'overview', { builds_on: ['docs/api.md'] }),
  ];
  const { tasks } = (await docsPlan(outline(pages), tree)).plan;
  const waves = wavesOf(orderTasks(tasks));
  expect(tasks.map(({ id, files }) => `${waves.get(id)} ${files[0]!.action} ${files[0]!.path}`)).toEqual([
    '1 modify README.md',
    '2 modify ARCHITECTURE.md',
    '3 create docs/api.md',
    '2 create docs/cli.md',
    '4 create docs/README.md',
  ]);
  expect(tasks[2]!.context_from).toEqual(['D1', 'D2']);
});

test('an index that lacks no link is left alone', async () => {
  const indexed = readTreeId({ 'docs/README.md': '[API](api.md)', 'docs/api.md': '' });
  expect((await docsPlan(outline([page('docs/api.md')]), indexed)).plan.tasks).toHaveLength(1);
});
