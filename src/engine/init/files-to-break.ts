import { posix } from 'node:path';
import type { Policy } from '../../../schemas/config.ts';
import { matching, withFolders } from '../../domain/path-matcher.ts';
import { findProjects } from '../../environment/detect/projects.ts';
import { openRootFolder } from '../../environment/folder.ts';
import type { TreeFile } from '../../git/listings.ts';
import type { Mirror } from '../../git/mirror.ts';
import { isFixture, testPaths } from '../../verify/change-parts.ts';

const PER_LANGUAGE = 3;
const PER_PROJECT = 12;
const COPIES = 8;

const SOURCE =
  /\.(?:[cm]?[jt]sx?|vue|svelte|py|go|rs|java|kt|scala|groovy|clj|[ch](?:pp|xx)?|cc|cs|fs|swift|m|rb|php|pl|pm|lua|exs?|erl|hs|ml|dart|zig|nim|jl|[rR]|tcl|awk|sql|sh|bash)$/;
/** A command that fails without its own script or settings has shown nothing about the code. */
const isTooling = matching([
  '**/.*/**',
  '**/.*',
  '**/{node_modules,vendor,third_party,examples,example,docs,bench,benches,benchmarks}/**',
  '**/*.{config,conf,d}.*',
  '**/{setup.py,noxfile.py,build.rs,mix.exs,build.zig,gulpfile.*,Gruntfile.*}',
  '**/{test,tests,run-tests,run_tests,runtests,check,ci}.*',
]);
const ENTRY_POINT = /^(?:index|lib|main|mod|__init__)$/;

function grouped<T>(items: T[], keyOf: (item: T, index: number) => unknown): T[][] {
  const groups = new Map<unknown, T[]>();
  for (const [index, item] of items.entries()) {
    const key = keyOf(item, index);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push(item);
  }
  return [...groups.values()];
}

function stemOf(path: string): string {
  return posix.parse(path).name;
}

/**
 * A few source files of each project, for one broken copy each. Those come first that a test is most likely to load:
 * the `named` ones, those after which a test file is called, and entry points.
 */
export async function findFilesToBreak(mirror: Mirror, policy: Policy, named: string[]): Promise<string[][]> {
  const { commit, config, commands } = policy;
  const files = await mirror.listFiles(commit);
  const isTest = testPaths(config);
  const words = new Set(
    [{ cwd: '', command: commands.setup ?? '' }, ...commands.checks].flatMap(({ cwd, command }) => {
      const scripts = command.matchAll(/(?:^|[;&|(\n]|\b(?:sh|bash|node|tsx|python3?|ruby|perl|php) )\s*([\w./-]+)/g);
      return [...scripts].map(([, word = '']) => posix.join(cwd, word));
    }),
  );
  const isSource = ({ path, mode, size }: TreeFile): boolean =>
    mode.startsWith('100') &&
    size > 0 &&
    SOURCE.test(path) &&
    !(isTest(path) || isFixture(path) || isTooling(path) || words.has(path));
  const tested = new Set(files.flatMap(({ path }) => (isTest(path) ? stemOf(path).split(/[._]|Tests?$/) : [])));
  const rank = ({ path }: TreeFile): number =>
    [named.includes(path), tested.has(stemOf(path)), ENTRY_POINT.test(stemOf(path)), true].indexOf(true);
  const sources = files.filter(isSource).sort((one, other) => rank(one) - rank(other) || other.size - one.size);

  const projects = await findProjects(await openRootFolder(mirror, commit));
  const folders = new Set([...projects.map(({ folder }) => folder.path), ...commands.checks.map(({ cwd }) => cwd)]);
  const projectOf = ({ path }: TreeFile): string =>
    withFolders(path)
      .filter((folder) => folders.has(folder))
      .sort()
      .at(-1) ?? '';
  const chosen = grouped(sources, projectOf).map((own) => {
    const languages = grouped(own, ({ path }) => posix.extname(path));
    const few = languages.flatMap((all) => all.filter((file, index) => index < PER_LANGUAGE || rank(file) === 0));
    return few.slice(0, PER_PROJECT).map(({ path }) => path);
  });
  // Each copy costs a run of the tests, so in a large monorepo some projects share one.
  return grouped(chosen, (_, index) => index % COPIES).map((shared) => shared.flat());
}
