import { LIMITS } from '../../../schemas/limits.ts';
import type { QueueEntry } from './entry.ts';
import type { Member } from './member.ts';
import type { Obstacle } from './reasons.ts';

/** A branch to build on, which is the base branch for null; or the issues to wait for. */
export type Footing = { parent: Member | null } | { obstacle: Obstacle; blockers: Member[] };

/** The issues below one in its stack, nearest first. */
function below(member: Member): Member[] {
  const stack: Member[] = [];
  for (let next = member.parent; next && stack.length < LIMITS.stackDepth; next = next.parent) stack.push(next);
  return stack;
}

function canCarry(entry: QueueEntry): boolean {
  return (
    entry.stage === 'in-review' && entry.pullOpen && !entry.missing && entry.head !== null && entry.branch !== null
  );
}

/** For each issue with others stacked on it, the number of pull requests from it to the top. */
export function stackHeights(members: readonly Member[]): Map<Member, number> {
  const heights = new Map<Member, number>();
  for (const member of members) {
    for (const [distance, lower] of below(member).entries()) {
      heights.set(lower, Math.max(heights.get(lower) ?? 1, distance + 2));
    }
  }
  return heights;
}

/** Where an issue can be built so that it holds the work of all its unmerged predecessors. */
export function footingOf(entry: QueueEntry, predecessors: readonly Member[], height: number): Footing {
  const carried = new Set(predecessors.flatMap(below));
  const blockers = predecessors.filter((member) => !carried.has(member));
  const [top] = blockers;
  if (!top) return { parent: null };
  if (entry.number === null) return { obstacle: 'unready', blockers };
  if (entry.onConflict === 'wait') return { obstacle: 'no-stacking', blockers };
  if (!blockers.every((member) => canCarry(member.entry))) return { obstacle: 'unready', blockers };
  if (blockers.length > 1) return { obstacle: 'branches', blockers };
  if (below(top).length + 1 + height > LIMITS.stackDepth) return { obstacle: 'depth', blockers };
  return { parent: top };
}
