import { posix } from 'node:path';
import { z } from 'zod';
import type { TestResult } from '../../../schemas/test-results.ts';
import { parseJsonLine } from './probe-records.ts';
import type { SourceIndex } from './source-index.ts';
import { emptyRun, type RunnerRun } from './test-report.ts';

/** A line of `go test -json`. The shim adds the action `failfast`. */
const GoEvent = z.object({
  Action: z.string(),
  Package: z.string().default(''),
  Test: z.string().default(''),
  Output: z.string().default(''),
  ImportPath: z.string().default(''),
  FailedBuild: z.string().default(''),
});
type GoEvent = z.infer<typeof GoEvent>;

const STATUSES = new Map<string, TestResult['status']>([
  ['pass', 'passed'],
  ['fail', 'failed'],
  ['skip', 'skipped'],
]);
const NOT_BUILT = /^FAIL\s+(\S+) \[(?:build|setup) failed\]/;

export function readGoLog(log: string, sources: SourceIndex): RunnerRun[] {
  const packages = new Map<string, GoEvent[]>();
  const buildOutput = new Map<string, string>();
  let failfast = false;
  for (const line of log.split('\n')) {
    // Before 1.24, Go reports a failed build as plain text.
    const unbuilt = NOT_BUILT.exec(line)?.[1];
    const event = unbuilt
      ? GoEvent.parse({ Action: 'output', Package: unbuilt, Output: line })
      : parseJsonLine(GoEvent, line);
    if (!event) continue;
    failfast ||= event.Action === 'failfast';
    if (event.ImportPath) buildOutput.set(event.ImportPath, (buildOutput.get(event.ImportPath) ?? '') + event.Output);
    else if (event.Package) packages.get(event.Package)?.push(event) ?? packages.set(event.Package, [event]);
  }
  return [...packages].map(([name, events]) => {
    const run = readPackage(name, events, buildOutput, sources);
    if (failfast && run.tests.some(({ status }) => status === 'failed')) run.stoppedShort ??= 'it ran with -failfast';
    return run;
  });
}

function readPackage(
  name: string,
  events: GoEvent[],
  buildOutput: Map<string, string>,
  sources: SourceIndex,
): RunnerRun {
  const run = emptyRun('go');
  const folder = sources.goPath(name);
  if (events.some(({ Test, Output }) => !Test && NOT_BUILT.test(Output))) {
    const cause = events.find(({ FailedBuild }) => FailedBuild)?.FailedBuild ?? '';
    return { ...run, loadErrors: [{ file: folder ?? name, message: buildOutput.get(cause) ?? '' }] };
  }

  const running = new Map<string, string>();
  const finish = (test: string, status: TestResult['status'] | undefined): void => {
    const message = running.get(test);
    if (!status || message === undefined) return;
    running.delete(test);
    const file = sources.declaring(test.split('/')[0] ?? '').find((path) => posix.dirname(path) === folder) ?? null;
    run.tests.push({ scope: name, titles: [test], file, status, message });
  };
  let closed = false;
  for (const { Action, Test, Output } of events) {
    // Older versions miss a result that follows output with no final newline.
    const [, glued = '', gluedTest = ''] = /\S--- (PASS|FAIL|SKIP): (\S+) \(/.exec(Output) ?? [];
    finish(gluedTest, STATUSES.get(glued.toLowerCase()));
    if (Action === 'run') running.set(Test, '');
    else if (Action !== 'output') finish(Test, STATUSES.get(Action));
    else if (running.has(Test) && !/^ *(?:===|---) [A-Z]+:? /.test(Output))
      running.set(Test, running.get(Test) + Output);
    // Only a test binary that reached its end prints a bare verdict. `ok` is printed for any exit with 0.
    if (!Test) closed ||= /(?:PASS|FAIL)\n$|\[no test files\]|^(?:ok {2})?\t\S+\t\tcoverage: /.test(Output);
  }
  if (!closed || running.size > 0) run.stoppedShort = `${name} exited before its tests had finished`;
  return run;
}
