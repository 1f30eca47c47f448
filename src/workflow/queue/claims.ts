import type { Level, PlannedFile } from '../../../schemas/plan.ts';
import type { Conflict } from '../../../schemas/queue.ts';
import { filePattern, type PathPattern, pathPattern, patternsOverlap } from '../paths.ts';
import type { QueueEntry } from './entry.ts';
import { append } from './graph.ts';

/** Something that issues can collide on. There is one object for each, so it serves as a key. */
export interface Resource {
  kind: Exclude<Conflict['kind'], 'architecture'>;
  name: string;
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

/** The root, then each folder down to the first glob, or down to the path itself. */
function plainPrefixes({ segments }: PathPattern): string[] {
  const prefixes = [''];
  for (const segment of segments) {
    if (segment.matches) break;
    prefixes.push(`${prefixes.at(-1)}/${segment.text}`);
  }
  return prefixes;
}

/** A path is compared only with those that are rooted in a folder above it. */
function nestPaths(patterns: Map<Resource, PathPattern>): void {
  const paths = [...patterns].map(([resource, pattern]) => ({ resource, pattern, prefixes: plainPrefixes(pattern) }));
  const rootedAt = new Map<string | undefined, typeof paths>();
  for (const path of paths) append(rootedAt, path.prefixes.at(-1), path);
  for (const path of paths) {
    for (const prefix of path.prefixes) {
      for (const wider of rootedAt.get(prefix) ?? []) {
        if (wider !== path && patternsOverlap(wider.pattern, path.pattern)) path.resource.within.push(wider.resource);
      }
    }
  }
}

/** What each issue lays claim to. */
export function claimsOf(entries: readonly QueueEntry[]): Map<QueueEntry, Claim[]> {
  const resources = new Map<string, Resource>();
  const patterns = new Map<Resource, PathPattern>();
  const named = (kind: Resource['kind'], name: string): Resource => {
    const key = `${kind}:${kind === 'file' ? name : name.toLowerCase().replace(/\s+/g, ' ')}`;
    const resource = resources.get(key) ?? { kind, name, within: [] };
    resources.set(key, resource);
    return resource;
  };
  const pathClaim = (path: string, action: Claim['action']): Claim => {
    const resource = named('file', path);
    if (!action || !patterns.has(resource)) patterns.set(resource, action ? filePattern(path) : pathPattern(path));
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
  nestPaths(patterns);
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
