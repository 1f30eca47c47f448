import type { Config } from '../../schemas/config.ts';
import type { Issue, Suspension } from '../../schemas/issue.ts';
import type { Settings } from '../../schemas/settings.ts';

const DAY_MS = 24 * 3600 * 1000;
/** Less than this buys no model request. */
const DUST_USD = 0.001;
/** A smaller share would be topped up after every request. */
const LEAST_SHARE_USD = 0.25;

export interface Budget {
  capUsd: number;
  /** The runs that count against it. */
  scope: { issueId?: string; repositoryId?: string; since: number };
  name: string;
  remedy: string;
  /** When a daily budget starts anew. */
  renewsAt?: number;
}

export interface BudgetUse {
  budget: Budget;
  spentUsd: number;
  /** What the runs that are under way may still spend. */
  reservedUsd: number;
  running: number;
}

export type Grant = { kind: 'granted'; usd: number } | { kind: 'wait' } | { kind: 'spent'; suspension: Suspension };

/** A maintainer's `resume` renews the repository's budgets. Only the operator can lift the operator's. */
export function budgetsOf(
  issue: Issue,
  config: Config,
  { maxIssueUsd, maxDayUsd }: Pick<Settings, 'maxIssueUsd' | 'maxDayUsd'>,
  now: number,
): Budget[] {
  const today = now - (now % DAY_MS);
  const { id: issueId, repositoryId, budgetFrom } = issue;
  const renew = '`resume` allows as much again.';
  const budgets: (Omit<Budget, 'capUsd'> & { capUsd: number | null })[] = [
    {
      capUsd: maxIssueUsd,
      scope: { issueId, since: 0 },
      name: "The operator's budget for one issue (`SWELL_MAX_ISSUE_USD`)",
      remedy: 'Once the operator has raised it, `resume` continues.',
    },
    {
      capUsd: maxDayUsd,
      scope: { since: today },
      name: "The operator's daily budget (`SWELL_MAX_DAY_USD`)",
      remedy: 'Once the operator has raised it, `resume` continues before midnight UTC.',
      renewsAt: today + DAY_MS,
    },
    {
      capUsd: config.budget.issue_usd,
      scope: { issueId, since: budgetFrom },
      name: "This issue's budget (`budget.issue_usd`)",
      remedy: renew,
    },
    {
      capUsd: config.budget.day_usd,
      scope: { repositoryId, since: Math.max(today, budgetFrom) },
      name: "The repository's daily budget (`budget.day_usd`)",
      remedy: renew,
      renewsAt: today + DAY_MS,
    },
  ];
  return budgets.filter((budget): budget is Budget => budget.capUsd !== null);
}

function suspensionFor({ budget, spentUsd }: BudgetUse): Suspension {
  const reason = `${budget.name} is used up: $${spentUsd.toFixed(2)} of $${budget.capUsd.toFixed(2)}. ${budget.remedy}`;
  if (budget.renewsAt === undefined) return { kind: 'paused', cause: 'budget', reason };
  return { kind: 'waiting', cause: 'budget', reason, until: budget.renewsAt };
}

/**
 * How much one more agent run may spend. What is free of each budget is shared among the runs that are expected to
 * draw on it at once, `parallel` for an issue's budget and `slots` for a day's, and one share is left for a run that
 * nobody expected. A run that uses up its share asks again.
 */
export function grantFrom(uses: BudgetUse[], parallel: number, slots: number): Grant {
  const spent = uses.filter(({ budget, spentUsd }) => budget.capUsd - spentUsd < DUST_USD);
  // Midnight does not help an issue whose own budget is gone too.
  const worst = spent.find(({ budget }) => budget.renewsAt === undefined) ?? spent[0];
  if (worst) return { kind: 'spent', suspension: suspensionFor(worst) };
  const shares = uses.map(({ budget, spentUsd, reservedUsd, running }) => {
    const free = budget.capUsd - spentUsd - reservedUsd;
    const expected = Math.max(1, (budget.scope.issueId ? parallel : slots) - running);
    return Math.max(free / (expected + 1), Math.min(free, LEAST_SHARE_USD));
  });
  const usd = Math.min(...shares);
  return usd < DUST_USD ? { kind: 'wait' } : { kind: 'granted', usd };
}
