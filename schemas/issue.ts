import { z } from 'zod';
import { CompareAnswer, Question } from './answers.ts';
import { Policy } from './config.ts';
import { Execution, Time } from './execution.ts';
import { DEFAULT_PRIORITY, Priority, Snapshot } from './issue-text.ts';
import { Step } from './job.ts';
import { Plan } from './plan.ts';
import { Placement } from './queue.ts';
import { Assertion, Workflow, WorkflowReport } from './workflows.ts';

export const IssueState = z.enum([
  'registered',
  'planning',
  'needs-input',
  'planned',
  'queued',
  'executing',
  'verifying',
  'in-review',
  'completed',
  'paused',
  'cancelled',
  'failed',
]);
export type IssueState = z.infer<typeof IssueState>;

/** Where the work stands, whether or not something holds it there. */
export const Phase = IssueState.exclude(['needs-input', 'paused', 'cancelled', 'failed']);
export type Phase = z.infer<typeof Phase>;

export const Suspension = z.object({
  kind: z.enum(['paused', 'cancelled', 'failed']),
  cause: z.enum(['person', 'budget', 'model', 'input', 'error']),
  reason: z.string(),
});
export type Suspension = z.infer<typeof Suspension>;

/** What the next plan is made from. */
export const PlanRequest = z.object({
  guidance: z.string().default(''),
  /** A plan file in the repository. */
  from: z.string().nullable().default(null),
  /** A plan that was handed over whole. */
  given: Plan.nullable().default(null),
  /** A built-in workflow, which takes the planner's place. */
  workflow: Workflow.nullable().default(null),
  /** Add the tasks to the bound plan, in place of replacing it. */
  supplement: z.boolean().default(false),
  /** Bind the recommended solution without waiting for approval. */
  auto: z.boolean().default(false),
});
export type PlanRequest = z.infer<typeof PlanRequest>;

/** One version of the plan. */
export const Proposal = z.object({
  version: z.int(),
  at: Time,
  /** The commit that was explored. */
  base: z.string(),
  /** The recommended one first. */
  solutions: z.array(Plan),
  /** Index of the solution that was approved. */
  bound: z.int().nullable(),
  /** Warnings for the reader, such as a skipped screenshot or a dropped dependency. */
  notes: z.array(z.string()),
  /** What differs from the version before. */
  changes: z.array(z.string()),
});
export type Proposal = z.infer<typeof Proposal>;

export const Feedback = z.object({
  kind: z.enum(['clarification', 'rejection', 'failure']),
  author: z.string(),
  text: z.string(),
});
export type Feedback = z.infer<typeof Feedback>;

export const PullRequest = z.object({
  number: z.int(),
  url: z.string(),
  state: z.enum(['open', 'merged', 'closed']),
});
export type PullRequest = z.infer<typeof PullRequest>;

/** A step that was started and has not reported back. Only the holder of `lease` may report. */
export const ActiveStep = z.object({
  attempt: z.int(),
  step: Step,
  lease: z.string().nullable(),
  fetchedAt: Time.default(0),
});
export type ActiveStep = z.infer<typeof ActiveStep>;

export const Issue = z.object({
  id: z.string(),
  repositoryId: z.string(),
  /** Its number on GitHub; null in a local repository. */
  number: z.int().nullable(),
  /** The GitHub issue that a local one was read from or published to. */
  url: z.string().nullable().default(null),
  /** The source and id that it was imported from. */
  importKey: z.string().nullable().default(null),
  /** It stands for a person's pull request, whose number it has, and not for an issue. */
  adopted: z.boolean().default(false),
  createdAt: Time,
  updatedAt: Time,
  state: IssueState.default('registered'),
  phase: Phase.default('registered'),
  suspension: Suspension.nullable().default(null),

  snapshot: Snapshot,
  /** The text on GitHub differs from the snapshot. */
  textChanged: z.boolean().default(false),
  priority: Priority.default(DEFAULT_PRIORITY),
  /** What must come first: `#12`, or an issue's id. */
  after: z.array(z.string()).default([]),
  feedback: z.array(Feedback).default([]),

  request: PlanRequest.prefault({}),
  questions: z.array(Question).default([]),
  proposal: Proposal.nullable().default(null),
  policy: Policy.nullable().default(null),
  listing: WorkflowReport.nullable().default(null),
  /** What Swell itself checks of a workflow's tasks. */
  assertions: z.array(Assertion).default([]),

  /** Breaks ties in the queue: the time of approval, unless an operator moved it. */
  rank: z.number().default(0),
  placement: Placement.nullable().default(null),
  /** Its plan against earlier plans that share a module; null until they are compared. */
  comparison: CompareAnswer.nullable().default(null),

  execution: Execution.nullable().default(null),
  branch: z.string().nullable().default(null),
  pull: PullRequest.nullable().default(null),

  /** The repository's budgets count this issue's spend from here. `resume` moves it. */
  budgetFrom: Time.default(0),
  /** Counts steps, and gives each its attempt number. */
  attempts: z.int().default(0),
  active: z.array(ActiveStep).default([]),
});
export type Issue = z.infer<typeof Issue>;

/** `#12` on GitHub, else the id. */
export function issueLabel(issue: Pick<Issue, 'id' | 'number'>): string {
  return issue.number === null ? issue.id : `#${issue.number}`;
}

/** What an issue's agent runs have cost. */
export interface Spend {
  totalUsd: number;
  inputTokens: number;
  outputTokens: number;
  byTask: { task: string; costUsd: number }[];
}
