import { posix } from 'node:path';
import { pathPattern } from '../paths.ts';
import type { QueueEntry } from './queue-entry.ts';

const MAX_PEERS = 5;

/** The folders that hold its files, and those that its scopes start from. The root is no module. */
function modulesOf({ files, scopes }: QueueEntry): Set<string> {
  const modules = new Set(files.map(({ path }) => posix.dirname(path)));
  for (const { segments, namesFiles } of scopes.map(pathPattern)) {
    const firstGlob = segments.findIndex((segment) => segment.matches);
    const folders = segments.slice(0, firstGlob >= 0 ? firstGlob : segments.length - Number(namesFiles));
    modules.add(folders.map(({ text }) => text).join('/'));
  }
  modules.delete('.');
  modules.delete('');
  return modules;
}

/** The issues that declared dependencies lead to from `entry`, directly or not, in either direction. */
function declaredKin(entry: QueueEntry, entries: readonly QueueEntry[]): Set<string> {
  const ids = new Map(entries.flatMap(({ id, label }) => [[id, id] as const, [label, id] as const]));
  const needs = new Map<string, string[]>(entries.map(({ id }) => [id, []]));
  const neededBy = new Map<string, string[]>(entries.map(({ id }) => [id, []]));
  for (const { id, after } of entries) {
    for (const other of after.flatMap((reference) => ids.get(reference) ?? [])) {
      needs.get(id)?.push(other);
      neededBy.get(other)?.push(id);
    }
  }
  const reach = (links: Map<string, string[]>): string[] => {
    const reached = new Set([entry.id]);
    for (const id of reached) for (const next of links.get(id) ?? []) reached.add(next);
    return [...reached];
  };
  return new Set([...reach(needs), ...reach(neededBy)]);
}

function byApproval(a: QueueEntry, b: QueueEntry): number {
  return a.approvedAt - b.approvedAt || (a.number ?? 0) - (b.number ?? 0) || Number(a.id > b.id) - Number(a.id < b.id);
}

/** The earlier issues whose plans are worth a model's comparison with this one: the closest, then the newest. */
export function comparePeers(entry: QueueEntry, entries: readonly QueueEntry[]): string[] {
  const modules = modulesOf(entry);
  const paths = new Set(entry.files.map(({ path }) => path));
  const neighbours = entries
    .filter((other) => byApproval(other, entry) < 0 && !other.files.some(({ path }) => paths.has(path)))
    .map((other) => ({ other, shared: [...modulesOf(other)].filter((module) => modules.has(module)).length }))
    .filter(({ shared }) => shared > 0);
  if (neighbours.length === 0) return [];
  const ordered = declaredKin(entry, [entry, ...entries]);
  return neighbours
    .filter(({ other }) => !ordered.has(other.id))
    .sort((a, b) => b.shared - a.shared || byApproval(b.other, a.other))
    .slice(0, MAX_PEERS)
    .map(({ other }) => other.id);
}
