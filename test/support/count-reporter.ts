import type { Reporter, TestModule } from 'vitest/node';

/** Ends the output with the counts. A file that could not run, or an error outside any test, counts as a failure. */
export default class CountReporter implements Reporter {
  onTestRunEnd(modules: readonly TestModule[], unhandled: readonly unknown[]) {
    const count = (module: TestModule, state: 'passed' | 'failed' | 'skipped') =>
      [...module.children.allTests(state)].length;
    const total = (state: 'passed' | 'failed' | 'skipped') =>
      modules.reduce((sum, module) => sum + count(module, state), 0);
    const broken = modules.filter((module) => module.state() === 'failed' && count(module, 'failed') === 0);
    for (const test of modules.flatMap((module) => [...module.children.allTests('skipped')])) {
      const result = test.result();
      if (result.state === 'skipped' && result.note) console.log(`Skipped, as it ${result.note}: ${test.fullName}`);
    }
    const skipped = total('skipped') > 0 ? `, ${total('skipped')} skipped` : '';
    const line = `${total('passed')} passed, ${total('failed') + broken.length + unhandled.length} failed${skipped}\n`;
    process.once('exit', () => process.stdout.write(line));
  }
}
