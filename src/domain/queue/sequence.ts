import type { Resource } from './claims.ts';
import type { Member } from './member.ts';
import { append, orderedGroups } from './ordered-groups.ts';

/** Stands between two sets of issues, so that "all of these before all of those" takes no edge for each pair. */
type Gate = symbol;
type Node = Member | Gate;
type Edges = Map<Node, Node[]>;

export interface Sequence {
  members: Member[];
  /** Groups of issues whose declared dependencies go round. */
  cycles: Member[][];
  /** Whether a rule, and not just priority or age, puts `first` before `second`. */
  dictates(first: Member, second: Member): boolean;
}

/** A file is created, then changed, then deleted. */
function addFileEdges(edges: Edges, waiting: Member[]): void {
  const users = new Map<Resource, Record<'create' | 'modify' | 'delete', Member[]>>();
  for (const member of waiting) {
    for (const { resource, action } of member.claims) {
      if (!action || resource.claimants === 1) continue;
      const byAction = users.get(resource) ?? { create: [], modify: [], delete: [] };
      byAction[action].push(member);
      users.set(resource, byAction);
    }
  }
  for (const byAction of users.values()) {
    let earlier: Member[] = [];
    for (const later of [byAction.create, byAction.modify, byAction.delete]) {
      if (later.length === 0) continue;
      if (earlier.length > 0) {
        const gate = Symbol();
        edges.set(gate, earlier);
        for (const member of later) append(edges, member, gate);
      }
      earlier = later;
    }
  }
}

/** Orders that are followed unless they contradict a declared dependency, a stack or each other. */
function advisedEdges(members: Member[]): Edges {
  const edges: Edges = new Map();
  const waiting = members.filter((member) => !member.started);
  addFileEdges(edges, waiting);
  for (const member of waiting) {
    for (const { other, first } of member.verdicts) {
      if (first && !other.started) append(edges, first === member ? other : member, first);
    }
  }
  for (const member of members) {
    for (const other of member.dependencies) if (member.started && other.started) append(edges, member, other);
  }
  return edges;
}

function bindingEdges(node: Node): Node[] {
  if (typeof node === 'symbol') return [];
  if (!node.started) return node.dependencies;
  return node.parents.filter(({ started }) => started);
}

function groupNumbers(groups: Node[][]): Map<Node, number> {
  const numbers = new Map<Node, number>();
  for (const [number, group] of groups.entries()) for (const node of group) numbers.set(node, number);
  return numbers;
}

/** Keeps the given order, except that what an issue needs is pulled ahead of it, and so shares its priority. */
export function sequenceOf(members: Member[]): Sequence {
  const advised = advisedEdges(members);
  const tangle = groupNumbers(
    orderedGroups<Node>(members, (node) => bindingEdges(node).concat(advised.get(node) ?? [])),
  );
  const earlierOf = (node: Node): Node[] =>
    bindingEdges(node).concat((advised.get(node) ?? []).filter((other) => tangle.get(other) !== tangle.get(node)));
  const groups = orderedGroups<Node>(members, earlierOf);
  const positions = groupNumbers(groups);
  const memberGroups = groups.map((group) => group.filter((node) => typeof node !== 'symbol'));
  return {
    members: memberGroups.flat(),
    cycles: memberGroups.filter((group) => group.length > 1),
    dictates(first: Member, second: Member): boolean {
      const floor = positions.get(first) ?? 0;
      const reached = new Set<Node>([second]);
      for (const node of reached) {
        for (const earlier of earlierOf(node)) {
          if (earlier === first) return true;
          if ((positions.get(earlier) ?? 0) > floor) reached.add(earlier);
        }
      }
      return false;
    },
  };
}
