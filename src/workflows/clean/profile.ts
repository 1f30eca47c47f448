import type { Issue } from '../../../schemas/issue.ts';
import type { Profile } from '../../../schemas/workflows.ts';
import { isArtefact } from '../shared/commit-tree.ts';

export const DAY_MS = 24 * 3600 * 1000;
/** How far back the history is read. */
export const RECENT_DAYS = 30;
const BUSY_MODULES = 5;

interface RecentCommit {
  at: number;
  paths: string[];
}

export interface BranchFacts {
  name: string;
  at: number;
  merged: boolean;
  /** The issue that Swell made it for. */
  issue: Pick<Issue, 'state' | 'pull'> | null;
}

/** The first two folders of a path; the empty string for a file at the root. */
export function moduleOf(path: string): string {
  return path.split('/').slice(0, -1).slice(0, 2).join('/');
}

function busyModules(commits: RecentCommit[]): Profile['busyModules'] {
  const counts = new Map<string, number>();
  for (const { paths } of commits) {
    for (const module of new Set(paths.filter((path) => !isArtefact(path)).map(moduleOf))) {
      if (module !== '') counts.set(module, (counts.get(module) ?? 0) + 1);
    }
  }
  return [...counts]
    .map(([path, commits]) => ({ path, commits }))
    .sort((one, other) => other.commits - one.commits || (one.path < other.path ? -1 : 1))
    .slice(0, BUSY_MODULES);
}

export function profileOf(commits: RecentCommit[], branches: BranchFacts[], now: number): Profile {
  const isStale = ({ at }: BranchFacts): boolean => now - at > RECENT_DAYS * DAY_MS;
  const isLeftover = (branch: BranchFacts): boolean => {
    const { name, issue, merged } = branch;
    if (!(issue || name.startsWith('swell/')) || issue?.pull?.state === 'open') return false;
    if (issue?.pull || issue?.state === 'cancelled') return true;
    // A local run's branch is its result, and waits for someone to merge it.
    return (!issue || issue.state === 'completed') && (merged || isStale(branch));
  };
  const names = (test: (branch: BranchFacts) => boolean): string[] => branches.filter(test).map(({ name }) => name);
  return {
    busyModules: busyModules(commits),
    activeBranches: names((branch) => !isLeftover(branch) && !isStale(branch)),
    staleBranches: names((branch) => !isLeftover(branch) && isStale(branch)),
    leftoverBranches: names(isLeftover),
  };
}

/** The days since each path was last changed. A path that is absent is older than the history that was read. */
export function agesOf(commits: RecentCommit[], now: number): Map<string, number> {
  const ages = new Map<string, number>();
  for (const { at, paths } of commits) {
    for (const path of paths) ages.set(path, Math.min(ages.get(path) ?? Infinity, (now - at) / DAY_MS));
  }
  return ages;
}
