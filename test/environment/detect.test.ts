import { expect, test } from 'vitest';
import { matching } from '../../src/domain/path-matcher.ts';
import type { Files } from '../git/support.ts';
import { governed } from '../verify/support.ts';

const manifest = (fields = {}) => JSON.stringify({ scripts: { test: 'node --test' }, ...fields });
const PYTEST = { test: '.venv/bin/python -m pytest' };
const PIP = 'python3 -m venv .venv && .venv/bin/pip install';

const CARGO = 'cargo test --workspace --no-fail-fast';
const CMAKE = 'cmake -S . -B build -DLIB_BUILD_TESTS=ON';
const workflow = (...runs: string[]) => ({
  '.github/workflows/ci.yml': JSON.stringify({ jobs: { ci: { steps: runs.map((run) => ({ run })) } } }),
});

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
    {
      'pyproject.toml': '[project]\r\nname = "a"\r\n[project.optional-dependencies]\r\ntest = []\r\ndocs = []',
      'a_test.py': '',
    },
    `${PIP} -e '.[test]' pytest`,
    PYTEST,
    ['python'],
  ],
  ['uv', { 'pyproject.toml': '', 'uv.lock': '' }, 'uv sync --frozen --all-extras', {}, ['python']],
  ['Go', { 'go.mod': '' }, 'go mod download', { vet: 'go vet ./...', test: 'go test ./...' }, ['go']],
  ['Make', { Makefile: 'lint := 1\nall check: a\n\ttrue\n' }, null, { test: 'make check' }, ['make']],
  [
    'Bun',
    { 'package.json': manifest(), 'bun.lock': '' },
    'bun install --frozen-lockfile',
    { test: 'bun run test' },
    ['bun'],
  ],
  [
    'later Yarn by its lock file',
    { 'package.json': manifest(), 'yarn.lock': '__metadata:\n  version: 6\n' },
    'yarn install --immutable',
    { test: 'yarn test' },
    ['yarn'],
  ],
  [
    'no script that watches',
    {
      'package.json': manifest({
        scripts: { build: 'tsc -w', test: 'npm run dev', dev: 'jest --watchAll', 'test:ci': 'jest --watchAll=false' },
      }),
    },
    null,
    { test: 'npm run test:ci' },
    ['npm'],
  ],
  [
    'only the linters that the CI runs',
    {
      'package.json': manifest({ scripts: { test: 'x', lint: 'x', typecheck: 'x', ci: 'run-s typecheck test' } }),
      ...workflow('npm run ci'),
    },
    null,
    { typecheck: 'npm run typecheck', test: 'npm test' },
    ['npm'],
  ],
  [
    'no build where the CI tests without one',
    { 'package.json': manifest({ scripts: { test: 'x', build: 'x' } }), ...workflow('npm test') },
    null,
    { test: 'npm test' },
    ['npm'],
  ],
  [
    'a build that a composite action runs',
    {
      'package.json': manifest({ scripts: { test: 'x', build: 'x' } }),
      '.github/actions/setup/action.yml': 'runs: { using: composite, steps: [{ run: npm run build }] }',
      ...workflow('npm test'),
    },
    null,
    { build: 'npm run build', test: 'npm test' },
    ['npm'],
  ],
  [
    'dependency groups, and a plugin that the settings need',
    {
      'pyproject.toml':
        'project = { name = "a" }\ndependency-groups = { dev = [], "tests" = [] }\ntool.pytest.ini_options.addopts = "--cov"',
      'test_a.py': '',
      'examples/test_b.py': '',
    },
    "python3 -m venv .venv && .venv/bin/pip install 'pip>=25.1' && .venv/bin/pip install -e . --group tests pytest pytest-cov",
    { test: `${PYTEST.test} --ignore=examples` },
    ['python'],
  ],
  [
    "tox's dependencies, and tests by another name",
    {
      'setup.py': '',
      'tox.ini': '[testenv]\r\nextras = fast\r\ndeps =\r\n  mock>=4  # why\r\n  py27: six\r\n',
      'tests.py': '',
    },
    `${PIP} 'mock>=4' -e '.[fast]' pytest`,
    { test: `${PYTEST.test} tests.py` },
    ['python'],
  ],
  ['Python without a manifest', { 'test_a.py': '' }, `${PIP} pytest`, PYTEST, ['python']],
  [
    'uv with a group for tests',
    {
      'pyproject.toml': '[dependency-groups]\ntest = []\n[tool.uv.workspace]\nmembers = ["libs/*"]',
      'uv.lock': '',
      'test_a.py': '',
    },
    'uv sync --frozen --all-packages --all-extras --group test && uv pip install pytest',
    PYTEST,
    ['python'],
  ],
  [
    'Poetry',
    { 'pyproject.toml': '[tool.poetry.group.test]\noptional = true', 'test_a.py': '' },
    'POETRY_VIRTUALENVS_IN_PROJECT=true poetry install --all-extras --with test && .venv/bin/python -m pip install pytest',
    PYTEST,
    ['python'],
  ],
  [
    "Cargo's features from the CI, without the manifests of tooling and samples",
    {
      'Cargo.toml': '',
      'package.json': '{"devDependencies":{"a":"1"}}',
      'examples/a/go.mod': '',
      ...workflow('cargo test --all-features'),
    },
    'cargo fetch',
    { test: 'cargo test --workspace --all-features --no-fail-fast' },
    ['cargo'],
  ],
  [
    'Maven with modules',
    { 'pom.xml': '<project><modules><module>a</module></modules></project>', 'a/pom.xml': '', 'build.gradle': '' },
    'mvn -B -ntp --fail-never dependency:resolve',
    { test: 'mvn -B -ntp --fail-at-end test' },
    ['maven'],
  ],
  [
    'Gradle',
    { 'settings.gradle.kts': '', 'app/build.gradle.kts': '', gradlew: '' },
    './gradlew --no-daemon --console=plain --quiet dependencies',
    { test: './gradlew --no-daemon --console=plain --continue test' },
    ['gradle'],
  ],
  [
    'CMake before a Makefile',
    {
      'CMakeLists.txt': 'option(LIB_BUILD_TESTS "" OFF)\noption(LIB_DOCS "" OFF)\ninclude(CTest)',
      'src/CMakeLists.txt': '',
      Makefile: 'test:\n',
    },
    CMAKE,
    {
      build: `${CMAKE} && cmake --build build --parallel "$(getconf _NPROCESSORS_ONLN)"`,
      test: 'ctest --test-dir build --output-on-failure',
    },
    ['cmake'],
  ],
  ['Bundler', { Gemfile: '', 'spec/a_spec.rb': '' }, 'bundle install', { test: 'bundle exec rspec' }, ['bundler']],
  [
    'Composer',
    { 'composer.json': '{}', 'phpunit.xml.dist': '' },
    'composer install --no-interaction --no-progress',
    { test: 'vendor/bin/phpunit' },
    ['composer'],
  ],
  [
    'several toolchains',
    { 'package.json': manifest(), 'Cargo.toml': '', 'Cargo.lock': '', Makefile: 'test:\n' },
    'cargo fetch --locked',
    { test: 'npm test', 'test-cargo': CARGO },
    ['npm', 'cargo'],
  ],
];

test.for(CASES)('detects %s', async ([, files, setup, checks, detected]) => {
  const { policy } = await governed(files);
  const list = Object.entries(checks).map(([name, command]) => ({ name, command, cwd: '', paths: [], report: null }));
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
    checks: [{ name: 'unit', command: 'y', cwd: '', paths: [], report: null }],
    detected: [],
  });
});

async function detect(files: Files) {
  const { commands } = (await governed(files)).policy;
  const concerned = (path: string) =>
    commands.checks.filter(({ paths }) => paths.length === 0 || matching(paths)(path)).map(({ name }) => name);
  return { ...commands, concerned };
}

test('projects in subfolders are each checked when they, or what they use, are touched', async () => {
  const { setup, checks, concerned } = await detect({
    Makefile: 'test:\n',
    'backend/go.mod': 'module a\nreplace (\n  b => ../libs/b // local\n)\n',
    'libs/b/go.mod': 'module b',
    "Jo's [web]/package.json": manifest({ scripts: { test: 'x', build: 'x' }, dependencies: { a: '1' } }),
    ...workflow('make test'),
  });
  expect(setup).toContain(
    String.raw`(cd './Jo'\''s [web]' && npm install --no-package-lock) && (cd ./backend && go mod download)`,
  );
  expect(checks.map(({ cwd }) => cwd)).toEqual(["Jo's [web]", "Jo's [web]", 'libs/b', 'backend']);
  expect(concerned("Jo's [web]/a.js")).toEqual(["build-Jo's [web]", "test-Jo's [web]"]);
  expect(concerned('backend/a.go')).toEqual(['test-backend']);
  expect(concerned('libs/b/b.go')).toEqual(['test-b', 'test-backend']);
});

test("a workspace's members have checks where its root has none, and are built before their users", async () => {
  const scripts = { build: 'x', test: 'x' };
  const files = {
    'package.json': '{}',
    'pnpm-lock.yaml': '',
    'pnpm-workspace.yaml': 'packages:\n  - ./packages/*\n',
    'packages/app/package.json': manifest({ name: 'app', scripts, dependencies: { core: 'workspace:*' } }),
    'packages/core/package.json': manifest({ name: 'core', scripts }),
    'packages/other/package.json': manifest({ name: 'other' }),
  };
  const { setup, concerned } = await detect(files);
  expect(setup).toBe('pnpm install --frozen-lockfile');
  expect(concerned('packages/app/a.ts')).toEqual(['build-core', 'build-app', 'test-app']);
  expect(concerned('packages/core/a.ts')).toEqual(['build-core', 'build-app', 'test-core', 'test-app']);
  expect(concerned('packages/other/a.ts')).toEqual(['test-other']);
  expect(concerned('pnpm-lock.yaml')).toHaveLength(5);
  const withRoot = await detect({ ...files, 'package.json': manifest({ scripts }) });
  expect(withRoot.concerned('packages/other/a.ts')).toEqual(['build', 'test']);
});

test('a project inside another counts when it has a lock file of its own', async () => {
  const { checks } = await detect({
    'Cargo.toml': '',
    'crates/a/Cargo.toml': '',
    'ui/package.json': manifest(),
    'ui/package-lock.json': '{}',
    'assets/package.json': manifest(),
  });
  expect(checks.map(({ name, paths }) => [name, paths])).toEqual([
    ['test', []],
    ['test-ui', ['ui']],
  ]);
});

test('a Python or Maven project inside one of another language is checked if it has tests', async () => {
  const { checks } = await detect({
    'package.json': manifest(),
    'backend/requirements.txt': 'pytest\n',
    'backend/tests/test_a.py': '',
    'server/pom.xml': '<project/>',
    'tools/requirements.txt': 'requests\n',
  });
  expect(checks.map(({ name, paths }) => [name, paths])).toEqual([
    ['test', []],
    ['test-backend', ['backend']],
    ['test-server', ['server']],
  ]);
});

test("Python projects under a root that only holds settings are installed apart, and a uv workspace's together", async () => {
  const members = { 'api/pyproject.toml': 'project.name = "api"', 'api/tests/test_a.py': '' };
  const apart = await detect({ 'pyproject.toml': '[tool.ruff]', ...members });
  expect(apart).toMatchObject({
    setup: `(cd ./api && ${PIP} -e . pytest)`,
    checks: [{ cwd: 'api', command: PYTEST.test }],
  });
  const together = await detect({ 'pyproject.toml': 'tool.uv.workspace.members = ["api"]', ...members });
  expect(together).toMatchObject({
    setup: 'uv sync --all-packages --all-extras && uv pip install pytest',
    checks: [{ name: 'test-api', cwd: 'api', command: `../${PYTEST.test}`, paths: [] }],
  });
});

test("a configured check's folder is cleaned", async () => {
  const { policy } = await governed({}, { checks: { a: { run: 'x', cwd: './web/' }, b: { run: 'x', cwd: '.' } } });
  expect(policy.commands.checks.map(({ cwd }) => cwd)).toEqual(['web', '']);
});
