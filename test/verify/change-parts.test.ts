import { expect, test } from 'vitest';
import { Config } from '../../schemas/config.ts';
import { readText } from '../../src/environment/project-files.ts';
import { oldTestsCommit, readChange } from '../../src/verify/change-parts.ts';
import { judgeCoverage } from '../../src/verify/changed-coverage.ts';
import { proofExemption } from '../../src/verify/red-green.ts';
import { changeDigest, reviewDigest } from '../../src/verify/review-evidence.ts';
import { newSuppressions } from '../../src/verify/suppressions.ts';
import type { Files } from '../git/support.ts';
import { governed, task } from './support.ts';

const SCRIPTS = {
  test: 'npm run unit',
  unit: 'sh scripts/unit.sh',
  lint: 'eslint src/add.js',
  start: 'node src/add.js',
};
const manifest = (scripts = {}, rest = {}) => JSON.stringify({ scripts: { ...SCRIPTS, ...scripts }, ...rest });
const PYPROJECT = '[tool.pytest.ini_options]\naddopts = "-q"\n[project]\nname = "a"\n';
const BASE = {
  'package.json': manifest(),
  'pyproject.toml': PYPROJECT,
  Makefile: 'docs:\n\t@./scripts/docs\n',
  'scripts/unit.sh': 'NODE_ENV=test node --require ./scripts/hook.js scripts/runner.js\n',
  'scripts/runner.js': 'run();\n',
  'scripts/hook.js': 'hook();\n',
  'scripts/docs': 'true\n',
  'api/check.sh': 'go vet\n',
  'src/add.js': 'add // eslint-disable-line\n',
};

async function changeOf(changes: Files) {
  const checks = { test: 'npm test', lint: 'npm run lint', docs: 'make docs', api: { run: 'sh check.sh', cwd: 'api' } };
  const made = await governed(BASE, { checks });
  const change = await readChange(made, made.base, await made.commit(changes));
  return { ...made, change };
}

test('what the checks run or are configured by is a definition, and what they check is not', async () => {
  const definitions = [
    ...['.npmrc', 'Makefile', 'api/check.sh', 'node_modules/.bin/eslint', 'scripts/docs', 'scripts/hook.js'],
    ...['scripts/runner.js', 'scripts/unit.sh', 'vitest.config.ts'],
  ];
  const { change } = await changeOf({
    ...Object.fromEntries([...definitions, 'src/add.js'].map((path) => [path, 'edited\n'])),
    'package.json': manifest({ start: 'x' }, { dependencies: { a: '1' } }),
    'pyproject.toml': PYPROJECT.replace('"a"', '"b"'),
  });
  expect(change.definitions.map(({ path }) => path)).toEqual(definitions);
});

test('a setting narrows by what it asks, and a new package may have its own', async () => {
  const { change } = await changeOf({
    'tsconfig.json': '{ "compilerOptions": { "strict": true } }',
    'jest.config.js': 'module.exports = { passWithNoTests: true };',
    'scripts/unit.sh': 'node scripts/runner.js || true\n',
    'ui/tsconfig.json': '{ "exclude": ["dist"] }',
    'web/tsconfig.json': '{ "compilerOptions": { "strict": false } }',
  });
  const narrowing = change.definitions.filter(({ narrows }) => narrows).map(({ path }) => path);
  expect(narrowing).toEqual(['jest.config.js', 'scripts/unit.sh', 'web/tsconfig.json']);
});

test.for([
  ['docs/**', 'prose'],
  ['docs/guides/', 'prose'],
  ['docs/conf.py', null],
  ['src/docs/**', null],
] as const)('a plan for a page with the scope %s is exempt from a proof as %s', ([scope, exemption]) => {
  const tasks = [task({ files: [{ path: 'docs/a.md' }], scope: [scope] })];
  expect(proofExemption(tasks, Config.parse({}))).toBe(exemption);
});

test("the old tests run with the base's settings and the head's dependencies", async () => {
  const { mirror, change } = await changeOf({
    'package.json': manifest({ unit: 'true', pretest: 'rm test/*' }, { jest: {}, dependencies: { a: '1' } }),
    'pyproject.toml': PYPROJECT.replace('-q', '--co').replace('"a"', '"b"'),
    'vitest.config.ts': '',
  });
  const old = (await oldTestsCommit(mirror, change))!;
  const { scripts, dependencies, jest } = JSON.parse(await readText(mirror, old, 'package.json'));
  expect([scripts, dependencies, jest]).toEqual([SCRIPTS, { a: '1' }, undefined]);
  expect(await readText(mirror, old, 'pyproject.toml')).toMatch(
    /^\[project\]\nname = "b"\s+\[tool.*\naddopts = "-q"\n$/,
  );
  expect(await mirror.readFile(old, 'vitest.config.ts', 10)).toBeNull();
});

test('a suppression is new unless it moved, stands in prose, or asserts a type error in a test', async () => {
  const { change } = await changeOf({
    'src/add.js': 'sum // eslint-disable-line\n',
    'README.md': 'Never write // @ts-ignore\n',
    'test/types.test.ts': '// @ts-expect-error\n',
    'src/a.ts': '\n// @ts-expect-error\n',
    'src/b.py': 'x = 1  # type: ignore\n',
    'src/c.rs': '#[allow(dead_code)]\n',
  });
  expect(newSuppressions(change).map(({ path }) => path)).toEqual(['src/a.ts', 'src/b.py', 'src/c.rs']);
});

test('each spelling of a suppression is seen, and code that only resembles one is not', async () => {
  const suppressing = {
    'a.c': '#pragma GCC diagnostic ignored "-Wunused"\n',
    'b.cpp': '#pragma warning(disable: 4996)\n',
    'c.kt': '@file:Suppress("UNUSED")\n',
    'd.py': 'x = 1  # ty: ignore\n',
    'e.rs': '#[expect(dead_code)]\n',
    'f.rs': '#![cfg_attr(test, allow(unused))]\n',
  };
  const { change } = await changeOf({ ...suppressing, 'g.rs': '#[cfg_attr(test, derive(Debug))]\nx.expect("y");\n' });
  expect(newSuppressions(change).map(({ path }) => path)).toEqual(Object.keys(suppressing));
});

test.for(['Coverage is at least 87.5%', 'It has 87.5% coverage'])('%j is a target of 87.5', async (text) => {
  const { change, config } = await changeOf({ 'src/add.js': 'sum\n' });
  const { flags } = judgeCoverage({ change, tasks: [task({ criteria: [{ text }] })], final: true }, [], config);
  expect(flags).toMatchObject([{ detail: expect.stringMatching(/^87\.5% is asked for/) }]);
});

test("a change's digest outlasts a move, but not an edit", () => {
  const file = (path: string, number: number, added: string[], removed: string[] = []) => {
    return { path, binary: false, added: added.map((text) => ({ number, text })), removed };
  };
  const key = changeDigest([file('a.js', 1, ['new'], ['old'])]);
  expect(changeDigest([file('a.js', 9, ['}', 'new'], ['old', '}'])])).toBe(key);
  expect(changeDigest([file('a.js', 1, ['newer'], ['old'])])).not.toBe(key);

  const read = reviewDigest([file('a.js', 1, ['check()', 'pay()'])]);
  expect(reviewDigest([file('a.js', 9, ['}', 'check()', 'pay()'], ['}'])])).toBe(read);
  expect(reviewDigest([file('a.js', 1, ['pay()', 'check()'])])).not.toBe(read);
  expect(reviewDigest([file('a.js', 1, ['check()', 'pay()', 'log()'], ['log()'])])).not.toBe(read);
});
