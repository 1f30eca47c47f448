import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    reporters: ['default', './test/support/count-reporter.ts'],
    globalSetup: 'test/support/global-setup.ts',
    maxConcurrency: 2,
    include: ['test/**/*.test.ts'],
    testTimeout: 400_000,
    hookTimeout: 120_000,
    maxWorkers: 3,
  },
});
