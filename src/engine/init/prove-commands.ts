import type { Check } from '../../../schemas/config.ts';
import type { Baseline, BaselineEntry } from '../../../schemas/evidence.ts';
import { LEFT_OUT_CHARS, type LeftOut, type Proof } from '../../../schemas/init.ts';
import type { CheckContext } from '../../environment/check-context.ts';
import { excerpt, runInWorkspace } from '../../environment/run-in-workspace.ts';
import { quote } from '../../host/quote.ts';
import { clip } from '../../render/text.ts';
import { runBaseline } from '../../verify/baseline.ts';
import { CheckRunner } from '../../verify/check-runner.ts';
import { compareResults, regression } from '../../verify/compare-results.ts';
import { checksFor } from '../../verify/regressions.ts';
import { RememberedRuns, resultOf } from '../../verify/remembered-runs.ts';
import { findFilesToBreak } from './files-to-break.ts';

/** A syntax error in every language. PHP would print it without the tag. */
const BROKEN = '<?php )]} broken on purpose {[(\n';
const LOG_CHARS = 3000;

interface Candidate {
  source: Proof['source'];
  env: Proof['env'];
  isTest(check: Check): boolean;
  /** Source files that the tests are said to exercise. */
  covers: string[];
}

export interface Trial {
  /** Without the checks that have a problem. */
  proof: Proof;
  /** For the agent, with what each command printed. */
  problems: string[];
  /** Whether a test command was seen to fail on a broken copy. */
  tested: boolean;
}

/** Cut to the lengths at which a stored proof can be read again. */
export function omission(what: string, why: string): LeftOut {
  return { what: clip(what, LEFT_OUT_CHARS.what), why: clip(why, LEFT_OUT_CHARS.why) };
}

/** The names of the checks that fail anew with these files broken, judged as a change would be. */
async function findNoticing(context: CheckContext, checks: Check[], files: string[]): Promise<string[]> {
  const { mirror, policy } = context;
  const base = policy.commit;
  const concerned = checksFor(context, files).filter((check) => checks.includes(check));
  if (concerned.length === 0) return [];
  const before = await new RememberedRuns(context, { base }).get(base, concerned);
  const tree = await mirror.withFiles(base, Object.fromEntries(files.map((path) => [path, BROKEN])));
  let runner = new CheckRunner(context, { commit: await mirror.wrapTree(tree, [base]), base });
  try {
    // A setup that compiles fails before any check, which says nothing of them. The files are then broken after it.
    const afterSetup = (await runner.ready()).setupFailure !== null;
    if (afterSetup) {
      await runner.close();
      runner = new CheckRunner(context, { commit: base, base });
    }
    const breaking = `printf %s ${quote(BROKEN)} | tee -- ${quote(...files)}`;
    const noticing: string[] = [];
    for (const check of concerned) {
      if (afterSetup) await runInWorkspace(context, (await runner.ready()).workspace, breaking);
      const after = await runner.run(check);
      const comparison = compareResults(resultOf(before, check), after, (path) => files.includes(path));
      if (regression(check, after, comparison)) noticing.push(check.name);
    }
    return noticing;
  } finally {
    await runner.close();
  }
}

function whyNoTest({ outcome, tests }: BaselineEntry): string {
  return outcome === 'fails' && !tests?.passed
    ? 'it already fails on the base and passes no test by name, so it cannot show that a change broke something'
    : 'it did not fail anew with source files broken on purpose, so it is no test';
}

function failedSetup({ setup, checks }: Baseline): BaselineEntry | undefined {
  return [setup, ...checks].find((entry) => entry?.name === 'setup' && entry.outcome !== 'passed') ?? undefined;
}

/** Proves the policy's commands both ways: they run on the base, and its tests fail where source files are broken. */
export async function proveCommands(context: CheckContext, candidate: Candidate): Promise<Trial> {
  const { mirror, policy } = context;
  const { setup, checks } = policy.commands;
  const baseline = await runBaseline(context, policy.commit, { afresh: true });
  const entries = new Map(baseline.checks.map((entry) => [entry.name, entry]));
  const noSetup = failedSetup(baseline);
  const running = noSetup ? [] : checks.filter(({ name }) => !entries.get(name)?.cannotRun);

  const broken: Proof['broken'] = [];
  for (const files of running.length > 0 ? await findFilesToBreak(mirror, policy, candidate.covers) : []) {
    broken.push({ files, noticedBy: await findNoticing(context, running, files) });
  }
  const noticed = ({ name }: Check): boolean => broken.some(({ noticedBy }) => noticedBy.includes(name));
  const kept = running.filter((check) => !candidate.isTest(check) || noticed(check) || broken.length === 0);
  const isKept = (name: string): boolean => kept.some((check) => check.name === name);

  const leftOut: LeftOut[] = [];
  const problems: string[] = [];
  for (const entry of noSetup ? [noSetup] : baseline.checks.filter(({ name }) => !isKept(name))) {
    const what = `${entry.name} (${entry.command})`;
    const cause = entry.cannotRun && `it cannot run: ${entry.cannotRun.detail}`;
    const why = cause ?? (noSetup ? 'it fails' : whyNoTest(entry));
    const tried = cause || noSetup ? '' : `\nThe broken files: ${broken.flatMap(({ files }) => files).join(', ')}`;
    leftOut.push(omission(what, why));
    problems.push(`${what}: ${why}.${tried}\nOn the base it printed:\n${excerpt(entry.log, LOG_CHARS)}`);
  }
  const { source, env } = candidate;
  const shown = { ...baseline, checks: baseline.checks.filter(({ name }) => isKept(name)) };
  return {
    proof: { source, setup, checks: kept, env, baseline: shown, broken, leftOut },
    problems,
    tested: kept.some((check) => candidate.isTest(check) && noticed(check)),
  };
}
