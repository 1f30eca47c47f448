import { z } from 'zod';
import { Annotation, CannotRun, type TestCounts } from '../../schemas/evidence.ts';
import { Coverage, TestReport, type TestResult } from '../../schemas/test-results.ts';

/** All that has been seen of one command on one tree, over every time that it ran there. */
export const CommandResult = z.object({
  /** At least once. */
  passed: z.boolean(),
  /** It also failed. */
  flaky: z.boolean(),
  times: z.int(),
  ending: z.string(),
  log: z.string(),
  seconds: z.number(),
  annotations: z.array(Annotation),
  refusedHosts: z.array(z.string()),
  /** A test that both passed and failed is `passed` and `retried`. */
  report: TestReport.nullable(),
  /** Ids of tests that ran only some of the times, such as those with a clock in their names. */
  unsteady: z.array(z.string()),
  coverage: Coverage.nullable(),
  /** Tracked files that it changed. */
  edited: z.array(z.string()),
  cannotRun: CannotRun.nullable(),
});
export type CommandResult = z.infer<typeof CommandResult>;

export function countTests({ tests }: TestReport): TestCounts {
  const count = (status: TestResult['status']): number => tests.filter((test) => test.status === status).length;
  return { passed: count('passed'), failed: count('failed'), skipped: count('skipped') };
}

export function testLabel({ file, name }: TestResult): string {
  return file && !name.includes(file) ? `${file}: ${name}` : name;
}

/** Its tests by id. A file that does not load stands among them as one that fails. */
export function testsById(result: CommandResult): Map<string, TestResult> {
  const unloaded = (result.report?.loadErrors ?? []).map(
    ({ file, message }): TestResult => ({
      id: `\0${file}`,
      name: `${file} does not load`,
      file,
      status: 'failed',
      retried: false,
      message,
    }),
  );
  return new Map([...(result.report?.tests ?? []), ...unloaded].map((test) => [test.id, test]));
}

export function isLoadError(test: TestResult): boolean {
  return test.id.startsWith('\0');
}

/** It passed, and no test says otherwise. */
export function isClean(result: CommandResult): boolean {
  const tests = [...testsById(result).values()];
  return result.passed && !result.report?.stoppedShort && tests.every(({ status }) => status !== 'failed');
}

export function mergeResults(earlier: CommandResult, later: CommandResult): CommandResult {
  const [better, worse] =
    isClean(later) || (!isClean(earlier) && (later.passed || !earlier.passed)) ? [later, earlier] : [earlier, later];
  const tests = new Map(worse.report?.tests.map((test) => [test.id, test]));
  for (const test of better.report?.tests ?? []) {
    const statuses = new Set([test.status, tests.get(test.id)?.status]);
    const retried = test.retried || tests.get(test.id)?.retried === true;
    const both = statuses.has('passed') && statuses.has('failed');
    tests.set(test.id, both ? { ...test, status: 'passed', retried: true } : { ...test, retried });
  }
  const ran = ({ report }: CommandResult): Set<string> =>
    new Set(report?.tests.filter(({ status }) => status !== 'skipped').map(({ id }) => id));
  const [first, second] = [ran(earlier), ran(later)];
  const unsteady = isClean(better) === isClean(worse) ? [...tests.keys()] : [];
  const differ = better.passed !== worse.passed || isClean(better) !== isClean(worse);
  return {
    ...better,
    flaky: differ || earlier.flaky || later.flaky,
    times: earlier.times + later.times,
    log: differ ? worse.log : better.log,
    refusedHosts: [...new Set([...earlier.refusedHosts, ...later.refusedHosts])],
    report: better.report && { ...better.report, tests: [...tests.values()] },
    unsteady: [...new Set([...earlier.unsteady, ...unsteady.filter((id) => first.has(id) !== second.has(id))])],
  };
}
