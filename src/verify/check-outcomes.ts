import type { Check } from '../../schemas/config.ts';
import type { CheckResult, CriterionResult, Failure, Flag, TestSummary } from '../../schemas/evidence.ts';
import type { Task } from '../../schemas/plan.ts';
import type { TestResult } from '../../schemas/test-results.ts';
import { plainCommand } from './check-runner.ts';
import { skippedAfterFailure } from './command-chain.ts';
import { type CommandResult, countTests, isClean, testLabel, testsById } from './command-result.ts';
import { type Comparison, listTests } from './compare-results.ts';
import { type Run, resultOf } from './remembered-runs.ts';

const LISTED_TESTS = 100;

export interface ComparedCheck {
  check: Check;
  base: CommandResult;
  head: CommandResult;
  comparison: Comparison;
  /** What the change broke in it. */
  failure: Failure | null;
}

export function checkResult({ check, base, head, comparison, failure }: ComparedCheck): CheckResult {
  const { flaky, seconds, log, annotations, report } = head;
  const result = { name: check.name, command: check.command, flaky, seconds, log, annotations };
  const counted = report ? { ...result, tests: countTests(report) } : result;
  if (failure) return { ...counted, outcome: 'failed' };
  if (isClean(head)) return { ...counted, outcome: 'passed' };
  if (head.cannotRun) {
    return {
      ...counted,
      outcome: 'unverified',
      reason: `It cannot run: ${head.cannotRun.detail}. ${head.cannotRun.fix}`,
    };
  }
  if (base.cannotRun) {
    return {
      ...counted,
      outcome: 'unverified',
      reason: `It fails, and cannot run on the base: ${base.cannotRun.detail}.`,
    };
  }
  return { ...counted, outcome: 'preexisting', accountedFor: !comparison.inDoubt };
}

/** Second tries that the base does not need, and new tests that never ran. */
export function checkFlags({ check, base, head, comparison, failure }: ComparedCheck): Flag[] {
  if (failure) return [];
  const { secondTry, flaky, added } = comparison;
  const unexplained = head.flaky && !base.flaky && flaky.length === 0;
  const skipped = added.filter(({ status }) => status === 'skipped');
  const flags: Flag[] = [];
  if (secondTry.length > 0 || unexplained) {
    flags.push({ kind: 'second-try', path: check.name, detail: listTests(secondTry) });
  }
  if (skipped.length > 0) flags.push({ kind: 'skip-marker', path: check.name, detail: listTests(skipped) });
  return flags;
}

export function summariseTests(compared: ComparedCheck[]): TestSummary | undefined {
  if (!compared.some(({ base, head }) => base.report || head.report)) return undefined;
  const names = (pick: (comparison: Comparison) => TestResult[]): string[] =>
    [...new Set(compared.flatMap(({ comparison }) => pick(comparison).map(testLabel)))].slice(0, LISTED_TESTS);
  const counts = [...new Set(compared.map(({ head }) => head))].flatMap(({ report }) =>
    report ? countTests(report) : [],
  );
  const sum = (key: 'passed' | 'failed' | 'skipped'): number => counts.reduce((total, one) => total + one[key], 0);
  return {
    passed: sum('passed'),
    failed: sum('failed'),
    skipped: sum('skipped'),
    newlyFailing: names(({ newlyFailing }) => newlyFailing),
    newlyPassing: names(({ newlyPassing, added }) => [...newlyPassing, ...added.filter((t) => t.status === 'passed')]),
    missing: names(({ missing }) => missing),
    alreadyFailing: names(({ alreadyFailing }) => alreadyFailing),
    flaky: names(({ flaky }) => flaky),
    added: names(({ added }) => added),
  };
}

interface CriteriaFindings {
  criteria: CriterionResult[];
  failures: Failure[];
  flags: Flag[];
}

/** One failing command is one failure, however many name it. A test in `excused` is no reason for a criterion to fail. */
export function judgeCriteria(
  tasks: Task[],
  onHead: Run | null,
  checks: ComparedCheck[],
  excused: TestResult[],
): CriteriaFindings {
  const excusedIds = new Set(excused.map(({ id }) => id));
  const found: CriteriaFindings = { criteria: [], failures: [], flags: [] };
  const blamed = new Set(checks.filter(({ failure }) => failure).map(({ head }) => head));
  const byName = checks.some(({ head }) => head.report?.tests.length);
  for (const task of tasks) {
    for (const { text, command = null } of task.criteria) {
      const criterion = { task: task.id, text, command };
      const result = command !== null && onHead && !onHead.setup.failure && resultOf(onHead, plainCommand(command));
      if (!result) {
        found.criteria.push({ ...criterion, outcome: 'unverified', judge: 'nobody', evidence: '' });
        continue;
      }
      const check = checks.find(({ head }) => head === result);
      const judged = excusedOutcome(command, result, check, excusedIds) ?? criterionOutcome(result, check, byName);
      found.criteria.push({ ...criterion, ...judged, judge: 'command' });
      const item = `${task.id}: ${text}`;
      if (result.flaky && !check) found.flags.push({ kind: 'second-try', path: item, detail: '' });
      if (judged.outcome !== 'failed' || blamed.has(result)) continue;
      blamed.add(result);
      found.failures.push({ item, expected: `${command} exits with 0`, actual: judged.evidence, log: result.log });
    }
  }
  return found;
}

type Judged = Pick<CriterionResult, 'outcome' | 'evidence'>;

/** For a suite in which only excused tests fail. One in which nothing passes is a criterion about just those tests. */
function excusedOutcome(
  command: string,
  result: CommandResult,
  check: ComparedCheck | undefined,
  excused: Set<string>,
): Judged | null {
  const tests = [...testsById(result).values()];
  const failing = tests.filter(({ status }) => status === 'failed');
  if (result.passed || result.cannotRun || result.report?.stoppedShort || check?.failure) return null;
  if (failing.length === 0 || failing.some(({ id }) => !excused.has(id))) return null;
  if (!tests.some(({ status }) => status === 'passed')) return null;
  const evidence = `${result.ending}, only from tests that fail on the base too`;
  const skipped = check ? null : skippedAfterFailure(command, {});
  return skipped
    ? { outcome: 'unverified', evidence: `${evidence}, so ${skipped} did not run` }
    : { outcome: 'passed', evidence };
}

function criterionOutcome(result: CommandResult, check: ComparedCheck | undefined, byName: boolean): Judged {
  const { passed, flaky, ending, report, cannotRun } = result;
  // No agent can mend a check that a maintainer chose to go on without.
  if (cannotRun && check?.base.cannotRun) return { outcome: 'unverified', evidence: cannotRun.detail };
  if (!passed) return { outcome: 'failed', evidence: ending };
  if (report?.stoppedShort) return { outcome: 'failed', evidence: `the tests stopped short (${report.stoppedShort})` };
  // A filter that matches nothing exits with 0. So do files of bare assertions, where no test has a name.
  if ((byName || report?.tests.length) && report?.tests.every(({ status }) => status === 'skipped')) {
    return { outcome: 'unverified', evidence: `${ending}, but it ran no test` };
  }
  return { outcome: 'passed', evidence: `${ending}${flaky ? ', but only on a second try' : ''}` };
}
