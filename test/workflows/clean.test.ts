import { describe, expect, test } from 'vitest';
import { CleanItem, Manifest } from '../../schemas/workflows.ts';
import { cleanPlan } from '../../src/domain/clean-plan.ts';
import { DeadCode } from '../../src/workflows/clean/clean-prompt.ts';
import { confirmDeadCode } from '../../src/workflows/clean/dead-code.ts';
import { findDrift } from '../../src/workflows/clean/drift.ts';
import { listable } from '../../src/workflows/clean/make-manifest.ts';
import { type BranchFacts, DAY_MS, profileOf } from '../../src/workflows/clean/profile.ts';
import { PULL } from '../render/samples.ts';
import { CONFIG, type Files, readTreeId } from './memory.ts';

const profile = profileOf([{ at: 0, paths: ['src/hot/a.ts'] }], [], 0);

async function drift(files: Files, ages: Record<string, number> = {}, more = {}) {
  const survey = { tree: readTreeId(files), config: CONFIG, ages: new Map(Object.entries(ages)), place: '', most: 50 };
  return (await findDrift({ ...survey, ...more })).map(({ risk, action, path }) => `${risk} ${action} ${path}`);
}

describe('what Swell finds itself', () => {
  test.each([
    ['.workflow/active/a.md', 7],
    ['.workflow/.debug/a.md', 3],
    ['.workflow/archives/a.md', 30],
    ['src/a.ts.orig', 7],
  ])('%s is stale after %i days', async (path, days) => {
    expect(await drift({ [path]: '' }, { [path]: days - 0.1 })).toEqual([]);
    expect(await drift({ [path]: '' }, { [path]: days })).toEqual([`low delete ${path}`]);
  });

  test('a session with one fresh or protected file stays whole, and a backlog is of high risk', async () => {
    const files = { '.workflow/a/s/1': '', '.workflow/a/s/2': '', '.workflow/issues/issues.jsonl': '' };
    expect(await drift(files, { '.workflow/a/s/2': 1 })).toEqual(['high delete .workflow/issues/issues.jsonl']);
    expect(await drift(files, {}, { config: { ...CONFIG, protected: ['**/1', '**/*.jsonl'] } })).toEqual([]);
  });

  test('a scratch file that is in use, a fixture or outside the focus is not listed', async () => {
    const files = { 'a.bak': '', 'run.sh': 'cat a.bak', 'test/b.orig': '', 'lib/c.tmp': '', 'src/d.tmp': '' };
    expect(await drift(files, {}, { place: 'src' })).toEqual(['low delete src/d.tmp']);
    expect(await drift(files)).toEqual(['low delete lib/c.tmp', 'low delete src/d.tmp']);
  });

  test('a document drifts past 30%, and is repaired where it is a README or is linked to', async () => {
    const code = Object.fromEntries([...'0123456'].map((name) => [`src/${name}.ts`, '']));
    const citing = (names: string) => [...names].map((name) => `\`src/${name}.ts\``).join(' ');
    const pages = {
      'docs/edge.md': citing('0123456xyz'),
      'docs/past.md': citing('012345xyz'),
      'docs/dead.md': citing('xyz'),
      'docs/linked.md': citing('xyz'),
      'README.md': `${citing('xyz')} [x](docs/linked.md)`,
      'docs/tutorial.md': 'Write `one.js`, `two.js` and `three.js`.',
      'CHANGELOG.md': citing('xyz'),
    };
    expect(await drift({ ...code, ...pages })).toEqual([
      'high delete docs/past.md',
      'medium delete docs/dead.md',
      'low modify docs/linked.md',
      'low modify README.md',
    ]);
  });
});

describe("the agent's proposals", () => {
  const tree = readTreeId({
    'src/app.ts': "import { used } from './kit.js';\nimport './widgets';\n// TODO: old\n// TODO: new\n",
    'src/kit.ts': 'export const used = 1;\nexport async function spare() {}\n',
    'src/widgets/index.ts': '',
    'src/lonely.ts': '',
    'src/hot/fresh.ts': '',
    'db/migrations/001.ts': '',
    'tools/deploy.sh': '',
    'README.md': 'It feels lonely. Run tools/deploy.sh.',
    'test/x.test.ts': '',
    'pkg/helpers.go': 'func parseRow() {}\n',
    'pkg/table.go': 'var row = parseRow()\n',
    'src/notes.ts': `${'// call(1);\n'.repeat(11)}live();\n${'// Some words on why\n'.repeat(11)}`,
  });

  test.each([
    [{ kind: 'orphan', path: './src/lonely.ts' }, 'medium delete'],
    [{ kind: 'orphan', path: 'src/hot/fresh.ts' }, 'high delete'],
    [{ kind: 'orphan', path: 'db/migrations/001.ts' }, 'high delete'],
    [{ kind: 'orphan', path: 'src/kit.ts' }, 'src/app.ts refers to it'],
    [{ kind: 'orphan', path: 'src/widgets/index.ts' }, 'src/app.ts refers to it'],
    [{ kind: 'orphan', path: 'pkg/helpers.go' }, 'pkg/table.go refers to it'],
    [{ kind: 'orphan', path: 'tools/deploy.sh' }, 'README.md refers to it'],
    [{ kind: 'orphan', path: 'test/x.test.ts' }, 'it is a test'],
    [{ kind: 'orphan', path: 'README.md' }, 'not source code'],
    [{ kind: 'orphan', path: 'src/none.ts' }, 'no such file'],
    [{ kind: 'orphan', path: 'src/../../x.ts' }, 'outside the repository'],
    [{ kind: 'orphan', path: '.github/x.ts' }, 'protected'],
    [{ kind: 'export', path: 'src/kit.ts', name: 'spare' }, 'medium modify'],
    [{ kind: 'export', path: 'src/kit.ts', name: 'used' }, 'src/app.ts refers to `used`'],
    [{ kind: 'export', path: 'src/kit.ts', name: 'other' }, 'no export `other`'],
    [{ kind: 'commented', path: 'src/notes.ts', line: 1, end_line: 11 }, 'low modify'],
    [{ kind: 'commented', path: 'src/notes.ts', line: 1, end_line: 10 }, 'more than 10 lines'],
    [{ kind: 'commented', path: 'src/notes.ts', line: 1, end_line: 12 }, 'not all comment'],
    [{ kind: 'commented', path: 'src/notes.ts', line: 13, end_line: 23 }, 'prose'],
    [{ kind: 'todo', path: 'src/app.ts', line: 3 }, 'medium modify'],
    [{ kind: 'todo', path: 'src/app.ts', line: 4 }, 'only 90 days old'],
    [{ kind: 'todo', path: 'src/app.ts', line: 99 }, 'holds no TODO'],
  ])('%j: %s', async (candidate, outcome) => {
    const inquiry = {
      tree,
      config: CONFIG,
      profile,
      place: '',
      ageOfLine: async (_: string, line: number) => 94 - line,
    };
    const { items, notes } = await confirmDeadCode([DeadCode.parse(candidate)], inquiry);
    expect([...items.map(({ risk, action }) => `${risk} ${action}`), ...notes]).toEqual([
      expect.stringContaining(outcome),
    ]);
  });
});

test("only those of Swell's branches whose work has ended are leftovers", () => {
  const branch = (name: string, issue: BranchFacts['issue'], at = 0) => ({ name, issue, at, merged: false });
  const branches = [
    branch('swell/open', { state: 'in-review', pull: PULL }, -40 * DAY_MS),
    branch('swell/squashed', { state: 'completed', pull: { ...PULL, state: 'merged' } }),
    branch('swell/local-result', { state: 'completed', pull: null }),
    branch('swell/forgotten', null, -40 * DAY_MS),
  ];
  expect(profileOf([], branches, 0)).toMatchObject({
    activeBranches: ['swell/local-result'],
    staleBranches: ['swell/open'],
    leftoverBranches: ['swell/squashed', 'swell/forgotten'],
  });
});

test('no task is larger than a patch may be', () => {
  const item = (path: string, files: number) =>
    CleanItem.parse({
      category: 'artefacts',
      kind: 'artefact',
      action: 'delete',
      reason: '',
      risk: 'low',
      bytes: 1,
      path,
      files,
    });
  const { items, notes } = listable([item('a', 300), item('b', 300), item('c', 100), item('d', 501)]);
  expect(notes).toEqual([expect.stringMatching(/^`d` .* too large/)]);
  const { tasks } = cleanPlan(Manifest.parse({ kind: 'clean', base: '', profile, items }), items).plan;
  expect(tasks.map(({ files }) => files.map(({ path }) => path))).toEqual([['a'], ['b', 'c']]);
});
