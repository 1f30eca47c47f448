import type { Check } from '../../schemas/config.ts';
import type { Failure } from '../../schemas/evidence.ts';
import type { TestResult } from '../../schemas/test-results.ts';
import type { PathTest } from '../domain/path-matcher.ts';
import { type CommandResult, isClean, isLoadError, testLabel, testsById } from './command-result.ts';

const LISTED_TESTS = 10;

/** One check on a changed tree, against the same check on the base. */
export interface Comparison {
  newlyFailing: TestResult[];
  newlyPassing: TestResult[];
  alreadyFailing: TestResult[];
  /** Seen both to pass and to fail on the base. */
  flaky: TestResult[];
  /** Passed only on a second try, and not known to be flaky. */
  secondTry: TestResult[];
  /** Ran on the base, and were not reported here. */
  missing: TestResult[];
  newlySkipped: TestResult[];
  /** Tests that the base does not have. */
  added: TestResult[];
  /** What the change broke, where no test's name says it. */
  broken: string | null;
  /** It does not pass, the change may not be the cause, and names cannot settle that. */
  inDoubt: boolean;
}

export function compareResults(base: CommandResult, head: CommandResult, isChanged: PathTest): Comparison {
  const [before, after] = [testsById(base), testsById(head)];
  const [old, now] = [[...before.values()], [...after.values()]];
  const unsteady = new Set(base.unsteady);
  const isFlaky = ({ id }: TestResult): boolean => before.get(id)?.retried === true;
  const failing = now.filter((test) => test.status === 'failed' && !isFlaky(test));
  const alreadyFailing = failing.filter(({ id }) => before.get(id)?.status === 'failed');

  // A base that never reached a test says nothing of it. One in a file that the change touched is the change's own.
  const baseIsPartial =
    (base.report ? base.report.stoppedShort !== null : !base.passed) ||
    old.some((test) => isLoadError(test) && !after.has(test.id));
  const unknown = failing.filter(({ id, file }) => baseIsPartial && !before.has(id) && !(file && isChanged(file)));
  const known = new Set([...alreadyFailing, ...unknown]);
  const newlyFailing = failing.filter((test) => !known.has(test));

  const stoppedShort = head.report?.stoppedShort ?? null;
  const bothStopped = stoppedShort !== null && (base.report?.stoppedShort ?? null) !== null;
  const ran = old.filter((test) => test.status !== 'skipped' && !isLoadError(test) && !unsteady.has(test.id));
  const unexplained = !head.passed && !now.some(({ status }) => status === 'failed');
  const nothingPasses = !now.some(({ status }) => status === 'passed');
  const broken = newlyFailing.length > 0 ? null : breakage(base, head, now.some(isFlaky) || old.some(isFlaky));
  return {
    newlyFailing,
    newlyPassing: now.filter(({ id, status }) => status === 'passed' && before.get(id)?.status === 'failed'),
    alreadyFailing,
    flaky: old.filter(isFlaky),
    secondTry: now.filter((test) => test.retried && !isFlaky(test)),
    missing: bothStopped ? [] : ran.filter(({ id }) => !after.has(id)),
    newlySkipped: ran.filter(({ id }) => after.get(id)?.status === 'skipped'),
    added: now.filter((test) => !before.has(test.id) && !isLoadError(test)),
    broken,
    inDoubt: unknown.length > 0 || unexplained || nothingPasses || stoppedShort !== null || head.cannotRun !== null,
  };
}

function breakage(base: CommandResult, head: CommandResult, hasFlakyTests: boolean): string | null {
  if (base.cannotRun || isClean(head)) return null;
  if (head.cannotRun) return head.cannotRun.detail;
  const stoppedShort = head.report?.stoppedShort;
  const baseEnded = base.report ? base.report.stoppedShort === null : base.passed;
  if (stoppedShort && baseEnded) return `the tests stopped short (${stoppedShort}), with ${head.ending}`;
  if (head.passed) return null;
  // Without names, a suite that no longer starts would hide behind the tests that already failed.
  if (base.report?.tests.length && !head.report) return `${head.ending}, and no test reported a result`;
  const failsByName = [...testsById(head).values()].some(({ status }) => status === 'failed');
  return base.passed && (hasFlakyTests ? !failsByName : !base.flaky) ? head.ending : null;
}

export function listTests(tests: TestResult[]): string {
  const more = tests.length > LISTED_TESTS ? [`and ${tests.length - LISTED_TESTS} more`] : [];
  return [...tests.slice(0, LISTED_TESTS).map(testLabel), ...more].join('; ');
}

/** What the change broke in this check, if anything. */
export function regression({ name, command }: Check, head: CommandResult, comparison: Comparison): Failure | null {
  const { newlyFailing, broken } = comparison;
  const item = `check ${name}`;
  if (newlyFailing.length > 0) {
    const actual = `${newlyFailing.length} newly failing: ${listTests(newlyFailing)}`;
    return { item, expected: `No test of ${command} newly fails`, actual, log: head.log };
  }
  return broken
    ? { item, expected: `${command} runs to its end and exits with 0`, actual: broken, log: head.log }
    : null;
}
