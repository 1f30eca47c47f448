import { z } from 'zod';

const Texts = z.array(z.string());

export const Outcome = z.enum(['passed', 'failed', 'preexisting', 'unverified']);
export type Outcome = z.infer<typeof Outcome>;

export const Annotation = z.object({ path: z.string(), line: z.int(), message: z.string() });
export type Annotation = z.infer<typeof Annotation>;

export const TestCounts = z.object({ passed: z.int(), failed: z.int(), skipped: z.int() });
export type TestCounts = z.infer<typeof TestCounts>;

/** Why a command says nothing about the code. */
export const CannotRun = z.object({
  cause: z.enum(['not-found', 'sandbox', 'timeout', 'setup', 'service']),
  detail: z.string(),
  fix: z.string(),
});
export type CannotRun = z.infer<typeof CannotRun>;

export const BaselineEntry = z.object({
  name: z.string(),
  command: z.string(),
  outcome: z.enum(['passed', 'fails', 'cannot-run']),
  seconds: z.number(),
  log: z.string(),
  /** Null where the command gave no result for each test. */
  tests: TestCounts.nullable(),
  failing: Texts,
  cannotRun: CannotRun.nullable(),
});
export type BaselineEntry = z.infer<typeof BaselineEntry>;

/** How setup and the checks go on a base that nobody has changed. */
export const Baseline = z.object({
  commit: z.string(),
  tree: z.string(),
  setup: BaselineEntry.nullable(),
  checks: z.array(BaselineEntry),
  notes: Texts,
});
export type Baseline = z.infer<typeof Baseline>;

export const CheckResult = z.object({
  name: z.string(),
  command: z.string(),
  outcome: Outcome,
  /** It passed only on a second try. */
  flaky: z.boolean(),
  seconds: z.number(),
  /** The useful end of the output. */
  log: z.string(),
  annotations: z.array(Annotation),
  /** Absent where only the exit code counts. */
  tests: TestCounts.optional(),
  /** It is `preexisting`, and each test that fails is known by name to fail on the base. */
  accountedFor: z.boolean().optional(),
  /** Why it is `unverified`. */
  reason: z.string().optional(),
});
export type CheckResult = z.infer<typeof CheckResult>;

export const CriterionResult = z.object({
  task: z.string(),
  text: z.string(),
  command: z.string().nullable(),
  outcome: Outcome.exclude(['preexisting']),
  judge: z.enum(['command', 'model', 'swell', 'nobody']),
  evidence: z.string(),
});
export type CriterionResult = z.infer<typeof CriterionResult>;

/** A failure, in the form that goes back to the agent. */
export const Failure = z.object({ item: z.string(), expected: z.string(), actual: z.string(), log: z.string() });
export type Failure = z.infer<typeof Failure>;

/** Something that a person should look at, though it fails nothing. All but `outside-plan` are reservations. */
export const Flag = z.object({
  kind: z.enum([
    'deleted-test',
    'skip-marker',
    'check-definition',
    'outside-plan',
    'changed-test',
    'early-exit',
    'suppression',
    'second-try',
    'coverage',
    'unreached',
  ]),
  /** A file, or the name of a check. */
  path: z.string(),
  detail: z.string(),
});
export type Flag = z.infer<typeof Flag>;

export const RedGreen = z.object({
  /** `proved`: a test or a criterion fails without the code, and passes with it. `not-proved`: none does. */
  outcome: z.enum(['proved', 'not-proved', 'inconclusive']),
  /** What proves it; or else the new tests, which do not. */
  tests: Texts,
  /** Whether the plan calls for a proof. Absent in older evidence, where only `not-proved` was a reservation. */
  required: z.boolean().optional(),
  /** They fail without the code only because a name cannot be found. */
  weak: z.boolean().optional(),
});
export type RedGreen = z.infer<typeof RedGreen>;

/** The tests of all checks, compared by name with the base. Each list is cut at a hundred. */
export const TestSummary = TestCounts.extend({
  newlyFailing: Texts,
  newlyPassing: Texts,
  missing: Texts,
  alreadyFailing: Texts,
  flaky: Texts,
  /** Those that the base does not have. Absent in older evidence. */
  added: Texts.optional(),
});
export type TestSummary = z.infer<typeof TestSummary>;

export const ChangedCoverage = z.object({
  /** Changed lines that the coverage files know. */
  lines: z.int(),
  covered: z.int(),
  uncovered: z.array(z.object({ path: z.string(), lines: z.array(z.int()) })),
});
export type ChangedCoverage = z.infer<typeof ChangedCoverage>;

export const ReviewFinding = z.object({
  severity: z.enum(['blocking', 'note']),
  path: z.string().default(''),
  line: z.int().nullable().default(null),
  text: z.string().min(1).describe('At most 1000 characters'),
});
export type ReviewFinding = z.infer<typeof ReviewFinding>;

export const Review = z.object({
  answered: z.boolean(),
  findings: z.array(ReviewFinding),
  title: z.string(),
  description: z.string(),
});
export type Review = z.infer<typeof Review>;

/** A change to an approved task. */
export const Amended = z.object({
  task: z.string(),
  /** Who asked for it or granted it; null where an agent's wish was granted with nobody asked. */
  by: z.string().nullable(),
  changes: Texts,
  reason: z.string(),
});
export type Amended = z.infer<typeof Amended>;

/** The first release called the failures `gaps`. */
function withFailures(stored: unknown): unknown {
  if (typeof stored !== 'object' || stored === null || !('gaps' in stored)) return stored;
  return { failures: stored.gaps, ...stored };
}

/** What Swell itself observed about one tree. A field that is absent counts for nothing, so old verdicts stand. */
export const Evidence = z.preprocess(
  withFailures,
  z.object({
    tree: z.string(),
    checks: z.array(CheckResult),
    criteria: z.array(CriterionResult),
    failures: z.array(Failure),
    flags: z.array(Flag),
    redGreen: RedGreen.nullable(),
    refusedHosts: Texts,
    /** Why the plan calls for no red-green proof. The checks then have to pass. */
    exemption: z.string().optional(),
    tests: TestSummary.optional(),
    /** Changes to old tests and to the checks' settings, in files that the approved plan names. */
    intended: Texts.optional(),
    coverage: ChangedCoverage.optional(),
    /** Swell's own, on the environment and on how the checks ran. */
    remarks: Texts.optional(),
    caveats: z.array(z.object({ task: z.string(), text: z.string() })).optional(),
    amendments: z.array(Amended).optional(),
    review: Review.optional(),
  }),
);
export type Evidence = z.infer<typeof Evidence>;

export const ChangedFile = z.object({
  path: z.string(),
  status: z.enum(['added', 'modified', 'deleted']),
  additions: z.int(),
  deletions: z.int(),
});
export type ChangedFile = z.infer<typeof ChangedFile>;
