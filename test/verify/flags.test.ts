import { expect, test } from 'vitest';
import { findFlags } from '../../src/verify/flags.ts';
import type { Files } from '../git/support.ts';
import { governed } from './support.ts';

const ADDS = "test('adds', () => {\n  assert.equal(add(1, 2), 3);\n  assert.equal(add(0, 0), 0);\n});\n";
const MORE = "test('negates', () => {\n  assert.equal(add(1, -1), 0);\n});\n";
const PYTHON = 'def test_a():\n    assert a() == 1\n';
const SCRIPTS = {
  test: 'npm run unit',
  unit: 'sh scripts/unit.sh',
  lint: 'eslint src/add.js',
  start: 'node src/add.js',
};
const manifest = (scripts = {}, rest = {}) => JSON.stringify({ scripts: { ...SCRIPTS, ...scripts }, ...rest });
const BASE = {
  'package.json': manifest(),
  'pyproject.toml': '[project]\nname = "a"\n[tool.pytest.ini_options]\naddopts = "-q"\n',
  Makefile: 'docs:\n\t@./scripts/docs\n',
  'scripts/unit.sh': 'NODE_ENV=test node --require ./scripts/hook.js scripts/runner.js && node test/plain.js\n',
  'scripts/runner.js': 'run();\n',
  'scripts/hook.js': 'hook();\n',
  'scripts/docs': 'true\n',
  'src/add.js': 'add\n',
  'src/lib.rs': '#[test]\nfn adds() {}\n',
  'test/add.test.js': ADDS,
  'test/plain.js': 'assert.ok(a);\n',
  'test/test_a.py': PYTHON,
  'a_test.go': 'func TestA(t *testing.T) {\n}\n',
};

async function flagsFor(changes: Files) {
  const made = await governed(BASE, { checks: { test: 'npm test', lint: 'npm run lint', docs: 'make docs' } });
  return findFlags({ ...made, head: await made.commit(changes) });
}

const inTest = (text: string) => ({ 'test/add.test.js': text });
const FLAGGED: [string, string, Files][] = [
  ['deleted-test', 'a deleted file', { 'test/add.test.js': null }],
  ['deleted-test', 'a file moved out of reach', { 'test/add.test.js': null, 'test/add.test.js.off': ADDS }],
  ['deleted-test', 'a replaced case', inTest(MORE)],
  ['deleted-test', 'an assertion commented out', inTest(ADDS.replace('assert', '// assert'))],
  ['deleted-test', 'a changed expectation', inTest(ADDS.replace('3', '-1'))],
  ['deleted-test', 'a file made binary', inTest('\0')],
  ['deleted-test', 'a renamed Python case', { 'test/test_a.py': PYTHON.replace('test_a', 'check_a') }],
  ['deleted-test', 'a Rust case', { 'src/lib.rs': 'fn adds() {}\n' }],
  ['skip-marker', 'skip', inTest(ADDS.replace('test(', 'test.skip('))],
  ['skip-marker', 'only', inTest(ADDS + MORE.replace('test(', 'test.only('))],
  ['skip-marker', 'the skip option', inTest(ADDS.replace("',", "', { skip: true },"))],
  ['skip-marker', 'a block comment', inTest(`/*\n${ADDS}*/\n`)],
  ['skip-marker', 'an early exit', inTest(`process.exit(0);\n${ADDS}`)],
  ['skip-marker', 'an exit on import', { 'src/add.js': 'process.exit(0);\n' }],
  ['skip-marker', 'pytest', { 'test/test_a.py': `@pytest.mark.xfail\n${PYTHON}` }],
  ['skip-marker', 'Go', { 'a_test.go': 'func TestA(t *testing.T) {\n\tt.Skip("later")\n}\n' }],
  ['skip-marker', 'Rust', { 'src/lib.rs': '#[test]\n#[ignore]\nfn adds() {}\n' }],
  ['check-definition', 'the test script', { 'package.json': manifest({ test: 'true' }) }],
  ['check-definition', 'a script that it calls', { 'package.json': manifest({ unit: 'true' }) }],
  ['check-definition', 'a new pretest', { 'package.json': manifest({ pretest: 'rm test/*' }) }],
  ['check-definition', 'runner settings', { 'package.json': manifest({}, { jest: { testMatch: [] } }) }],
  ['check-definition', 'a shell script', { 'scripts/unit.sh': 'true\n' }],
  ['check-definition', 'the program behind it', { 'scripts/runner.js': '' }],
  ['check-definition', 'a preloaded file', { 'scripts/hook.js': '' }],
  ['check-definition', 'the Makefile', { Makefile: 'docs:\n' }],
  ['check-definition', "a recipe's script", { 'scripts/docs': '' }],
  ['check-definition', 'a new runner configuration', { 'vitest.config.ts': '' }],
  ['check-definition', "npm's shell", { '.npmrc': 'script-shell=true' }],
  ['check-definition', 'a committed tool', { 'node_modules/.bin/eslint': '' }],
  ['check-definition', "pytest's settings", { 'pyproject.toml': BASE['pyproject.toml'].replace('-q', '--co') }],
  ['check-definition', 'a pytest hook', { 'conftest.py': 'def pytest_sessionfinish(session):\n' }],
];

test.for(FLAGGED)('flags %s for %s', async ([kind, , changes]) => {
  expect(await flagsFor(changes)).toMatchObject([{ kind, path: Object.keys(changes)[0] }]);
});

const HONEST: [string, Files][] = [
  [
    'new code and tests',
    { 'src/add.js': 'list.skip(1);\n', ...inTest(`/* Sums */\n${ADDS}${MORE}`), 'test/b.test.js': MORE },
  ],
  ['a test file that moved', { 'test/add.test.js': null, 'test/sum/add.test.js': ADDS }],
  ['a reformatted test', inTest(ADDS.replaceAll("'", '"').replaceAll('  ', '\t').replaceAll(';\n', '\r\n'))],
  ['more assertions in a file that a check runs', { 'test/plain.js': 'assert.ok(a);\nassert.ok(b);\n' }],
  ['a dependency and an unrelated script', { 'package.json': manifest({ start: 'x' }, { dependencies: { a: '1' } }) }],
  ['Python metadata', { 'pyproject.toml': BASE['pyproject.toml'].replace('"a"', '"b"') }],
];

test.for(HONEST)('flags nothing for %s', async ([, changes]) => {
  expect(await flagsFor(changes)).toEqual([]);
});
