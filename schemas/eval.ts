import { z } from 'zod';

const InsideRepository = z
  .string()
  .refine((path) => path.split(/[/\\]/).every((part) => !['', '.', '..', '.git'].includes(part)), {
    error: 'must be a path inside the repository, such as test/sum.test.js',
  });

export const EvalCase = z.strictObject({
  id: z.string().min(1),
  base: z.string().min(1).describe('The commit before the fix'),
  issue: z.string().min(1).describe("The issue's text, with its title on the first line"),
  test: z
    .string()
    .min(1)
    .overwrite((command) => command.replaceAll('\u00A0', ' '))
    .describe('The hidden test command'),
  files: z.record(InsideRepository, z.string()).default({}).describe('The hidden files: path and text'),
});
export type EvalCase = z.infer<typeof EvalCase>;

export const EvalCases = z.strictObject({ cases: z.array(EvalCase).min(1) });

/** What Claude Code alone made of a case. */
export const BareResult = z.object({
  /** It said that it had solved the task. */
  claimed: z.boolean(),
  /** Holds its edits; null where it made none. */
  branch: z.string().nullable(),
  error: z.string().nullable(),
});
export type BareResult = z.infer<typeof BareResult>;

const HiddenTest = z.discriminatedUnion('kind', [
  EvalCase.pick({ test: true, files: true }).extend({ kind: z.literal('command') }),
  z.object({
    kind: z.literal('commit'),
    /** Its tests take the place of the solution's own. */
    fix: z.string(),
    /** Each with the ids of the tests that must pass. Without any, it must exit with 0. */
    checks: z.array(z.object({ name: z.string(), tests: z.array(z.string()) })),
    /** For people: what fails before the fix. */
    failing: z.array(z.string()),
  }),
]);
export type HiddenTest = z.infer<typeof HiddenTest>;

/** A case whose hidden test has been seen to fail on its base. */
export const CheckedCase = z.object({
  id: z.string(),
  base: z.string(),
  /** The commit whose `.github/swell.yml` is laid over the base. */
  configFrom: z.string().nullable(),
  issue: z.string(),
  /** Where that text comes from. */
  source: z.enum(['file', 'issue', 'commit']),
  url: z.string().nullable(),
  hidden: HiddenTest,
});
export type CheckedCase = z.infer<typeof CheckedCase>;

export const CaseResult = z.object({
  id: z.string(),
  issue: z.string(),
  source: CheckedCase.shape.source,
  status: z.string(),
  /** Swell's own verdict, or `claimed` where bare Claude Code said that it was done. Null for neither. */
  verdict: z.string().nullable(),
  /** The hidden test passes on the result. */
  solved: z.boolean(),
  cost_usd: z.number(),
  seconds: z.number(),
  error: z.string().nullable(),
});
export type CaseResult = z.infer<typeof CaseResult>;

/** One case in the hands of Swell, or of bare Claude Code. */
const Attempt = z.object({
  index: z.int(),
  bare: z.boolean(),
  issue: z.string(),
  seconds: z.number(),
  result: CaseResult.nullable(),
});
export type Attempt = z.infer<typeof Attempt>;

/** All that it takes to continue `swell eval`. */
export const Evaluation = z.object({
  id: z.string(),
  repo: z.string(),
  /** The file of cases, which holds the answers. */
  file: z.string().nullable(),
  baseline: z.boolean(),
  /** How many cases the history is to give; null once the search has ended. */
  wanted: z.int().nullable().default(null),
  cases: z.array(CheckedCase),
  skipped: z.array(z.object({ commit: z.string(), reason: z.string() })),
  attempts: z.array(Attempt),
});
export type Evaluation = z.infer<typeof Evaluation>;
