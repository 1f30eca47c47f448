import type { Level, PlannedFile } from '../../../schemas/plan.ts';
import type { Conflict } from '../../../schemas/queue.ts';
import { filePattern, type PathPattern, pathPattern, patternsOverlap, plainRoot } from '../paths.ts';
import { append } from './ordered-groups.ts';
import type { QueueEntry } from './queue-entry.ts';

/** Something that issues can collide on. There is one object for each, so it serves as a key. */
export interface Resource {
  kind: Exclude<Conflict['kind'], 'architecture'>;
  name: string;
  /** How many claims name it, or a path within it. Most have one, and need no bookkeeping. */
  claimants: number;
  /** No scope names it, so brackets in it are plain text. */
  isFile: boolean;
  /** The folders and globs of other claims that take in this path. */
  within: Resource[];
}

export interface Claim {
  resource: Resource;
  /** Null for a scope, and for anything but a path. */
  action: PlannedFile['action'] | null;
  /** Of a package; empty where the plan names none. */
  version: string;
}

export interface Clash {
  kind: Conflict['kind'];
  severity: Level;
  reason: string;
}

function patternOf({ name, isFile }: Resource): PathPattern {
  return isFile ? filePattern(name) : pathPattern(name);
}

/** A path is compared only with those that are rooted in a folder above it. */
function nestPaths(paths: Resource[]): void {
  const rootedAt = new Map<string, Resource[]>();
  for (const path of paths) append(rootedAt, plainRoot(path.name, path.isFile), path);
  // Only the few that lie above others keep their pattern.
  const widerPatterns = new Map<Resource, PathPattern>();
  const nest = (path: Resource, candidates: Resource[]): void => {
    let pattern: PathPattern | undefined;
    for (const wider of candidates) {
      if (wider === path) continue;
      const widerPattern = widerPatterns.get(wider) ?? patternOf(wider);
      widerPatterns.set(wider, widerPattern);
      pattern ??= patternOf(path);
      if (patternsOverlap(widerPattern, pattern)) path.within = path.within.concat(wider);
    }
  };
  for (const [root, rooted] of rootedAt) {
    const candidates = [...rooted];
    for (let folder = root; folder !== ''; ) {
      folder = folder.slice(0, Math.max(0, folder.lastIndexOf('/')));
      candidates.push(...(rootedAt.get(folder) ?? []));
    }
    for (const path of rooted) nest(path, candidates);
  }
}

/** What each issue lays claim to. */
export function claimsOf(entries: readonly QueueEntry[]): Map<QueueEntry, Claim[]> {
  const resources: Record<Resource['kind'], Map<string, Resource>> = {
    file: new Map(),
    api: new Map(),
    model: new Map(),
    dependency: new Map(),
  };
  const named = (kind: Resource['kind'], name: string): Resource => {
    const key = kind === 'file' ? name : name.toLowerCase().replace(/\s+/g, ' ');
    const known = resources[kind].get(key);
    if (known) return known;
    const resource = { kind, name, claimants: 0, isFile: kind === 'file', within: [] };
    resources[kind].set(key, resource);
    return resource;
  };
  const pathClaim = (path: string, action: Claim['action']): Claim => {
    const resource = named('file', path);
    if (!action) resource.isFile = false;
    return { resource, action, version: '' };
  };
  const nameClaims = (kind: Resource['kind'], texts: string[]): Claim[] =>
    texts
      .map((text) => text.trim())
      .filter((text) => text !== '')
      .map((text) => {
        const at = kind === 'dependency' ? text.indexOf('@', 1) : -1;
        const [name, version] = at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at + 1)];
        return { resource: named(kind, name), action: null, version };
      });
  const claims = new Map<QueueEntry, Claim[]>();
  for (const entry of entries) {
    const own = new Map<Resource, Claim>();
    for (const claim of [
      ...entry.files.map((file) => pathClaim(file.path, file.action)),
      ...entry.scopes.map((scope) => pathClaim(scope, null)),
      ...nameClaims('api', entry.touches.apis),
      ...nameClaims('model', entry.touches.models),
      ...nameClaims('dependency', entry.touches.packages),
    ]) {
      if (!own.has(claim.resource)) own.set(claim.resource, claim);
    }
    claims.set(entry, [...own.values()]);
  }
  nestPaths([...resources.file.values()]);
  for (const own of claims.values()) {
    for (const { resource } of own) {
      resource.claimants++;
      for (const wider of resource.within) wider.claimants++;
    }
  }
  return claims;
}

function fileClash(a: Claim, b: Claim): [Level, string] {
  const [path, other] = [a.resource.name, b.resource.name];
  if (!a.action || !b.action) return ['low', path === other ? `both may change ${path}` : `${path} overlaps ${other}`];
  if (path !== other) return ['medium', `${path} overlaps ${other}`];
  if (a.action !== b.action) {
    const verb = a.action === 'delete' || b.action === 'delete' ? 'deletes' : 'creates';
    return ['high', `one ${verb} ${path}, which the other changes`];
  }
  if (a.action === 'create') return ['high', `both create ${path}`];
  return ['medium', `both ${a.action === 'delete' ? 'delete' : 'change'} ${path}`];
}

function packageClash(a: Claim, b: Claim): [Level, string] {
  const { name } = a.resource;
  const bare = ({ version }: Claim): string => version.replace(/^[\^~=v]+/, '');
  if (a.version === '' || b.version === '') return ['medium', `both change the package ${name}`];
  if (bare(a) === bare(b)) return ['low', `both need ${name}@${a.version}`];
  return ['high', `one needs ${name}@${a.version} and the other ${name}@${b.version}`];
}

/** How two claims on the same resource, or on overlapping paths, collide. */
export function clashOf(a: Claim, b: Claim): Clash {
  const { kind, name } = a.resource;
  if (kind === 'api') return { kind, severity: 'medium', reason: `both change the API ${name}` };
  if (kind === 'model') return { kind, severity: 'high', reason: `both change the data model ${name}` };
  const [severity, reason] = kind === 'file' ? fileClash(a, b) : packageClash(a, b);
  return { kind, severity, reason };
}
