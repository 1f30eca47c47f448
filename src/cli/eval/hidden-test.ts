import type { Check } from '../../../schemas/config.ts';
import type { HiddenTest } from '../../../schemas/eval.ts';
import type { CheckContext } from '../../environment/check-context.ts';
import { oldTestsCommit, readChange } from '../../verify/change-parts.ts';
import { CheckRunner } from '../../verify/check-runner.ts';
import { type CommandResult, isClean, testLabel, testsById } from '../../verify/command-result.ts';
import { checksFor } from '../../verify/regressions.ts';
import { RememberedRuns, type Run, resultOf } from '../../verify/remembered-runs.ts';

type FixTests = Extract<HiddenTest, { kind: 'commit' }>;

const LISTED_TESTS = 20;
/** These neither test nor build what a test needs, and each case runs its checks four times. */
const STATIC_CHECK = /^(?:lint|typecheck|types|vet|fmt|format)(?:$|[-:])/;

function testsAndBuilds(context: CheckContext, changed: string[]): Check[] {
  return checksFor(context, changed).filter(({ name }) => !STATIC_CHECK.test(name));
}

/** The code of `head` with the fix's tests, snapshots and test settings. */
async function withTestsFrom(context: CheckContext, fix: string, head: string): Promise<string> {
  return (await oldTestsCommit(context.mirror, await readChange(context, fix, head))) ?? head;
}

/** A check sees what those before it built. */
function upToLast(checks: Check[], isWanted: (check: Check) => boolean): Check[] {
  return checks.slice(0, checks.findLastIndex(isWanted) + 1);
}

function steadyPasses({ report, unsteady }: CommandResult): string[] {
  const changing = new Set(unsteady);
  const tests = report?.tests ?? [];
  return tests.flatMap(({ id, status, retried }) => (status === 'passed' && !retried && !changing.has(id) ? id : []));
}

/** What passes with the fix and not without it. */
export function mended(check: Check, before: CommandResult, after: CommandResult): string[] {
  if (before.cannotRun || isClean(before)) return [];
  if (!after.report?.tests.length) return isClean(after) && !after.flaky ? [check.name] : [];
  const [old, passing] = [testsById(before), new Set(steadyPasses(after))];
  const tests = after.report.tests.filter(({ id }) => passing.has(id));
  const failed = tests.filter(({ id }) => old.get(id)?.status === 'failed');
  if (failed.length > 0) return failed.map(testLabel);
  // Tests that use a name which the fix adds may not even compile.
  const unreached = tests.some(({ id }) => !old.has(id));
  const unloaded = before.report?.loadErrors.filter(
    ({ file }) => !after.report?.loadErrors.some((e) => e.file === file),
  );
  // Where they load and still do not run, a linter in the same command has failed, and that is no test.
  return unreached
    ? (unloaded ?? []).map(({ file }) => `${file === '.' ? 'The root package' : file} does not load`)
    : [];
}

/** Sees twice that a fix's tests fail without its code and pass with it. Gives the reason where they do not. */
export async function proveFix(
  context: CheckContext,
  { commit: fix, paths: changed }: { commit: string; paths: string[] },
  say: (progress: string) => void,
): Promise<FixTests | string> {
  const concerned = testsAndBuilds(context, changed);
  if (concerned.length === 0) return 'no test command covers it';
  const red = await withTestsFrom(context, fix, context.policy.commit);
  // No agent wrote it, so what its checks build serves the later runs.
  const runs = new RememberedRuns(context, { base: red, trusted: true });
  let before = await runs.get(red, concerned);
  if (before.setup.failure) return `setup fails on its parent: ${before.setup.failure.actual}`;

  const isTest = (run: Run, check: Check): boolean =>
    /test|spec/i.test(check.name) || Boolean(resultOf(run, check).report?.tests.length);
  const stuck = concerned.find((check) => resultOf(before, check).cannotRun && isTest(before, check));
  if (stuck) return `${stuck.name} cannot run: ${resultOf(before, stuck).cannotRun?.detail}`;
  if (concerned.every((check) => isClean(resultOf(before, check)))) return 'its tests pass without its code';

  say('The checks fail without its code. Running them with it.');
  let after = await runs.get(fix, concerned);
  const tests = concerned.filter((check) => isTest(after, check));
  const failing = (): string[] =>
    tests.flatMap((check) => mended(check, resultOf(before, check), resultOf(after, check)));
  if (failing().length === 0) return 'no test fails before it and passes after';
  const needed = upToLast(concerned, (check) => tests.includes(check));
  say('Running both sides once more.');
  before = await runs.again(red, needed, tests);
  after = await runs.again(fix, needed, tests);
  if (failing().length === 0) return 'its tests do not give the same result twice';

  const checks = tests.flatMap((check) => {
    const result = resultOf(after, check);
    const ids = steadyPasses(result);
    return ids.length > 0 || (isClean(result) && !result.flaky) ? { name: check.name, tests: ids } : [];
  });
  return { kind: 'commit', fix, checks, failing: failing().slice(0, LISTED_TESTS) };
}

async function passesFixTests(context: CheckContext, { fix, checks }: FixTests, head: string): Promise<boolean> {
  const { mirror, policy } = context;
  await mirror.ensureCommit(fix);
  const wanted = new Map(checks.map(({ name, tests }) => [name, tests]));
  const changed = (await mirror.changedFiles(policy.commit, fix)).map(({ path }) => path);
  const needed = upToLast(testsAndBuilds(context, changed), ({ name }) => wanted.has(name));
  const run = await new RememberedRuns(context, { base: policy.commit, afresh: true }).get(
    await withTestsFrom(context, fix, head),
    needed,
  );
  return checks.every(({ name, tests }) => {
    const check = needed.find((one) => one.name === name);
    if (!check) throw new Error(`The case's check ${name} is no longer detected. Start a new evaluation.`);
    const passing = new Set(steadyPasses(resultOf(run, check)));
    return tests.length > 0 ? tests.every((id) => passing.has(id)) : isClean(resultOf(run, check));
  });
}

/** Runs a case's hidden test on a commit, confined like any check. */
export async function passesHiddenTest(context: CheckContext, hidden: HiddenTest, head: string): Promise<boolean> {
  if (hidden.kind === 'commit') return passesFixTests(context, hidden, head);
  const { mirror, policy } = context;
  const commit = await mirror.wrapTree(await mirror.withFiles(head, hidden.files), [head]);
  const runner = new CheckRunner(context, { commit, base: policy.commit });
  try {
    const { passed, flaky } = await runner.run(hidden.test);
    return passed && !flaky;
  } finally {
    await runner.close();
  }
}
