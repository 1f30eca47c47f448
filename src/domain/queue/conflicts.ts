import { type Claim, type Clash, clashOf, type Resource } from './claims.ts';
import { type Member, SEVERITY } from './member.ts';
import type { Dispute } from './standstill.ts';

/** The earlier issues that one issue collides with, each with the worst clash of every kind. */
export type Collisions = Map<Member, Clash[]>;

interface Holder {
  member: Member;
  claim: Claim;
}

/** Those whom the next claim on a resource has to follow. */
interface Frontier {
  /** They claim the resource itself. */
  owners: Holder[];
  /** They claim a path within it, and so collide with its owners but not with each other. */
  insiders: Holder[];
  /** How many of the insiders a started owner already follows. */
  followed: number;
}

/** Started owners do not follow each other, so several are kept. A bound keeps the result linear. */
const KEPT_OWNERS = 3;

function takeOver(frontier: Frontier, holder: Holder): Holder[] {
  const { started } = holder.member;
  const earlier = frontier.owners.concat(frontier.insiders.slice(started ? frontier.followed : 0));
  frontier.owners = started ? [...frontier.owners.slice(-KEPT_OWNERS), holder] : [holder];
  if (!started) frontier.insiders = [];
  frontier.followed = frontier.insiders.length;
  return earlier;
}

/** Issues that share a resource form a chain, so the result grows with the number of issues and not of pairs. */
export function collisionsOf(order: readonly Member[], disputes: readonly Dispute[]): Map<Member, Collisions> {
  const all = new Map(order.map((member): [Member, Collisions] => [member, new Map()]));
  const record = (first: Member, second: Member, clash: Clash): void => {
    const collisions = all.get(second);
    if (!collisions || first === second) return;
    const clashes = collisions.get(first) ?? [];
    const known = clashes.find(({ kind }) => kind === clash.kind);
    if (known && SEVERITY[known.severity] >= SEVERITY[clash.severity]) return;
    collisions.set(first, clashes.filter((other) => other !== known).concat(clash));
  };
  const frontiers = new Map<Resource, Frontier>();
  const frontierOf = (resource: Resource): Frontier => {
    const frontier = frontiers.get(resource) ?? { owners: [], insiders: [], followed: 0 };
    frontiers.set(resource, frontier);
    return frontier;
  };

  const positions = new Map(order.map((member, position) => [member, position]));
  for (const [position, member] of order.entries()) {
    for (const claim of member.claims) {
      const holder = { member, claim };
      const earlier = claim.resource.claimants > 1 ? takeOver(frontierOf(claim.resource), holder) : [];
      for (const wider of claim.resource.within.map(frontierOf)) {
        earlier.push(...wider.owners);
        wider.insiders.push(holder);
      }
      for (const other of earlier) record(other.member, member, clashOf(other.claim, claim));
    }
    for (const { other, clash } of member.verdicts) {
      if ((positions.get(other) ?? 0) < position) record(other, member, clash);
      else record(member, other, clash);
    }
  }
  for (const { first, second, clash } of disputes) record(first, second, clash);
  return all;
}

function fileRule(first: Member, second: Member): string | null {
  const decisive = (member: Member, action: Claim['action'], other: Member): Claim | undefined =>
    member.claims.find(
      (claim) =>
        claim.action === action &&
        other.claims.some((rival) => rival.resource === claim.resource && rival.action && rival.action !== action),
    );
  const created = decisive(first, 'create', second);
  if (created) return `${first.entry.label} creates ${created.resource.name}`;
  const deleted = decisive(second, 'delete', first);
  return deleted ? `${second.entry.label} deletes ${deleted.resource.name}` : null;
}

/** Why `first` goes before `second`, which is not in dispute. */
export function resolutionOf(first: Member, second: Member, parked: ReadonlySet<Member>): string {
  const [a, b] = [first.entry, second.entry];
  if (second.dependencies.includes(first)) return `${b.label} depends on ${a.label}`;
  if (second.parents.includes(first)) return `${b.label} is built on ${a.label}`;
  if (first.started) return second.started ? 'both have started' : `${a.label} has started`;
  if (parked.has(second) && !parked.has(first)) return `${b.label} is held up`;
  const byFile = fileRule(first, second);
  if (byFile) return byFile;
  const advises = (from: Member, about: Member): boolean =>
    from.verdicts.some((verdict) => verdict.other === about && verdict.first === first);
  if (advises(first, second) || advises(second, first)) return `a comparison of the plans puts ${a.label} first`;
  if (a.priority < b.priority) return `${a.label} has the higher priority`;
  if (a.priority > b.priority || a.rank > b.rank) return `other work needs ${a.label} earlier`;
  if (a.approvedAt > b.approvedAt) return 'an operator set the order';
  return `${a.label} was approved earlier`;
}
