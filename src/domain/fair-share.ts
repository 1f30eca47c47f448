/** The waiting and running jobs of one issue, or of one group of sync jobs. */
export interface Contender {
  repositoryId: string | null;
  priority: number | null;
  createdAt: number | null;
  planning: boolean;
  ready: number;
  running: number;
}

/**
 * Who gets the next free slot: the repository that holds the fewest; within it planning or execution,
 * whichever holds fewer; then the issue of the highest priority, and the oldest.
 */
export function nextInTurn<T extends Contender>(contenders: T[]): T | null {
  const held = new Map<string, number>();
  const side = ({ repositoryId, planning }: T): string => `${planning} ${repositoryId}`;
  for (const each of contenders) {
    for (const key of [`${each.repositoryId}`, side(each)]) held.set(key, (held.get(key) ?? 0) + each.running);
  }
  const rank = (each: T): number[] => [
    held.get(`${each.repositoryId}`) ?? 0,
    held.get(side(each)) ?? 0,
    each.planning ? 0 : 1,
    each.priority ?? 0,
    each.createdAt ?? each.running,
  ];
  const isBefore = (one: T, other: T): boolean => {
    const theirs = rank(other);
    return (
      (rank(one)
        .map((value, index) => value - (theirs[index] ?? 0))
        .find((difference) => difference !== 0) ?? 0) < 0
    );
  };
  let best: T | null = null;
  for (const each of contenders) if (each.ready > 0 && (!best || isBefore(each, best))) best = each;
  return best;
}
