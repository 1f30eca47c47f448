import { emptyRun, type RunnerRun } from './test-report.ts';

const TOOLS = [
  {
    runner: 'maven',
    notCompiled: /^\[ERROR\] Failed to execute goal \S+:(?:compile|testCompile|test-compile) /m,
    error: /^\[ERROR\] (?<file>[^:\n]+\.(?:java|kt)): ?(?<message>[[(]\d.*(?:\n {2}\w.*)*)/gm,
    stopped: /^\[ERROR\] .*The forked VM terminated without|^\[INFO\] .* SKIPPED$/m,
  },
  {
    runner: 'gradle',
    notCompiled: /^Execution failed for task '[^'\n]*:compile\w+'/m,
    error: /^(?:e: (?=\S+\.kt))?(?<file>[^:\n ][^:\n]*\.(?:java|kt)):(?<message>\d+(?:: error|:\d+ ).*)/gm,
    stopped: /Process 'Gradle Test Executor \d+' finished with non-zero exit value/,
  },
];

/** Maven and Gradle write no report for tests that did not compile or never ran. Only their output tells. */
export function readJvmBuild(output: string): RunnerRun[] {
  return TOOLS.flatMap(({ runner, notCompiled, error, stopped }): RunnerRun[] => {
    if (!notCompiled.test(output)) {
      return stopped.test(output)
        ? [{ ...emptyRun(runner), stoppedShort: 'a test process or a module did not finish' }]
        : [];
    }
    // Each error is printed twice.
    const messages = new Map<string, Set<string>>();
    for (const { groups: { file = '', message = '' } = {} } of output.matchAll(error)) {
      messages.set(file, (messages.get(file) ?? new Set<string>()).add(message));
    }
    const loadErrors = [...messages].map(([file, lines]) => ({ file, message: [...lines].join('\n') }));
    return [{ ...emptyRun(runner), loadErrors, stoppedShort: 'the sources did not compile' }];
  });
}
