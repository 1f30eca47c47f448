import { posix } from 'node:path';
import semver from 'semver';
import { z } from 'zod';
import type { Commands } from '../../../schemas/config.ts';
import { readPackageManager } from '../detect/node.ts';
import { readPythonInstaller } from '../detect/python.ts';
import type { Folder } from '../folder.ts';
import { parseAs, parsePackageJson, recordOf, Text, table } from '../project-files.ts';

/** In the order in which they are provided: a package manager before the Node that it needs. */
export const TOOLS = [
  'pnpm',
  'yarn',
  'bun',
  'npm',
  'node',
  'python',
  'uv',
  'poetry',
  'go',
  'rust',
  'java',
  'maven',
  'ruby',
] as const;
export type Tool = (typeof TOOLS)[number];

export interface Wanted {
  tool: Tool;
  /** As the repository spells it; empty where it names no version. */
  version: string;
  /** The file that asks for it. */
  source: string;
  /** Semver ranges: what is wanted, then what may stand in, best first. Empty for a version that cannot be read. */
  ranges: string[];
}

const VERSION_FILES: [string, Tool][] = [
  ['.nvmrc', 'node'],
  ['.node-version', 'node'],
  ['.python-version', 'python'],
  ['.ruby-version', 'ruby'],
  ['.java-version', 'java'],
];
const ASDF_NAMES: Record<string, string> = { nodejs: 'node', golang: 'go' };
const NODE_LTS = [
  'argon',
  'boron',
  'carbon',
  'dubnium',
  'erbium',
  'fermium',
  'gallium',
  'hydrogen',
  'iron',
  'jod',
  'krypton',
];
/** What is fetched when a command uses a tool and nothing names its version. */
const DEFAULTS = { pnpm: '9 || 10', yarn: '1', bun: '1', uv: '*', poetry: '*' };

const RustToolchain = z.object({ toolchain: table({ channel: Text }) });
const PyProject = z.object({
  project: table({ 'requires-python': Text }),
  tool: table({ uv: table({ 'required-version': Text }), poetry: table({ dependencies: recordOf(Text) }) }),
});

/** A pinned version, for which the nearest release can stand in. */
function pinned(tool: Tool, version: string, source: string): Wanted {
  const lts = tool === 'node' ? /^lts\/?(.*)/i.exec(version)?.[1]?.toLowerCase() : undefined;
  // Node's long-term lines are the even ones from 4 on. One that is not named here is taken for the last known.
  const line =
    lts === undefined ? '' : `${4 + 2 * (NODE_LTS.includes(lts) ? NODE_LTS.indexOf(lts) : NODE_LTS.length - 1)}`;
  const digits = line || /^(?:[a-z]+-|v)?(\d+(?:\.\d+){0,2}(?:-(?:rc|beta|alpha)\.\d+)?)/.exec(version)?.[1];
  if (!digits) return { tool, version, source, ranges: /^(node|stable|latest|system)$/.test(version) ? ['*'] : [] };
  const [major = '', minor] = digits.split('.');
  const near = minor && ['python', 'ruby', 'go', 'rust', 'uv'].includes(tool) ? `${major}.${minor}` : major;
  return { tool, version, source, ranges: [...new Set([digits, near])] };
}

function ranged(tool: Tool, range: string, source: string, version = range): Wanted[] {
  return range && semver.validRange(range) ? [{ tool, version, source, ranges: [range] }] : [];
}

/** PEP 440's and Poetry's specifiers as a semver range. An exclusion has no counterpart, and is dropped. */
function fromPythonSpecifier(specifier: string): string {
  const clauses = specifier.split(',').map((clause) => clause.replaceAll(' ', ''));
  return clauses
    .filter((clause) => !clause.startsWith('!='))
    .map((clause) =>
      clause
        .replace(/^~=(?=\d+\.\d+$)/, '^')
        .replace(/^~=/, '~')
        .replace(/^==+/, '')
        .replace(/^>(?=\d)/, '>='),
    )
    .join(' ');
}

function lines(text: string): string[] {
  return text.split('\n').flatMap((line) => line.replace(/#.*/, '').trim() || []);
}

async function versionFiles(folder: Folder): Promise<Wanted[]> {
  const found: Wanted[] = [];
  for (const [file, tool] of VERSION_FILES) {
    const [version] = lines(await folder.read(file));
    if (version) found.push(pinned(tool, version, folder.resolve(file)));
  }
  for (const file of ['rust-toolchain', 'rust-toolchain.toml']) {
    const text = await folder.read(file);
    const channel = parseAs('toml', RustToolchain, text).toolchain.channel || /^[\w.-]+$/.exec(text.trim())?.[0];
    if (channel) found.push(pinned('rust', channel, folder.resolve(file)));
  }
  for (const [name = '', version] of lines(await folder.read('.tool-versions')).map((line) => line.split(/\s+/))) {
    const tool = TOOLS.find((known) => known === name || known === ASDF_NAMES[name]);
    if (tool && version) found.push(pinned(tool, version, folder.resolve('.tool-versions')));
  }
  const wrapper = '.mvn/wrapper/maven-wrapper.properties';
  const maven = /^distributionUrl.*apache-maven-([\w.-]+)-bin/m.exec(await folder.read(wrapper))?.[1];
  return maven ? [...found, { ...pinned('maven', maven, folder.resolve(wrapper)), ranges: [maven] }] : found;
}

/** Each pnpm refuses, or rewrites, the lock files of others. */
async function pnpmRange(folder: Folder): Promise<string> {
  const format = /^lockfileVersion: ['"]?(\d+)/m.exec(await folder.read('pnpm-lock.yaml'))?.[1];
  if (format === '5' || format === '6') return format === '5' ? '7' : '8';
  // From 10 on, only the dependencies that are named may build, and settings may be in the workspace's file.
  const settings = await folder.read('pnpm-workspace.yaml');
  const newer =
    /^(?!packages|catalogs?:)\w+:/m.test(settings) || /BuiltDependencies/.test(await folder.read('package.json'));
  return newer ? '10' : '9';
}

async function nodeTools(folder: Folder): Promise<Wanted[]> {
  const source = folder.resolve('package.json');
  const { engines, volta } = parsePackageJson(await folder.read('package.json'));
  const { name, version, berry } = await readPackageManager(folder);
  const runtime = volta.node ? [pinned('node', volta.node, source)] : ranged('node', engines.node ?? '', source);
  if (version) return [...runtime, pinned(name, version, source)];
  if (name === 'npm') return runtime;
  if (engines[name]) return [...runtime, ...ranged(name, engines[name], source)];
  const format = berry ? Number(/^__metadata:\s+version: (\d+)/m.exec(await folder.read('yarn.lock'))?.[1] ?? 8) : 0;
  const range = name === 'pnpm' ? await pnpmRange(folder) : berry ? `${format < 8 ? 3 : 4}` : '1';
  return [...runtime, ...ranged(name, range, source, '')];
}

async function pythonTools(folder: Folder): Promise<Wanted[]> {
  const source = folder.resolve('pyproject.toml');
  const { project, tool } = parseAs('toml', PyProject, await folder.read('pyproject.toml'));
  const required = project['requires-python'] || (tool.poetry.dependencies.python ?? '');
  const runtime = ranged('python', fromPythonSpecifier(required), source, required);
  const installer = await readPythonInstaller(folder);
  if (installer === 'pip') return runtime;
  const named = installer === 'uv' ? tool.uv['required-version'] : '';
  // Poetry's major versions hash the manifest differently, and the lock file says which one wrote it.
  const writer = /generated by Poetry (\d+)/.exec(await folder.read('poetry.lock'))?.[1];
  const range = (installer === 'uv' ? fromPythonSpecifier(named) : writer) || '*';
  return [...runtime, ...ranged(installer, range, source, named)];
}

/** The root, and the folders that the commands work in, with those above them. */
function workingFolders(root: Folder, { setup, checks }: Commands, also: string[]): Folder[] {
  const text = [setup, ...checks.map((check) => check.command)].join('\n');
  const entered = [...text.matchAll(/\bcd ['"]?([^'"\s;&|)]+)/g)].map(([, path = '']) => path);
  const paths = [...also, ...entered, ...checks.map((check) => check.cwd)].filter((path) => !/^\/|\.\./.test(path));
  const all = ['', ...paths].flatMap((path) => root.at(posix.normalize(path)).upwards().reverse());
  return [...new Map(all.map((folder) => [folder.path, folder])).values()];
}

/** What the commit asks for. For one tool, the first entry decides: the outermost folder's, and a pin before a range. */
export async function readWantedTools(root: Folder, commands: Commands, folders: string[]): Promise<Wanted[]> {
  const pins: Wanted[] = [];
  const others: Wanted[] = [];
  for (const folder of workingFolders(root, commands, folders)) {
    pins.push(...(await versionFiles(folder)));
    const member = folder
      .upwards()
      .slice(1)
      .some((above) => above.has('package.json'));
    const locked = folder.has('package-lock.json', 'pnpm-lock.yaml', 'yarn.lock', 'bun.lock', 'bun.lockb');
    if (folder.has('package.json') && (locked || !member)) others.push(...(await nodeTools(folder)));
    if (folder.has('pyproject.toml', 'uv.lock', 'poetry.lock')) others.push(...(await pythonTools(folder)));
  }
  const { scripts } = parsePackageJson(await root.read('package.json'));
  const texts = [commands.setup, ...commands.checks.map((check) => check.command), scripts.build, scripts.test];
  const used = Object.entries(DEFAULTS).filter(([tool]) =>
    new RegExp(`(^|[\\s;&|(])${tool}x?(\\s|$)`).test(texts.join('\n')),
  );
  return [...pins, ...others, ...used.flatMap(([tool, range]) => ranged(tool as Tool, range, 'a command', ''))];
}
