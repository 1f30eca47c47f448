import type { Check } from '../../schemas/config.ts';
import type { Failure } from '../../schemas/evidence.ts';
import { matching } from '../domain/path-matcher.ts';
import type { CheckContext } from '../environment/check-context.ts';
import type { Command } from './check-runner.ts';
import { type CommandResult, isClean } from './command-result.ts';
import { compareResults, regression } from './compare-results.ts';
import { RememberedRuns, type Run, resultOf } from './remembered-runs.ts';

/** The checks that a change to these files concerns. */
export function checksFor({ policy }: CheckContext, changed: string[]): Check[] {
  return policy.commands.checks.filter(({ paths }) => paths.length === 0 || changed.some(matching(paths)));
}

interface Pair {
  base: string;
  head: string;
  checks: Check[];
  /** Commands that follow the checks on the head, and have to pass whatever the base does. */
  criteria?: Command[];
  isSuspect(check: Check, base: CommandResult, head: CommandResult): boolean;
}

/** Both runs. Before a change is blamed, what speaks against it runs again in a clean state, on both sides. */
export async function confirmedRuns(runs: RememberedRuns, pair: Pair): Promise<{ onBase: Run; onHead: Run }> {
  const { base, head, checks, criteria = [], isSuspect } = pair;
  const commands = [...checks, ...criteria];
  const onHead = await runs.get(head, commands);
  const onBase = await runs.get(base, checks);
  const ranOnce = (run: Run, command: Command): boolean => resultOf(run, command).times < 2;
  const suspects = checks.filter((check) => isSuspect(check, resultOf(onBase, check), resultOf(onHead, check)));
  const unmet = criteria.filter((criterion) => !resultOf(onHead, criterion).passed);
  const forHead = [...suspects, ...unmet].filter((command) => ranOnce(onHead, command));
  const forBase = suspects.filter((check) => ranOnce(onHead, check) || ranOnce(onBase, check));
  return { onHead: await runs.again(head, commands, forHead), onBase: await runs.again(base, checks, forBase) };
}

/** What newly fails on `head`, by the tests' names or else by exit code. A head that passes needs no run of the base. */
export async function findRegressions(
  context: CheckContext,
  { base, head }: { base: string; head: string },
): Promise<{ failures: Failure[] }> {
  const changed = (await context.mirror.changedFiles(base, head)).map(({ path }) => path);
  const checks = checksFor(context, changed);
  if (changed.length === 0 || checks.length === 0) return { failures: [] };
  const runs = new RememberedRuns(context, { base });
  const first = await runs.get(head, checks);
  if (checks.every((check) => isClean(resultOf(first, check)))) return { failures: [] };

  const failure = (check: Check, before: CommandResult, after: CommandResult): Failure | null =>
    regression(
      check,
      after,
      compareResults(before, after, (path) => changed.includes(path)),
    );
  const isSuspect: Pair['isSuspect'] = (...sides) => failure(...sides) !== null;
  const { onBase, onHead } = await confirmedRuns(runs, { base, head, checks, isSuspect });
  if (onHead.setup.failure) return { failures: onBase.setup.failure ? [] : [onHead.setup.failure] };
  return {
    failures: checks.flatMap((check) => failure(check, resultOf(onBase, check), resultOf(onHead, check)) ?? []),
  };
}
