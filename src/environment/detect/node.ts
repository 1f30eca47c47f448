import { posix } from 'node:path';
import picomatch from 'picomatch';
import { z } from 'zod';
import type { Folder } from '../folder.ts';
import { INSTALL_SCRIPTS, type PackageJson, parseAs, parsePackageJson, Texts, table } from '../project-files.ts';
import { type Ecosystem, type Project, type ProjectCheck, reachable } from './ecosystem.ts';

const LOCKS = {
  pnpm: ['pnpm-lock.yaml'],
  yarn: ['yarn.lock'],
  npm: ['package-lock.json', 'npm-shrinkwrap.json'],
  bun: ['bun.lock', 'bun.lockb'],
};
type Manager = keyof typeof LOCKS;
const ALL_LOCKS = Object.values(LOCKS).flat();

/** For each kind of check, the scripts that can serve, best first. */
const SCRIPTS = {
  build: ['build'],
  typecheck: ['typecheck', 'type-check', 'check-types'],
  lint: ['lint'],
  test: ['test', 'test:ci', 'test-ci', 'test:run', 'test:unit', 'tests'],
};
const NEVER_ENDS =
  /--watch(All)?(?![\w-]|[= ]false)|\b(nodemon|vitest (watch|dev)|cypress open)\b|\b(tsc|mocha)\b[^&;]* -w\b/;
const MAY_BUILD = /build|compile|bundle|\btsc\b|\bmake\b|\.sh\b/;
const Packages = table({ packages: Texts });

interface PackageManager {
  name: Manager;
  /** As `packageManager` has it; empty where it has none. */
  version: string;
  /** Yarn 2 or later. */
  berry: boolean;
}

export async function readPackageManager(folder: Folder): Promise<PackageManager> {
  const { packageManager } = parsePackageJson(await folder.read('package.json'));
  const [, named, version = ''] = /^(npm|pnpm|yarn|bun)@([^+]*)/.exec(packageManager) ?? [];
  const locked = Object.entries(LOCKS).find(([, locks]) => folder.has(...locks))?.[0];
  const name = (named ?? locked ?? (folder.has('pnpm-workspace.yaml') ? 'pnpm' : 'npm')) as Manager;
  if (name !== 'yarn') return { name, version, berry: false };
  if (version) return { name, version, berry: !version.startsWith('1.') };
  return { name, version, berry: folder.has('.yarnrc.yml') || /^__metadata:/m.test(await folder.read('yarn.lock')) };
}

function installCommand(folder: Folder, { name, berry }: PackageManager): string {
  const locked = folder.has(...LOCKS[name]);
  if (name === 'npm') return locked ? 'npm ci' : 'npm install --no-package-lock';
  if (berry) return `yarn install ${locked ? '--immutable' : '--no-immutable'}`;
  if (locked) return `${name} install --frozen-lockfile`;
  return `${name} install ${{ pnpm: '--no-frozen-lockfile', yarn: '--no-lockfile', bun: '--no-save' }[name]}`;
}

function dependencies(manifest: PackageJson): Record<string, string> {
  const { peerDependencies, optionalDependencies, devDependencies, dependencies } = manifest;
  return { ...peerDependencies, ...optionalDependencies, ...devDependencies, ...dependencies };
}

function linkedFolders(folder: Folder, manifest: PackageJson): string[] {
  const links = Object.values(dependencies(manifest)).flatMap(
    (spec) => /^(?:file|link|portal):(.+)/.exec(spec)?.[1] ?? [],
  );
  return links.map((link) => folder.resolve(link));
}

/** The scripts that a command calls, as in `npm run lint` or `run-s build test:*`. */
function calledBy(command: string, scripts: Record<string, string>): string[] {
  const calls = command.match(/\b(npm|pnpm|yarn|bun|nr|run-[sp]|turbo|nx|lerna|concurrently)\b[^&;|\n]*/g) ?? [];
  const words = calls.flatMap((call) => call.split(/[\s"']+/)).map((one) => one.replace(/^p?npm:/, ''));
  const isCalled = (name: string): boolean =>
    words.some((one) => one === name || (/\w\*$/.test(one.replace(':', '')) && name.startsWith(one.slice(0, -1))));
  return Object.keys(scripts).filter(isCalled);
}

/** A member of a workspace may be built by a script of the root, which its own scripts do not show. */
function scriptChecks({ scripts }: PackageJson, manager: Manager, ci: string, isMember = false): ProjectCheck[] {
  const called = (names: string[]): string[] => reachable(names, (name) => calledBy(scripts[name] ?? '', scripts));
  const inCi = called(calledBy(ci, scripts));
  const usable = (name: string): boolean =>
    /^(?!.*no test specified).*\S/s.test(scripts[name] ?? '') &&
    !called([name]).some((one) => NEVER_ENDS.test(scripts[one] ?? ''));
  return Object.entries(SCRIPTS).flatMap(([kind, names]) => {
    const candidates = names.filter(usable);
    const required = kind === 'test' || inCi.length === 0 || (kind === 'build' && (isMember || MAY_BUILD.test(ci)));
    // A linter that the CI does not run is one that nobody keeps green, and such a build can break the tests.
    const script = candidates.find((name) => inCi.includes(name)) ?? (required ? candidates[0] : undefined);
    if (!script) return [];
    // `bun test` is Bun's own runner, not the script.
    return [{ kind, command: script === 'test' && manager !== 'bun' ? `${manager} test` : `${manager} run ${script}` }];
  });
}

async function readMembers(root: Folder, manifest: PackageJson): Promise<Map<string, PackageJson>> {
  const globs = [
    ...parseAs('yaml', Packages, await root.read('pnpm-workspace.yaml')).packages,
    ...z.union([z.array(z.string()), Packages.transform(({ packages }) => packages)]).parse(manifest.workspaces),
  ].map((glob) => glob.replace(/^(!?)\.\/|\/$/g, '$1'));
  const ignore = globs.filter((glob) => /^!./.test(glob)).map((glob) => glob.slice(1));
  const isMember = picomatch(
    globs.filter((glob) => /^[^!]/.test(glob)),
    { ignore },
  );
  const members = new Map<string, PackageJson>();
  for (const path of root.find(/\/package\.json$/).filter((one) => isMember(posix.dirname(one)))) {
    members.set(root.resolve(posix.dirname(path)), parsePackageJson(await root.read(path)));
  }
  return members;
}

/** Each member's own checks, dependencies first. */
function memberChecks(root: Folder, members: Map<string, PackageJson>, manager: Manager, ci: string): ProjectCheck[] {
  const byName = new Map([...members].map(([path, { name }]) => [name, path]));
  const uses = (path: string): string[] => {
    const manifest = members.get(path);
    return Object.keys(manifest ? dependencies(manifest) : {}).flatMap((name) => byName.get(name) ?? []);
  };
  const needs = new Map([...members.keys()].map((path) => [path, reachable([path], uses)]));
  // The files beside the root's manifest configure every member.
  const shared = root.find(/^[^/]+(?<!\.md)$/).map((file) => root.resolve(file));
  return reachable([...members.keys()], uses).flatMap((cwd) => {
    const manifest = members.get(cwd);
    return (manifest ? scriptChecks(manifest, manager, ci, true) : []).map((check) => {
      // A member is also built whenever one that uses it is checked.
      const folders =
        check.kind === 'build' ? [...needs.values()].filter((all) => all.includes(cwd)).flat() : needs.get(cwd);
      return { ...check, member: { cwd, paths: [...new Set(folders), ...shared] } };
    });
  });
}

export const node: Ecosystem = {
  manifest: /^package\.json$/,
  standalone: ALL_LOCKS,
  async detect(folder: Folder, ci: string): Promise<Project> {
    const manifest = parsePackageJson(await folder.read('package.json'));
    const manager = await readPackageManager(folder);
    const members = await readMembers(folder, manifest);
    const own = scriptChecks(manifest, manager.name, ci);
    if (manager.name === 'bun' && !manifest.scripts.test && members.size === 0) {
      const unscripted = !own.some(({ kind }) => kind === 'test') && folder.find(/\.(test|spec)\.[jt]sx?$/).length > 0;
      if (unscripted) own.push({ kind: 'test', command: 'bun test' });
    }
    // A script at the root speaks for the whole workspace.
    const others = memberChecks(folder, members, manager.name, ci).filter(({ kind }) =>
      own.every((check) => check.kind !== kind),
    );
    const needsInstall =
      Object.keys(dependencies(manifest)).length > 0 ||
      INSTALL_SCRIPTS.some((script) => script in manifest.scripts) ||
      folder.has(...ALL_LOCKS) ||
      members.size > 0;
    return {
      tool: manager.name,
      setup: needsInstall ? installCommand(folder, manager) : null,
      checks: [...own, ...others],
      dependsOn: linkedFolders(folder, manifest),
      members: [...members.keys()],
    };
  },
};
