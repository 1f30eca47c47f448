import { z } from 'zod';

export const Outcome = z.enum(['passed', 'failed', 'preexisting', 'unverified']);
export type Outcome = z.infer<typeof Outcome>;

export const Annotation = z.object({ path: z.string(), line: z.int(), message: z.string() });
export type Annotation = z.infer<typeof Annotation>;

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

/** Something that a reviewer should look at, though it fails nothing. */
export const Flag = z.object({
  kind: z.enum(['deleted-test', 'skip-marker', 'check-definition', 'outside-plan']),
  path: z.string(),
  detail: z.string(),
});
export type Flag = z.infer<typeof Flag>;

export const RedGreen = z.object({
  /** `proved`: the new tests fail without the code. `not-proved`: they pass without it too. */
  outcome: z.enum(['proved', 'not-proved', 'inconclusive']),
  tests: z.array(z.string()),
});
export type RedGreen = z.infer<typeof RedGreen>;

/** What Swell itself observed about one tree. */
export const Evidence = z.object({
  tree: z.string(),
  checks: z.array(CheckResult),
  criteria: z.array(CriterionResult),
  failures: z.array(Failure),
  flags: z.array(Flag),
  redGreen: RedGreen.nullable(),
  refusedHosts: z.array(z.string()),
});
export type Evidence = z.infer<typeof Evidence>;

export const ChangedFile = z.object({
  path: z.string(),
  status: z.enum(['added', 'modified', 'deleted']),
  additions: z.int(),
  deletions: z.int(),
});
export type ChangedFile = z.infer<typeof ChangedFile>;
