import { defineConfig } from 'vitest/config';

/** Tests that start many processes. Together they take twice as long as all the others. */
const LONG = [
  'test/**/*.long.test.ts',
  'test/stories/!(main-job).test.ts',
  'test/commands/work.test.ts',
  'test/server/dashboard/browser.test.ts',
  'test/demo/*.test.ts',
  'test/cli/doctor.test.ts',
  'test/host/{contract,lifeline,pool,ssh}.test.ts',
];

const shared = { testTimeout: 1_200_000, hookTimeout: 400_000, maxConcurrency: 2, maxWorkers: 3, isolate: false };

export default defineConfig({
  test: {
    reporters: ['default', './test/support/count-reporter.ts'],
    globalSetup: 'test/support/global-setup.ts',
    projects: [
      { test: { ...shared, name: 'quick', include: ['test/**/*.test.ts'], exclude: LONG } },
      { test: { ...shared, name: 'long', include: LONG } },
    ],
  },
});
