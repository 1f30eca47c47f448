import { expect, test } from 'vitest';
import type { Files } from '../git/support.ts';
import { governed } from '../verify/support.ts';

const manifest = (fields = {}) => JSON.stringify({ scripts: { test: 'node --test' }, ...fields });
const PYTEST = { test: '.venv/bin/python -m pytest' };
const PIP = 'python3 -m venv .venv && .venv/bin/pip install';

const CASES: [string, Files, string | null, Record<string, string>, string[]][] = [
  ['nothing', { 'README.md': '' }, null, {}, []],
  ['npm without dependencies', { 'package.json': manifest() }, null, { test: 'npm test' }, ['npm']],
  ['a byte order mark', { 'package.json': `\uFEFF${manifest()}\r\n` }, null, { test: 'npm test' }, ['npm']],
  ['a broken package.json', { 'package.json': '{' }, null, {}, []],
  [
    "npm's placeholder",
    { 'package.json': manifest({ scripts: { test: 'echo "Error: no test specified"' } }) },
    null,
    {},
    [],
  ],
  [
    'npm with a lock file',
    { 'package.json': manifest({ scripts: { test: 'x', lint: 'x', deploy: 'x' } }), 'package-lock.json': '{}' },
    'npm ci',
    { lint: 'npm run lint', test: 'npm test' },
    ['npm'],
  ],
  [
    'npm without one',
    { 'package.json': manifest({ dependencies: { a: '1' } }) },
    'npm install --no-package-lock',
    { test: 'npm test' },
    ['npm'],
  ],
  [
    'pnpm',
    { 'package.json': manifest(), 'pnpm-lock.yaml': '' },
    'pnpm install --frozen-lockfile',
    { test: 'pnpm test' },
    ['pnpm'],
  ],
  [
    'yarn 1',
    { 'package.json': manifest(), 'yarn.lock': '' },
    'yarn install --frozen-lockfile',
    { test: 'yarn test' },
    ['yarn'],
  ],
  [
    'yarn 4',
    { 'package.json': manifest({ packageManager: 'yarn@4.1.0' }), 'yarn.lock': '' },
    'yarn install --immutable',
    { test: 'yarn test' },
    ['yarn'],
  ],
  ['pip', { 'requirements.txt': '', 'tests/test_a.py': '' }, `${PIP} -r requirements.txt pytest`, PYTEST, ['python']],
  [
    'a Python package',
    { 'pyproject.toml': '[project]\r\n[project.optional-dependencies]\r\ntest = []\r\ndocs = []', 'a_test.py': '' },
    `${PIP} -e '.[test]' pytest`,
    PYTEST,
    ['python'],
  ],
  ['uv', { 'pyproject.toml': '', 'uv.lock': '' }, 'uv sync --frozen --all-extras', {}, ['python']],
  ['Go', { 'go.mod': '' }, 'go mod download', { vet: 'go vet ./...', test: 'go test ./...' }, ['go']],
  ['Make', { Makefile: 'lint := 1\nall check: a\n\ttrue\n' }, null, { test: 'make check' }, ['make']],
  [
    'several toolchains',
    { 'package.json': manifest(), 'Cargo.toml': '', 'Cargo.lock': '', Makefile: 'test:\n' },
    'cargo fetch --locked',
    { test: 'npm test', 'test-cargo': 'cargo test --workspace' },
    ['npm', 'cargo'],
  ],
];

test.for(CASES)('detects %s', async ([, files, setup, checks, detected]) => {
  const { policy } = await governed(files);
  const list = Object.entries(checks).map(([name, command]) => ({ name, command }));
  expect(policy.commands).toEqual({ setup, checks: list, detected });
});

test('what is configured is not detected', async () => {
  const files = { 'package.json': manifest(), 'package-lock.json': '{}' };
  expect((await governed(files, { checks: {} })).policy.commands).toEqual({
    setup: 'npm ci',
    checks: [],
    detected: ['npm'],
  });
  expect((await governed(files, { setup: 'x', checks: { unit: 'y' } })).policy.commands).toEqual({
    setup: 'x',
    checks: [{ name: 'unit', command: 'y' }],
    detected: [],
  });
});
