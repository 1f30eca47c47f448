export function append<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

interface Visit<Node> {
  node: Node;
  earlier: readonly Node[];
  next: number;
  index: number;
  low: number;
  open: boolean;
}

/**
 * The nodes in the given order, except that whatever must come before one is pulled ahead of it. The members of a
 * cycle share a group, and every other node has its own. This is Tarjan's algorithm, without recursion because a
 * chain can be thousands long.
 */
export function orderedGroups<Node>(nodes: readonly Node[], earlierOf: (node: Node) => readonly Node[]): Node[][] {
  const visits = new Map<Node, Visit<Node>>();
  const ungrouped: Visit<Node>[] = [];
  const trail: Visit<Node>[] = [];
  const groups: Node[][] = [];
  const enter = (node: Node): void => {
    const visit = { node, earlier: earlierOf(node), next: 0, index: visits.size, low: visits.size, open: true };
    visits.set(node, visit);
    ungrouped.push(visit);
    trail.push(visit);
  };
  const leave = (visit: Visit<Node>): void => {
    trail.pop();
    const caller = trail.at(-1);
    if (caller) caller.low = Math.min(caller.low, visit.low);
    if (visit.low !== visit.index) return;
    const group = ungrouped.splice(ungrouped.lastIndexOf(visit));
    for (const member of group) member.open = false;
    groups.push(group.map((member) => member.node));
  };
  for (const root of nodes) {
    if (!visits.has(root)) enter(root);
    for (let visit = trail.at(-1); visit; visit = trail.at(-1)) {
      const node = visit.earlier[visit.next++];
      const seen = node === undefined ? undefined : visits.get(node);
      if (node === undefined) leave(visit);
      else if (!seen) enter(node);
      else if (seen.open) visit.low = Math.min(visit.low, seen.index);
    }
  }
  return groups;
}
