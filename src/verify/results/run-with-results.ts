import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import picomatch from 'picomatch';
import type { Check } from '../../../schemas/config.ts';
import type { Coverage, TestReport } from '../../../schemas/test-results.ts';
import type { CheckContext } from '../../environment/check-context.ts';
import { type CommandRun, excerpt, runInWorkspace } from '../../environment/run-in-workspace.ts';
import type { Workspace } from '../../git/workspace.ts';
import { quote } from '../../host/quote.ts';
import { readCargoLog } from './cargo-log.ts';
import { type Collected, collectResults, installProbes } from './collect-results.ts';
import { readCoverage } from './coverage-files.ts';
import { readCtestLog } from './ctest-log.ts';
import { readGoLog } from './go-log.ts';
import { readJunit, repeatsRuns } from './junit.ts';
import { readJvmBuild } from './jvm-build-output.ts';
import { readProbeRecords } from './probe-records.ts';
import type { SourceIndex } from './source-index.ts';
import { buildReport, type RunnerRun } from './test-report.ts';

const LOG_READERS = new Map<string, (log: string, sources: SourceIndex) => RunnerRun[]>([
  ['.jsonl', readProbeRecords],
  ['.go', readGoLog],
  ['.cargo', readCargoLog],
  ['.ctest', readCtestLog],
]);
const JUNIT_LAYOUTS = [
  { runner: 'maven', pattern: /(?:^|\/)(?:surefire|failsafe)-reports\/TEST-[^/]*\.xml$/ },
  { runner: 'gradle', pattern: /(?:^|\/)test-results\/(?:[^/]+\/)?TEST-[^/]*\.xml$/ },
];

/** Runs a command once, as `runInWorkspace` does, and adds what its test runners and coverage tools reported. */
export async function runWithResults(
  context: CheckContext,
  workspace: Workspace,
  check: Pick<Check, 'command' | 'cwd' | 'report'>,
): Promise<CommandRun & { report: TestReport | null; coverage: Coverage | null }> {
  const probes = await installProbes(workspace);
  const results = `${workspace.home}/.results-${randomBytes(8).toString('hex')}`;
  // The folder's name is no pattern.
  const glob = check.report && posix.join(check.cwd.replace(/[[\]{}()*?!]/g, '\\$&'), check.report);
  const places = [probes, results, workspace.path, findPattern(glob)];
  // $0 and $- hand on the shell and the flags that were chosen for the command.
  const wrapped = `exec sh ${quote(`${probes}/run.sh`, ...places)} "$0" "$-" ${quote(check.command.trim())}`;
  const configured = context.policy.commands.checks.some(({ command }) => command === check.command);
  const credentials = configured || context.credentials === 'all';
  context.onCommand?.(check.command);
  const run = await runInWorkspace(context, workspace, wrapped, { cwd: check.cwd, credentials });
  const collected = await collectResults(workspace, results, [`${probes}/collect.sh`, ...places], context.signal);
  const runs = [
    ...(collected ? readRuns(collected, glob, run.output) : []),
    ...(run.passed ? [] : readJvmBuild(run.output)),
  ];
  const report = buildReport(runs, {
    root: workspace.path,
    secrets: context.secrets,
    cutOff: run.timedOut ? `The command gave ${run.ending}.` : (collected?.incomplete ?? null),
    outputEnd: excerpt(run.output.slice(-100_000).replace(/^ +at .*\n/gm, ''), 1000),
  });
  return { ...run, report, coverage: collected && readCoverage(collected.coverage, collected.sources) };
}

/** A pattern for `find -path` that takes in at least all that the glob does. */
function findPattern(glob: string | null): string {
  if (!glob) return '';
  const folder = /^[\w./-]*\//.exec(glob)?.[0] ?? '';
  return `./${folder}*${/[\w.-]*$/.exec(glob)?.[0] ?? ''}`;
}

function readRuns({ logs, reports, sources, started }: Collected, glob: string | null, output: string): RunnerRun[] {
  const runs = logs.flatMap(({ path, text }) => LOG_READERS.get(posix.extname(path))?.(text, sources) ?? []);
  // `make test` starts CTest by its full path, past the shim.
  const ranCtest = reports.some(({ path }) => path.includes('Testing/Temporary/LastTest'));
  if (ranCtest && runs.length === 0) runs.push(...readCtestLog(output, sources));

  const matches = glob ? picomatch(glob, { dot: true }) : () => false;
  const repeats = repeatsRuns(runs);
  const junit = reports.flatMap((file) => {
    const named = matches(file.path);
    const runner = JUNIT_LAYOUTS.find(({ pattern }) => pattern.test(file.path))?.runner ?? (named ? 'junit' : null);
    const read = runner && readJunit(file, runner, sources, started);
    return read && !(runner === 'junit' && repeats(read)) ? [read] : [];
  });
  return [...runs, ...junit];
}
