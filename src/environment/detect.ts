import { Check, type Commands, type Config } from '../../schemas/config.ts';
import type { Mirror } from '../git/mirror.ts';
import { parsePackageJson, readText, sections } from './project-files.ts';

const NODE_CHECKS = ['build', 'typecheck', 'type-check', 'lint', 'test'];
const INSTALL_SCRIPTS = ['preinstall', 'install', 'postinstall', 'prepare'];
const REQUIREMENTS = /^((dev|tests?)[-_])?requirements([-_](dev|tests?))?\.txt$|^requirements\/(base|dev|tests?)\.txt$/;
const PYTHON_TEST = /(^|\/)(test_[^/]*|[^/]*_test)\.py$/;

interface Project {
  paths: string[];
  has(path: string): boolean;
  read(path: string): Promise<string>;
}

interface Toolchain {
  name: string;
  setup: string | null;
  checks: Record<string, string>;
}

/** The configured commands, and where the configuration is silent, those that the files at the root suggest. */
export async function detectCommands(mirror: Mirror, commit: string, config: Config): Promise<Commands> {
  const configured =
    config.checks &&
    Object.entries(config.checks).map(([name, check]) =>
      Check.parse(typeof check === 'string' ? { name, command: check } : { ...check, name, command: check.run }),
    );
  if (config.setup && configured) return { setup: config.setup, checks: configured, detected: [] };

  const paths = (await mirror.listFiles(commit)).map((file) => file.path);
  const has = (path: string): boolean => paths.includes(path);
  const project: Project = { paths, has, read: async (path) => (has(path) ? readText(mirror, commit, path) : '') };
  const found = await Promise.all([node, python, go, cargo, make].map((detect) => detect(project)));
  const toolchains = found.filter((toolchain) => toolchain !== null);

  const checks: Commands['checks'] = [];
  const detected = new Set<string>();
  for (const toolchain of toolchains) {
    if (toolchain.setup && !config.setup) detected.add(toolchain.name);
    for (const [name, command] of Object.entries(configured ? {} : toolchain.checks)) {
      const taken = checks.some((check) => check.name === name);
      // Beside a language's own tools, a Makefile mostly wraps them.
      if (taken && toolchain.name === 'make') continue;
      checks.push(Check.parse({ name: taken ? `${name}-${toolchain.name}` : name, command }));
      detected.add(toolchain.name);
    }
  }
  const setups = toolchains.flatMap((toolchain) => toolchain.setup ?? []);
  return {
    setup: config.setup ?? (setups.join(' && ') || null),
    checks: configured ?? checks,
    detected: [...detected],
  };
}

async function node({ has, read }: Project): Promise<Toolchain | null> {
  if (!has('package.json')) return null;
  const manifest = parsePackageJson(await read('package.json'));
  const name =
    /^(npm|pnpm|yarn)@/.exec(manifest.packageManager)?.[1] ??
    (has('pnpm-lock.yaml') ? 'pnpm' : has('yarn.lock') ? 'yarn' : 'npm');
  const modernYarn = has('.yarnrc.yml') || /^yarn@(?!1\.)/.test(manifest.packageManager);
  const install = {
    npm: has('package-lock.json') || has('npm-shrinkwrap.json') ? 'npm ci' : 'npm install --no-package-lock',
    pnpm: `pnpm install ${has('pnpm-lock.yaml') ? '--frozen-lockfile' : '--no-frozen-lockfile'}`,
    yarn: `yarn install ${modernYarn ? '--immutable' : '--frozen-lockfile'}`,
  }[name];
  const scripts = NODE_CHECKS.filter((script) => /^(?!.*no test specified).*\S/s.test(manifest.scripts[script] ?? ''));
  const needsInstall =
    Object.keys({ ...manifest.dependencies, ...manifest.devDependencies, ...manifest.optionalDependencies }).length >
      0 ||
    INSTALL_SCRIPTS.some((script) => script in manifest.scripts) ||
    ['package-lock.json', 'pnpm-lock.yaml', 'pnpm-workspace.yaml', 'yarn.lock'].some(has) ||
    'workspaces' in manifest;
  return {
    name,
    setup: (needsInstall && install) || null,
    checks: Object.fromEntries(
      scripts.map((script) => [script, `${name} ${script === 'test' ? '' : 'run '}${script}`]),
    ),
  };
}

async function python({ paths, has, read }: Project): Promise<Toolchain | null> {
  const requirements = paths.filter((path) => REQUIREMENTS.test(path));
  const declared = requirements.length > 0 || ['pyproject.toml', 'setup.py', 'pytest.ini'].some(has);
  const otherLanguage = ['package.json', 'go.mod', 'Cargo.toml'].some(has);
  const tested = paths.some((path) => PYTHON_TEST.test(path));
  if (!declared && (otherLanguage || !tested)) return null;

  const checks: Toolchain['checks'] = tested ? { test: '.venv/bin/python -m pytest' } : {};
  if (has('uv.lock')) {
    const setup = `uv sync --frozen --all-extras${tested ? ' && uv pip install pytest' : ''}`;
    return { name: 'python', setup, checks };
  }
  if (has('poetry.lock')) return { name: 'python', setup: 'POETRY_VIRTUALENVS_IN_PROJECT=true poetry install', checks };

  const pyproject = await read('pyproject.toml');
  const extras = sections(pyproject, /^project\.optional-dependencies$/).match(/^(dev|tests?|testing)(?=\s*=)/gm);
  const installable = has('setup.py') || sections(pyproject, /^(project|build-system)$/) !== '';
  const packages = [
    ...requirements.map((path) => `-r ${path}`),
    ...(installable ? [extras ? `-e '.[${extras.join(',')}]'` : '-e .'] : []),
    ...(tested ? ['pytest'] : []),
  ];
  if (packages.length === 0) return null;
  return { name: 'python', setup: `python3 -m venv .venv && .venv/bin/pip install ${packages.join(' ')}`, checks };
}

async function go({ has }: Project): Promise<Toolchain | null> {
  if (!has('go.mod')) return null;
  return { name: 'go', setup: 'go mod download', checks: { vet: 'go vet ./...', test: 'go test ./...' } };
}

async function cargo({ has }: Project): Promise<Toolchain | null> {
  if (!has('Cargo.toml')) return null;
  const setup = has('Cargo.lock') ? 'cargo fetch --locked' : 'cargo fetch';
  return { name: 'cargo', setup, checks: { test: 'cargo test --workspace' } };
}

async function make({ has, read }: Project): Promise<Toolchain | null> {
  const file = ['GNUmakefile', 'makefile', 'Makefile'].find(has);
  if (!file) return null;
  const rules = (await read(file)).match(/^[\w-][\w ./-]*(?=::?(?!:?=))/gm) ?? [];
  const targets = rules.flatMap((rule) => rule.split(' '));
  const test = ['test', 'check'].find((target) => targets.includes(target));
  const checks = { ...(targets.includes('lint') && { lint: 'make lint' }), ...(test && { test: `make ${test}` }) };
  return { name: 'make', setup: null, checks };
}
