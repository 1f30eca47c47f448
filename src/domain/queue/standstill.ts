import type { Placement } from '../../../schemas/queue.ts';
import { type Claim, type Clash, clashOf, type Resource } from './claims.ts';
import type { Member } from './member.ts';
import { isSuspended } from './queue-entry.ts';
import { cycleReason, disputeReason, suspendedReason, unfinishedReason } from './reasons.ts';
import type { Sequence } from './sequence.ts';

/** A high conflict whose order a maintainer must give. */
export interface Dispute {
  first: Member;
  second: Member;
  clash: Clash;
}

export interface Standstill {
  /** Issues that no merge can set going. They go last, so that they hold up only their declared dependants. */
  parked: Set<Member>;
  /** For those that are parked on their own account, and not for a dependency in the queue. */
  placements: Map<Member, Placement>;
  disputes: Dispute[];
}

function disputesAmong(members: Member[], sequence: Sequence): Dispute[] {
  const disputes: Dispute[] = [];
  const consider = (first: Member, second: Member, clash: Clash): void => {
    if (clash.severity !== 'high' || first.entry.priority !== second.entry.priority) return;
    // Under `swell:auto` nobody is there to ask, so the order of approval stands.
    if (first.entry.auto || second.entry.auto) return;
    if (!sequence.dictates(first, second)) disputes.push({ first, second, clash });
  };
  const positions = new Map(members.map((member, position) => [member, position]));
  const latest = new Map<Resource, Map<string, { member: Member; claim: Claim }>>();
  for (const [position, member] of members.entries()) {
    for (const claim of member.claims) {
      if (claim.resource.claimants === 1 || (claim.resource.kind === 'file' && claim.action !== 'create')) continue;
      const rivals = latest.get(claim.resource) ?? new Map<string, { member: Member; claim: Claim }>();
      const league = `${member.entry.priority} ${claim.version === ''}`;
      const rival = rivals.get(league);
      if (rival) consider(rival.member, member, clashOf(rival.claim, claim));
      latest.set(claim.resource, rivals.set(league, { member, claim }));
    }
    for (const { other, clash, first } of member.verdicts) {
      const otherPosition = positions.get(other);
      if (first || otherPosition === undefined) continue;
      if (otherPosition < position) consider(other, member, clash);
      else consider(member, other, clash);
    }
  }
  return disputes;
}

/** Finds the waiting issues that need a person, or an issue outside the queue. */
export function standstillOf(sequence: Sequence, unfinished: ReadonlyMap<string, string>): Standstill {
  const waiting = sequence.members.filter((member) => !member.started);
  const placements = new Map<Member, Placement>();
  const parked = new Set<Member>();
  const place = (member: Member, kind: 'wait' | 'ask', reason: string): void => {
    if (!member.started && !placements.has(member)) placements.set(member, { kind, reason });
  };
  const parkDependants = (): void => {
    for (const member of waiting) {
      if (placements.has(member) || member.dependencies.some((other) => parked.has(other))) parked.add(member);
    }
  };

  for (const cycle of sequence.cycles) {
    const entries = cycle.map(({ entry }) => entry).sort((a, b) => a.approvedAt - b.approvedAt);
    for (const member of cycle) place(member, 'ask', cycleReason(member.entry, entries));
  }
  for (const member of waiting) {
    for (const reference of member.entry.after) {
      const why = unfinished.get(reference);
      if (why !== undefined) place(member, 'wait', unfinishedReason(reference, why));
    }
    if (isSuspended(member.entry)) place(member, 'wait', suspendedReason(member.entry));
  }
  parkDependants();

  const contenders = waiting.filter((member) => !parked.has(member));
  const disputes = disputesAmong(contenders, sequence);
  for (const { first, second, clash } of disputes) {
    place(first, 'ask', disputeReason(first.entry, second.entry, clash));
    place(second, 'ask', disputeReason(second.entry, first.entry, clash));
  }
  parkDependants();
  return { parked, placements, disputes };
}
