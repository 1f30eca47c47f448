import { z } from 'zod';

export const TestResult = z.object({
  /** The same for one test on any commit and in any checkout, and unique within a report. */
  id: z.string(),
  /** For people: the suites and the title. */
  name: z.string(),
  /** From the repository's root. Null where it cannot be told. */
  file: z.string().nullable(),
  status: z.enum(['passed', 'failed', 'skipped']),
  /** It passed only when the runner itself tried it again. */
  retried: z.boolean(),
  /** The start of what a failed test said. */
  message: z.string(),
});
export type TestResult = z.infer<typeof TestResult>;

/** What the test runners within one command reported. */
export const TestReport = z.object({
  runners: z.array(z.string()),
  tests: z.array(TestResult),
  /** Files, packages or targets whose tests never ran, because they did not load or build. */
  loadErrors: z.array(z.object({ file: z.string(), message: z.string() })),
  /** Why the run stopped short of the tests that it set out to run; null when it reached its end. */
  stoppedShort: z.string().nullable(),
});
export type TestReport = z.infer<typeof TestReport>;

const Lines = z.array(z.number().int().positive());

/** For each path from the repository's root, the lines that ran, and those that could have and did not. */
export const Coverage = z.object({
  files: z.record(z.string(), z.object({ covered: Lines, uncovered: Lines })),
});
export type Coverage = z.infer<typeof Coverage>;
