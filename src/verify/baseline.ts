import type { Check } from '../../schemas/config.ts';
import type { Baseline, BaselineEntry } from '../../schemas/evidence.ts';
import type { CheckContext } from '../environment/check-context.ts';
import { setupFailed } from './cannot-run.ts';
import { type CommandResult, countTests, isClean, testLabel, testsById } from './command-result.ts';
import { RememberedRuns, type Run, resultOf, runRemarks } from './remembered-runs.ts';

const LISTED_TESTS = 100;

/** Runs setup and each check on the base, unless that tree is known. */
export async function runBaseline(
  context: CheckContext,
  base: string,
  { afresh = false }: { afresh?: boolean } = {},
): Promise<Baseline> {
  const runs = new RememberedRuns(context, { base, afresh, trusted: !context.stacked });
  return describe(context, base, await runs.get(base, context.policy.commands.checks));
}

/** The baseline where all of it is remembered, which means that every check can run. It runs nothing. */
export async function knownBaseline(context: CheckContext, base: string): Promise<Baseline | null> {
  const run = await new RememberedRuns(context, { base }).known(base, context.policy.commands.checks);
  return run && describe(context, base, run);
}

async function describe({ mirror, policy }: CheckContext, commit: string, run: Run): Promise<Baseline> {
  const { setup, checks } = policy.commands;
  return {
    commit,
    tree: await mirror.readTreeId(commit),
    setup: setup === null ? null : setupEntry(setup, run),
    checks: checks.map((check) => checkEntry(check, resultOf(run, check))),
    notes: runRemarks(run, checks),
  };
}

function setupEntry(command: string, { setup: { failure, seconds } }: Run): BaselineEntry {
  return {
    name: 'setup',
    command,
    outcome: failure ? 'cannot-run' : 'passed',
    seconds,
    log: failure?.log ?? '',
    tests: null,
    failing: [],
    cannotRun: failure && setupFailed(failure.actual),
  };
}

function checkEntry({ name, command }: Check, result: CommandResult): BaselineEntry {
  const { seconds, log, report, cannotRun } = result;
  const failing = [...testsById(result).values()].filter(({ status }) => status === 'failed');
  return {
    name,
    command,
    outcome: cannotRun ? 'cannot-run' : isClean(result) ? 'passed' : 'fails',
    seconds,
    log,
    tests: report && countTests(report),
    failing: failing.slice(0, LISTED_TESTS).map(testLabel),
    cannotRun,
  };
}
