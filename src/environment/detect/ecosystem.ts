import { quote } from '../../host/quote.ts';
import type { Folder } from '../folder.ts';

/** Folders whose manifests belong to samples, to other people's code or to a project's helpers. */
const NO_PROJECT =
  /(^|\/)([._][^/]*|node_modules|vendor|third[-_]?party|external|deps|(test[-_]?)?(data|fixtures?)|tests?|spec|e2e|examples?|samples?|demos?|templates?|playgrounds?|docs?|documentation|bench(es|marks?)?|fuzz(ing)?)(\/|$)/i;

export interface ProjectCheck {
  /** `build`, `test`, `lint` and the like. */
  kind: string;
  command: string;
  /** For one member of a workspace: its folder and all that concerns it, from the repository's root. */
  member?: { cwd: string; paths: string[] };
}

/** What one ecosystem finds in one folder. Its commands run there. */
export interface Project {
  /** Such as `pnpm`. */
  tool: string;
  setup: string | null;
  checks: ProjectCheck[];
  /** Other folders that it is built from, from the repository's root. */
  dependsOn?: string[];
  /** The folders of a workspace's members, which are no projects of their own. */
  members?: string[];
}

export interface Ecosystem {
  /** The names of the files that mark a project's folder. */
  manifest: RegExp;
  /** The files that show a project inside another to be installed by itself. */
  standalone: string[];
  /** `ci` holds the commands of the repository's CI, and is empty where it has none. */
  detect(folder: Folder, ci: string): Promise<Project | null>;
}

export function mayBeProject(folder: string): boolean {
  return !NO_PROJECT.test(folder);
}

export function isTest(check: ProjectCheck): boolean {
  return check.kind === 'test';
}

/** A shell word, quoted only where it must be, since people read these commands. */
export function word(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : quote(text);
}

/** `start` and all that it leads to, each after what it leads to. */
export function reachable(start: string[], next: (node: string) => string[]): string[] {
  const seen = new Set<string>();
  const visit = (node: string): string[] => {
    if (seen.has(node)) return [];
    seen.add(node);
    return [...next(node).flatMap(visit), node];
  };
  return start.flatMap(visit);
}
