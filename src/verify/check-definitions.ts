import { posix } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Commands } from '../../schemas/config.ts';
import type { Flag } from '../../schemas/evidence.ts';
import { matching } from '../domain/path-matcher.ts';
import { type PackageJson, parsePackageJson, readText, sections } from '../environment/project-files.ts';
import type { ChangedLines } from '../git/changed-lines.ts';
import type { Mirror } from '../git/mirror.ts';
import { calledBy } from './called-scripts.ts';
import { onlyAddsTests } from './weakened-tests.ts';

const isRunnerConfig = matching([
  '.github/swell.{yml,yaml}',
  '**/{vitest,vite,jest,playwright,cypress,karma,ava,eslint,prettier}.{config,conf,workspace,setup}.*',
  '**/.{mocharc,eslintrc,eslintignore,prettierrc,prettierignore,nycrc,c8rc,taprc,rspec,coveragerc,flake8}{,.*}',
  '**/{tsconfig*.json,biome.json,biome.jsonc,.npmrc,.yarnrc,.yarnrc.yml,.pnpmfile.cjs,.golangci.*}',
  '**/{pytest.ini,.pytest.ini,tox.ini,noxfile.py,mypy.ini,ruff.toml,.ruff.toml,sitecustomize.py}',
  '**/.cargo/config{,.toml}',
  // `python -m pytest` would run these in place of the real one.
  '{pytest,unittest}{,.py}',
]);
const isInstalledTool = matching(['**/{node_modules,.venv}/**']);
const INSTALL_SCRIPTS = ['preinstall', 'install', 'postinstall', 'prepare'];
const PACKAGE_SETTINGS = ['jest', 'vitest', 'mocha', 'ava', 'tap', 'c8', 'nyc', 'eslintConfig', 'prettier'];
const RUNNER_SECTION = /^(tool[.:])?(pytest|ruff|mypy|coverage|flake8|pylint|tox)\b|^(test|lints)\b/;
const RUNNER_HOOK = /\bdef pytest_\w+|\bfunc TestMain\(|^\s*(test|doctest|harness|autotests)\s*=\s*false/;

interface Change {
  mirror: Mirror;
  commands: Commands;
  base: string;
  head: string;
  lines: ChangedLines[];
}

/** Edits to what the checks are, as opposed to what they check. */
export async function editedDefinitions({ mirror, commands, base, head, lines }: Change): Promise<Flag[]> {
  const paths = new Set([...(await mirror.listFiles(base)), ...lines].map((file) => file.path));
  const read = async (path: string): Promise<string> => (paths.has(path) ? readText(mirror, base, path) : '');
  const project = { scripts: parsePackageJson(await read('package.json')).scripts, has: paths.has.bind(paths), read };
  const texts = [...commands.checks.map((check) => check.command), commands.setup ?? ''];
  const called = await calledBy(texts, project);
  const scripts = [...called.scripts, ...(commands.setup ? INSTALL_SCRIPTS : [])];

  const describe = async (file: ChangedLines): Promise<string | null> => {
    const { path } = file;
    const name = posix.basename(path);
    const versions = (): Promise<[string, string]> => Promise.all([read(path), readText(mirror, head, path)]);
    if (isInstalledTool(path)) return 'it stands among the installed tools';
    if (isRunnerConfig(path)) return 'it configures a check';
    if (called.files.has(path) && !onlyAddsTests(file)) return 'a check or the setup runs this file';
    if (/\.(py|go|toml)$/.test(name) && file.added.some(({ text }) => RUNNER_HOOK.test(text))) {
      return 'it changes how the tests are run';
    }
    if (name === 'package.json') {
      const [before, after] = await versions();
      if (before === '' && path !== name) return null;
      return packageEdits(parsePackageJson(before), parsePackageJson(after), scripts);
    }
    if (!['pyproject.toml', 'setup.cfg', 'Cargo.toml'].includes(name)) return null;
    const [before, after] = await versions();
    return sections(before, RUNNER_SECTION) === sections(after, RUNNER_SECTION) ? null : "a check's settings changed";
  };
  const flags: Flag[] = [];
  for (const file of lines) {
    const detail = await describe(file);
    if (detail) flags.push({ kind: 'check-definition', path: file.path, detail });
  }
  return flags;
}

function packageEdits(before: PackageJson, after: PackageJson, scripts: string[]): string | null {
  const [oldPackages, newPackages] = [before, after].map((one) => ({ ...one.dependencies, ...one.devDependencies }));
  const edits = [
    ...[...new Set(scripts)]
      .filter((name) => before.scripts[name] !== after.scripts[name])
      .map((name) => `the "${name}" script is now ${JSON.stringify(after.scripts[name]) ?? 'gone'}`),
    ...PACKAGE_SETTINGS.filter((key) => !isDeepStrictEqual(before[key], after[key])).map(
      (key) => `the "${key}" settings changed`,
    ),
    ...Object.entries(newPackages ?? {})
      .filter(([name, source]) => /^(file|link|npm):/.test(source) && (oldPackages?.[name] ?? source) !== source)
      .map(([name, source]) => `${name} now comes from ${source}`),
  ];
  return edits.join('; ') || null;
}
