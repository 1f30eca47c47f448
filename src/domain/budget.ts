import type { Config } from '../../schemas/config.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Settings } from '../../schemas/settings.ts';

const DAY_MS = 24 * 3600 * 1000;
/** Less than this buys no model request. */
const DUST_USD = 0.001;

export interface Budget {
  capUsd: number;
  /** The runs that count against it. */
  scope: { issueId?: string; repositoryId?: string; since: number };
  name: string;
  remedy: string;
}

export interface BudgetUse {
  budget: Budget;
  spentUsd: number;
  /** What the runs that are under way may still spend. */
  reservedUsd: number;
  running: number;
}

export type Grant = { kind: 'granted'; usd: number } | { kind: 'wait' } | { kind: 'spent'; reason: string };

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
      remedy: '`resume` continues after midnight UTC, or once the operator has raised it.',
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
    },
  ];
  return budgets.filter((budget): budget is Budget => budget.capUsd !== null);
}

/**
 * How much one more agent run may spend. What is left of each budget is shared among the runs that may
 * draw on it at once: `parallel` for an issue's budget, `slots` for a day's. A run that uses up its share asks again.
 */
export function grantFrom(uses: BudgetUse[], parallel: number, slots: number): Grant {
  let usd = Number.POSITIVE_INFINITY;
  for (const { budget, spentUsd, reservedUsd, running } of uses) {
    const left = budget.capUsd - spentUsd;
    if (left < DUST_USD) {
      const used = `$${spentUsd.toFixed(2)} of $${budget.capUsd.toFixed(2)}`;
      return { kind: 'spent', reason: `${budget.name} is used up: ${used}. ${budget.remedy}` };
    }
    const free = left - reservedUsd;
    const sharers = Math.max(1, (budget.scope.issueId ? parallel : slots) - running);
    usd = Math.min(usd, Math.max(free / sharers, Math.min(free, DUST_USD)));
  }
  return usd < DUST_USD ? { kind: 'wait' } : { kind: 'granted', usd };
}
