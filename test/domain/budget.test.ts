import { expect, test } from 'vitest';
import { Config } from '../../schemas/config.ts';
import { budgetsOf, grantFrom } from '../../src/domain/budget.ts';
import { Simulation } from './simulation.ts';

const DAY = 24 * 3600 * 1000;
const issue = { ...new Simulation().issue, budgetFrom: DAY + 5 };
const budgets = budgetsOf(
  issue,
  Config.parse({ budget: { issue_usd: 9 } }),
  { maxIssueUsd: 20, maxDayUsd: null },
  DAY + 9,
);
const use = { budget: budgets[1]!, spentUsd: 0, reservedUsd: 0, running: 0 };

test("resume renews the repository's budgets, and not the operator's", () => {
  expect(budgets.map(({ capUsd, scope }) => [capUsd, scope.since])).toEqual([
    [20, 0],
    [9, DAY + 5],
    [50, DAY + 5],
  ]);
});

test('parallel runs share what is left, and never promise a dollar twice', () => {
  expect(grantFrom([use], 3, 4)).toEqual({ kind: 'granted', usd: 2.25 });
  expect(grantFrom([{ ...use, spentUsd: 1, reservedUsd: 6, running: 2 }], 3, 4)).toEqual({ kind: 'granted', usd: 1 });
  expect(grantFrom([{ ...use, reservedUsd: 9, running: 1 }], 3, 4)).toEqual({ kind: 'wait' });
});

test('a run that is alone leaves a share for one that comes later', () => {
  expect(grantFrom([use], 1, 4)).toEqual({ kind: 'granted', usd: 4.5 });
  expect(grantFrom([{ ...use, reservedUsd: 4.5, running: 1 }], 1, 4)).toEqual({ kind: 'granted', usd: 2.25 });
});

test("a day's budget is waited for until midnight, and an issue's is named and waits for a person", () => {
  const day = { ...use, budget: budgets[2]!, spentUsd: 50 };
  expect(grantFrom([use, day], 1, 4)).toMatchObject({ suspension: { kind: 'waiting', until: 2 * DAY } });
  expect(grantFrom([day, { ...use, spentUsd: 9.5 }], 1, 4)).toMatchObject({
    suspension: { kind: 'paused', reason: expect.stringMatching(/budget\.issue_usd.*\$9\.50 of \$9\.00/) },
  });
});

test("the operator's daily budget counts every repository from midnight", () => {
  const [daily] = budgetsOf(issue, Config.parse({}), { maxIssueUsd: null, maxDayUsd: 7 }, 3 * DAY + 9);
  expect([daily?.capUsd, daily?.scope]).toEqual([7, { since: 3 * DAY }]);
});
