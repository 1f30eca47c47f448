import { posix } from 'node:path';
import { Check, type Commands, type Config } from '../../schemas/config.ts';
import { cleanPath, isInside } from '../domain/path-matcher.ts';
import type { Mirror } from '../git/mirror.ts';
import { reachable, word } from './detect/ecosystem.ts';
import { type FoundProject, findProjects } from './detect/projects.ts';
import { readDevcontainer } from './devcontainer.ts';
import { openRootFolder } from './folder.ts';

/** The configured commands, and where the configuration is silent, those that the commit's projects suggest. */
export async function detectCommands(mirror: Mirror, commit: string, config: Config): Promise<Commands> {
  const commands = await fromProjects(mirror, commit, config);
  if (config.image !== 'devcontainer') return commands;
  const { devcontainer, creation } = await readDevcontainer(mirror, commit, config);
  return { ...commands, devcontainer, setup: [...creation, commands.setup ?? []].flat().join(' && ') || null };
}

async function fromProjects(mirror: Mirror, commit: string, config: Config): Promise<Commands> {
  const configured = config.checks && configuredChecks(config.checks);
  if (config.setup && configured) return { setup: config.setup, checks: configured, detected: [] };

  const found = await findProjects(await openRootFolder(mirror, commit));
  const projects = configured ? usedBy(configured, found) : checked(found);
  const installed = config.setup ? [] : projects.filter((project) => project.setup);
  const tools = projects.filter((project) => installed.includes(project) || (!configured && project.checks.length > 0));
  const setups = installed.map(({ folder, setup }) =>
    folder.path ? `(cd ${word(`./${folder.path}`)} && ${setup})` : setup,
  );
  return {
    setup: config.setup ?? (setups.join(' && ') || null),
    checks: configured ?? detectedChecks(projects),
    detected: [...new Set(tools.map((project) => project.tool))],
  };
}

function configuredChecks(checks: NonNullable<Config['checks']>): Check[] {
  return Object.entries(checks).map(([name, check]) => {
    if (typeof check === 'string') return Check.parse({ name, command: check });
    return Check.parse({ ...check, name, command: check.run, cwd: cleanPath(check.cwd ?? '').replace(/^\.$/, '') });
  });
}

/** Those at the root and those that a check names; all, where that leaves none. */
function usedBy(checks: Check[], projects: FoundProject[]): FoundProject[] {
  const used = projects.filter(({ folder: { path } }) =>
    [...checks.flatMap(({ cwd, command }) => [cwd, command]), ''].some((text) => text.includes(path)),
  );
  return used.some((project) => project.setup) ? used : projects;
}

/** A manifest that nothing checks or builds on holds only tooling, whose installation could fail for no gain. */
function checked(projects: FoundProject[]): FoundProject[] {
  const own = projects.filter((project) => project.checks.length > 0);
  const supports = ({ folder, ecosystem }: FoundProject): boolean =>
    own.some((one) => one.ecosystem === ecosystem && (!folder.path || one.dependsOn?.includes(folder.path)));
  return own.length > 0 ? projects.filter((project) => own.includes(project) || supports(project)) : projects;
}

function detectedChecks(projects: FoundProject[]): Check[] {
  const uses = (path: string): string[] =>
    projects.filter(({ folder }) => folder.path === path).flatMap(({ dependsOn = [] }) => dependsOn);
  const folders = projects.map(({ folder }) => folder.path);
  const order = reachable(folders, uses);
  const names = new Set<string>();
  const checks = projects
    .toSorted((one, other) => order.indexOf(one.folder.path) - order.indexOf(other.folder.path))
    .flatMap(({ folder, tool, checks }) =>
      checks.map(({ kind, command, member }) => {
        // A project is also built whenever one that uses it is checked.
        const users = kind === 'build' ? folders.filter((path) => reachable([path], uses).includes(folder.path)) : [];
        const concerns = member?.paths ?? reachable([folder.path, ...users], uses);
        const cwd = member?.cwd ?? folder.path;
        const short = cwd ? `${kind}-${posix.basename(cwd)}` : kind;
        const long = cwd ? `${kind}-${cwd.replaceAll('/', '-')}` : kind;
        const name = [short, long, `${long}-${tool}`].find((one) => !names.has(one)) ?? `${long}-${names.size}`;
        names.add(name);
        const paths = concerns.includes('') ? [] : concerns.filter(isInside).sort();
        return { kind, check: Check.parse({ name, command, cwd, paths }) };
      }),
    );
  const rank = (kind: string): number => (kind === 'build' ? 0 : kind === 'test' ? 2 : 1);
  return checks.sort((one, other) => rank(one.kind) - rank(other.kind)).map(({ check }) => check);
}
