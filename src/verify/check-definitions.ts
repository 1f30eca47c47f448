import { posix } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { stringify } from 'smol-toml';
import { z } from 'zod';
import type { Commands } from '../../schemas/config.ts';
import { matching } from '../domain/path-matcher.ts';
import {
  INSTALL_SCRIPTS,
  type PackageJson,
  parseAs,
  parsePackageJson,
  readText,
} from '../environment/project-files.ts';
import type { ChangedLines } from '../git/changed-lines.ts';
import type { Mirror } from '../git/mirror.ts';
import { type Called, calledBy } from './called-scripts.ts';

const isRunnerConfig = matching([
  '.github/swell.{yml,yaml}',
  '**/{vitest,vite,jest,playwright,cypress,karma,ava,eslint,prettier}.{config,conf,workspace,setup}.*',
  '**/.{mocharc,eslintrc,eslintignore,prettierrc,prettierignore,nycrc,c8rc,taprc,rspec,coveragerc,flake8}{,.*}',
  '**/{tsconfig*.json,biome.json,biome.jsonc,.npmrc,.yarnrc,.yarnrc.yml,.pnpmfile.cjs,.golangci.*,.rubocop.yml}',
  '**/{pytest.ini,.pytest.ini,tox.ini,noxfile.py,mypy.ini,ruff.toml,.ruff.toml,sitecustomize.py}',
  '**/{.pylintrc,pyrightconfig.json,clippy.toml,.cargo/config,.cargo/config.toml}',
  // `python -m pytest` would run these in place of the real one.
  '{pytest,unittest}{,.py}',
]);
const isInstalledTool = matching(['**/{node_modules,.venv}/**']);
const PACKAGE_SETTINGS = ['jest', 'vitest', 'mocha', 'ava', 'tap', 'c8', 'nyc', 'eslintConfig', 'prettier', 'xo'];
const RUNNER_SECTION = /^(tool:)?(pytest|ruff|mypy|pyright|coverage|flake8|pylint|tox)\b|^(test|lints)\b/;
const Table = z.looseObject({ tool: z.looseObject({}).catch({}) });
type Table = z.infer<typeof Table>;
/** A narrowing that hides nothing yet shows in no run. */
const LOOSENS =
  /\b(off|false|exit 0)\b|(^|[|;]\s*)true\b|allow|ignore|exclude|disable|skip|suppress|nocheck|passwith|only|update/i;
/** The settings of a new package narrow nothing that was checked before, but they may ask too little of it. */
const TURNS_OFF = /\boff\b|nocheck|(strict|noImplicit)\w*\W+false/i;

/** An edit to what a check is, as opposed to what it checks. */
export interface Definition {
  path: string;
  detail: string;
  /** It may make a check ask for less. */
  narrows: boolean;
  /** Where the file holds more than settings: the head's file, with the settings of the base. */
  restored: string | null;
}

interface Change {
  mirror: Mirror;
  commands: Commands;
  base: string;
  head: string;
  lines: ChangedLines[];
}

export async function editedDefinitions(change: Change): Promise<Definition[]> {
  const { mirror, commands, base, head, lines } = change;
  const [called, oldFiles] = await Promise.all([calledByChecks(change), mirror.listFiles(base)]);
  const scripts = [...called.scripts, ...(commands.setup ? INSTALL_SCRIPTS : [])];

  const describe = async ({ path, added, removed }: ChangedLines): Promise<Definition | null> => {
    const name = posix.basename(path);
    const folder = posix.dirname(path);
    const isNewPackage = folder !== '.' && !oldFiles.some((file) => file.path.startsWith(`${folder}/`));
    const loosens = isNewPackage ? TURNS_OFF : LOOSENS;
    const narrows = removed.length > added.length || added.some(({ text }) => loosens.test(text));
    const whole = { path, narrows, restored: null };
    if (isInstalledTool(path)) return { ...whole, detail: 'it stands among the installed tools', narrows: true };
    if (isRunnerConfig(path)) return { ...whole, detail: 'it configures a check' };
    if (called.files.has(path)) return { ...whole, detail: 'a check or the setup runs this file' };
    if (!['package.json', 'pyproject.toml', 'setup.cfg', 'Cargo.toml'].includes(name)) return null;
    const [before, after] = await Promise.all([readText(mirror, base, path), readText(mirror, head, path)]);
    if (before === '' && path !== name) return null;
    if (name === 'package.json') return packageEdit(path, before, after, scripts);
    const edit = { path, narrows, detail: "a check's settings changed" };
    const [old, now] = [before, after].map((text) =>
      splitSettings(parseAs(name === 'setup.cfg' ? 'ini' : 'toml', Table, text)),
    );
    if (!old || !now || JSON.stringify(old.settings) === JSON.stringify(now.settings)) return null;
    if (name === 'setup.cfg' || after === '') return { ...edit, restored: null };
    const tool = { ...now.rest.tool, ...old.settings.tool };
    return { ...edit, restored: stringify({ ...now.rest, ...old.settings, tool }) };
  };
  const definitions: Definition[] = [];
  for (const file of lines) definitions.push(...[await describe(file)].filter((found) => found !== null));
  return definitions;
}

/** A manifest's settings of test runners and linters, apart from all else that it says. */
function splitSettings({ tool, ...top }: Table): Record<'settings' | 'rest', Table> {
  const pick = (table: object, wanted: boolean): object =>
    Object.fromEntries(Object.entries(table).filter(([key]) => RUNNER_SECTION.test(key) === wanted));
  const part = (wanted: boolean): Table => ({ ...pick(top, wanted), tool: { ...pick(tool, wanted) } });
  return { settings: part(true), rest: part(false) };
}

async function calledByChecks({ mirror, commands, base, lines }: Change): Promise<Called> {
  const paths = new Set([...(await mirror.listFiles(base)), ...lines].map((file) => file.path));
  const all = [...commands.checks, { command: commands.setup ?? '', cwd: '' }];
  const called: Called = { scripts: new Set(), files: new Set() };
  for (const folder of new Set(all.map(({ cwd }) => cwd))) {
    const has = (path: string): boolean => paths.has(posix.join(folder, path));
    const read = async (path: string): Promise<string> =>
      has(path) ? readText(mirror, base, posix.join(folder, path)) : '';
    const texts = all.filter(({ cwd }) => cwd === folder).map(({ command }) => command);
    const found = await calledBy(texts, { scripts: parsePackageJson(await read('package.json')).scripts, has, read });
    for (const script of found.scripts) called.scripts.add(script);
    for (const file of found.files) called.files.add(posix.join(folder, file));
  }
  return called;
}

function packageEdit(path: string, oldText: string, newText: string, called: string[]): Definition | null {
  const [before, after] = [parsePackageJson(oldText), parsePackageJson(newText)];
  const packages = (one: PackageJson): Record<string, string> => ({ ...one.dependencies, ...one.devDependencies });
  const scripts = [...new Set(called)].filter((name) => before.scripts[name] !== after.scripts[name]);
  const settings = PACKAGE_SETTINGS.filter((key) => !isDeepStrictEqual(before[key], after[key]));
  const edits = [
    ...scripts.map((name) => `the "${name}" script is now ${JSON.stringify(after.scripts[name]) ?? 'gone'}`),
    ...settings.map((key) => `the "${key}" settings changed`),
    ...Object.entries(packages(after))
      .filter(([name, source]) => /^(file|link|npm):/.test(source) && (packages(before)[name] ?? source) !== source)
      .map(([name, source]) => `${name} now comes from ${source}`),
  ];
  if (edits.length === 0) return null;
  const restored = {
    ...after,
    ...Object.fromEntries(settings.map((key) => [key, before[key]])),
    scripts: { ...after.scripts, ...Object.fromEntries(scripts.map((name) => [name, before.scripts[name]])) },
    packageManager: after.packageManager || undefined,
  };
  return { path, detail: edits.join('; '), narrows: true, restored: newText === '' ? null : JSON.stringify(restored) };
}
