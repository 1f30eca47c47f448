import type { Level } from '../../../schemas/plan.ts';
import { type Claim, type Clash, claimsOf } from './claims.ts';
import type { QueueEntry } from './queue-entry.ts';

/** An entry with its references resolved, while one queue is formed. */
export interface Member {
  entry: QueueEntry;
  started: boolean;
  claims: Claim[];
  /** Its declared dependencies that are in the queue. */
  dependencies: Member[];
  /** The issues that it is stacked on, while they are in the queue. */
  parents: Member[];
  /** What the comparer found, from this issue's side. `first` is null where it could not tell. */
  verdicts: { other: Member; clash: Clash; first: Member | null }[];
}

export const SEVERITY: Record<Level, number> = { low: 0, medium: 1, high: 2 };

function byPreference(a: QueueEntry, b: QueueEntry): number {
  return (
    Number(a.stage === 'waiting') - Number(b.stage === 'waiting') ||
    a.priority - b.priority ||
    a.rank - b.rank ||
    a.approvedAt - b.approvedAt ||
    (a.number ?? 0) - (b.number ?? 0) ||
    (a.id < b.id ? -1 : 1)
  );
}

/** Started work first, then by priority, then by age. */
export function membersOf(entries: readonly QueueEntry[]): Member[] {
  const members = [...claimsOf(entries.toSorted(byPreference))].map(
    ([entry, claims]): Member => ({
      entry,
      started: entry.stage !== 'waiting',
      claims,
      dependencies: [],
      parents: [],
      verdicts: [],
    }),
  );
  const byReference = new Map<string | null, Member>();
  for (const member of members) byReference.set(member.entry.label, member).set(member.entry.id, member);
  for (const member of members) {
    const { after, parents, comparison } = member.entry;
    const others = after.flatMap((reference) => byReference.get(reference) ?? []).filter((other) => other !== member);
    member.dependencies = [...new Set(others)];
    member.parents = parents.flatMap(({ id }) => byReference.get(id) ?? []);
    for (const { issue, severity, reason, first } of comparison?.conflicts ?? []) {
      const other = byReference.get(issue);
      if (!other || other === member) continue;
      const clash: Clash = { kind: 'architecture', severity, reason };
      member.verdicts.push({ other, clash, first: { this: member, other, unclear: null }[first] });
    }
  }
  return members;
}
