import { describe, expect, test } from 'vitest';
import type { ChangedFile } from '../../schemas/evidence.ts';
import type { Assertion } from '../../schemas/workflows.ts';
import { criteriaOf } from '../../src/domain/workflow-criteria.ts';
import { verdictOf } from '../../src/render/verdict-text.ts';
import { type Change, withAssertions } from '../../src/workflows/shared/judge-assertions.ts';
import { criterion, evidence } from '../render/samples.ts';
import { type Files, readTreeId } from './memory.ts';

const BASE = {
  'src/a.ts': 'export const one = 1;\nexport function two() {}\n// TODO: three\n',
  'docs/my guide.md': '# Set-up & `use`\n\n## Notes\n\n## Notes\n\n## Größe\n\n<a id="Old"></a>\n',
};

function judge(assertion: Assertion, edits: Record<string, string | null>, change: Partial<Change> = {}) {
  const head = Object.fromEntries(Object.entries({ ...BASE, ...edits }).filter(([, text]) => text !== null)) as Files;
  const changed = Object.entries(edits).map(([path, text]) => ({
    path,
    status: text === null ? 'deleted' : 'modified',
  }));
  const criteria = criteriaOf([assertion, assertion]).map(({ text }) =>
    criterion({ text, command: null, outcome: 'unverified', judge: 'nobody' }),
  );
  const trees = { base: readTreeId(BASE), head: readTreeId(head), changed: changed as ChangedFile[] };
  return withAssertions(evidence({ checks: [], criteria }), [assertion], {
    ...trees,
    unwritten: [],
    deletable: [],
    revised: false,
    ...change,
  });
}

const faults = async (...args: Parameters<typeof judge>) =>
  (await judge(...args)).failures.map(({ actual }) => actual).join();
const path = 'docs/page.md';

describe('references', () => {
  test.each([
    '`src/a.ts:3` `./src/a.ts:1-2` `a.ts` `src/` [x](../src/a.ts#L3) [x](/src)',
    '[a](my%20guide.md#set-up--use) [b](<my guide.md#notes-1>) [c](my%20guide.md#gr%C3%B6%C3%9Fe) [d](my%20guide.md#Old)',
    '<a id=plain></a>\n\n[x](#plain) [site](/my%20guide.html#notes) `a.b.c`',
    '# Here\n\n[x](#here) [y](https://example.com/no.md) [z](mailto:a@example.com) [i](../../../issues)',
    '`Node.js` `and/or` `application/json` `/api/users` `localhost:3000` `dist/main.js` `example.com/x.js` `src/**/*.ts`',
    '```\n[x](gone.md) `src/gone.ts`\n```\n\n<!-- <a href="gone.md"> -->\n\n[^1]: note',
  ])('sound: %s', async (text) => {
    expect(await faults({ kind: 'references', path }, { [path]: text })).toBe('');
  });

  test.each([
    ['\n`src/b.ts`', 'docs/page.md:2: `src/b.ts` does not exist'],
    ['`lib/b.py:2`', 'does not exist'],
    ['`b.ts`', 'does not exist'],
    ['`src/gone`', 'does not exist'],
    ['`src/a.ts:4`', 'is not a line of src/a.ts, which has 3'],
    ['`src/a.ts:2-9`', 'is not a line'],
    ['[x](../src/a.ts#L9)', 'is not a line'],
    ['[x](src/a.ts)', 'does not exist'],
    ['[x](../../outside.md)', 'does not exist'],
    ['[x](my%20guide.md#notes-2)', 'names no heading of docs/my guide.md'],
    ['[x](#nowhere)', 'names no heading'],
    ['[x][y]\n\n[y]: gone.md', 'does not exist'],
    ['<img src="gone.png">', 'does not exist'],
    ['['.repeat(9000), 'too intricate'],
  ])('broken %#', async (text, error) => {
    expect(await faults({ kind: 'references', path }, { [path]: text })).toContain(error);
  });

  test('a link to a page that another task is still to write waits for it', async () => {
    const edits = { [path]: '[x](later.md#part)' };
    expect(await faults({ kind: 'references', path }, edits, { unwritten: ['docs/later.md'] })).toBe('');
    expect(await faults({ kind: 'references', path }, edits)).toContain('does not exist');
  });
});

const unexported: Assertion = { kind: 'unexported', path: 'src/a.ts', names: ['two'] };
const comment: Assertion = { kind: 'passage-removed', path: 'src/a.ts', line: 3, passage: 'TODO: three' };

test.each<[Assertion, Record<string, string | null>, string]>([
  [
    { kind: 'sections', path, sections: ['Set up', 'API'] },
    { [path]: '## 1. Set-up\n\nAPI\n' },
    `${path} has no heading "API"`,
  ],
  [{ kind: 'sections', path, sections: ['API'] }, {}, `${path} is missing, or is not text`],
  [
    { kind: 'indexed', path, pages: ['docs/my guide.md', 'src/a.ts'] },
    { [path]: '[g](my%20guide.md) `src/a.ts`' },
    `${path} has no link to src/a.ts`,
  ],
  [{ kind: 'only-documentation' }, { [path]: 'x', 'docs/conf.py': 'x' }, 'docs/conf.py was modified'],
  [{ kind: 'deleted', paths: ['src', 'docs'] }, { 'src/a.ts': null }, 'docs is still there'],
  [{ kind: 'no-other-deletion' }, { 'src/a.ts': null }, 'src/a.ts was deleted. Restore it'],
  [unexported, { 'src/a.ts': 'export const one = 1;\nfunction two() {}' }, ''],
  [unexported, { 'src/a.ts': 'export const one = 1;\nexport { other as two };' }, 'src/a.ts still exports two'],
  [unexported, { 'src/a.ts': '' }, 'src/a.ts no longer exports one, which was to stay'],
  [unexported, { 'src/a.ts': null }, 'src/a.ts is missing, or is not text'],
  [comment, {}, 'The comment is still in src/a.ts'],
  [comment, { 'src/a.ts': 'export const one = 1;' }, ''],
])('%j', async (assertion, edits, error) => {
  expect(await faults(assertion, edits)).toBe(error);
});

test('a use that the base has gained since the manifest is a gap', async () => {
  expect(await faults({ kind: 'unused', path: 'src/a.ts', name: 'two' }, { 'b.ts': 'two()' })).toMatch(/^b.ts refers/);
});

test("a maintainer's revision may bring a file back, but may break no link", async () => {
  const restored = await judge({ kind: 'deleted', paths: ['src/a.ts'] }, {}, { revised: true });
  expect(restored).toMatchObject({ failures: [], criteria: [{ outcome: 'unverified' }] });
  expect(await faults({ kind: 'references', path }, { [path]: '[x](gone.md)' }, { revised: true })).toContain(
    'gone.md',
  );
});

test("Swell's own verdict is evidence, and is shown once", async () => {
  const judged = await judge({ kind: 'only-documentation' }, { [path]: 'x' });
  expect(judged.criteria).toMatchObject([{ judge: 'swell', outcome: 'passed' }]);
  expect(verdictOf(judged, []).verdict).toBe('passed');
});
