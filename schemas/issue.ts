import { z } from 'zod';
import { CompareAnswer, Conclusion, Question } from './answers.ts';
import { Policy } from './config.ts';
import { BareResult } from './eval.ts';
import { Execution, Time } from './execution.ts';
import { InitResult } from './init.ts';
import { DEFAULT_PRIORITY, Priority, Reference, Snapshot } from './issue-text.ts';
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
  'waiting',
  'paused',
  'cancelled',
  'failed',
]);
export type IssueState = z.infer<typeof IssueState>;

/** Why nothing starts for an issue. With `until`, Swell tries again by itself at that time. */
export const Suspension = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('waiting'),
    cause: z.enum(['model', 'budget', 'network']),
    reason: z.string(),
    until: Time,
  }),
  z.object({
    kind: z.literal('paused'),
    cause: z.enum(['person', 'budget', 'model', 'environment']),
    reason: z.string(),
    until: Time.optional(),
  }),
  z.object({ kind: z.literal('cancelled'), cause: z.literal('person'), reason: z.string() }),
  z.object({ kind: z.literal('failed'), cause: z.enum(['input', 'error']), reason: z.string() }),
]);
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
  /** Find the repository's commands, in place of a plan. */
  init: z.boolean().optional(),
  /** Give the text to Claude Code alone, for `swell eval --baseline`. */
  bare: z.boolean().optional(),
  /** Add the tasks to the approved plan, in place of replacing it. */
  supplement: z.boolean().default(false),
  /** Approve the recommended solution without waiting for a person. */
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
  approved: z.int().nullable(),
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

/** What a maintainer asked beside the work, and Swell's reply. It changes neither the phase nor the state. */
export const Inquiry = z.object({
  key: z.string(),
  author: z.string(),
  text: z.string(),
  /** The issue or pull request on which the reply is posted. */
  thread: z.int().nullable(),
  /** The thread is a pull request, so the code is that of its branch. */
  onPull: z.boolean().default(false),
  /** The task that it asks to have amended; null for a question. */
  task: z.string().nullable().default(null),
  /** Null until there is one. */
  reply: z
    .object({ kind: z.enum([...Conclusion.shape.kind.options, 'explained', 'amended', 'failed']), text: z.string() })
    .nullable()
    .default(null),
});
export type Inquiry = z.infer<typeof Inquiry>;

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

const IssueFields = z.object({
  /** Of the stored format. The first release wrote none. */
  version: z.literal(2).default(2),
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
  suspension: Suspension.nullable().default(null),

  snapshot: Snapshot,
  references: z.array(Reference).default([]),
  /** What the text points to, and Swell could not read. */
  unread: z.array(z.string()).default([]),
  /** The text on GitHub differs from the snapshot. */
  textChanged: z.boolean().default(false),
  priority: Priority.default(DEFAULT_PRIORITY),
  /** What must come first: `#12`, or an issue's id. */
  after: z.array(z.string()).default([]),
  feedback: z.array(Feedback).default([]),

  request: PlanRequest.prefault({}),
  proposal: Proposal.nullable().default(null),
  /** What the latest planner gave in place of a plan. */
  conclusion: Conclusion.nullable().default(null),
  inquiries: z.array(Inquiry).default([]),
  policy: Policy.nullable().default(null),
  workflowReport: WorkflowReport.nullable().default(null),
  initResult: InitResult.optional(),
  bareResult: BareResult.optional(),
  /** What Swell itself checks of a workflow's tasks. */
  assertions: z.array(Assertion).default([]),

  /** Breaks ties in the queue: the time of approval, unless an operator moved it. */
  rank: z.number().default(0),
  /** Its plan against earlier plans that share a module; null until they are compared. */
  comparison: CompareAnswer.nullable().default(null),

  branch: z.string().nullable().default(null),
  pull: PullRequest.nullable().default(null),

  /** The repository's budgets count this issue's spend from here. `resume` moves it. */
  budgetFrom: Time.default(0),
  /** A maintainer chose to go on although a check cannot run. */
  baselineWaived: z.boolean().default(false),
  /** Counts steps, and gives each its attempt number. */
  attempts: z.int().default(0),
  active: z.array(ActiveStep).default([]),
});

const Idle = IssueFields.extend({
  questions: z.array(z.never()).default([]),
  placement: z.null().default(null),
  execution: Execution.nullable().default(null),
});

/** The phase says where the work stands, whether or not it is suspended there, and which parts it has. */
export const Issue = z.discriminatedUnion('phase', [
  Idle.extend({ phase: z.literal('registered'), execution: z.null().default(null) }),
  Idle.extend({ phase: z.literal('planning'), questions: z.array(Question).default([]) }),
  Idle.extend({ phase: z.enum(['planned', 'completed']) }),
  Idle.extend({ phase: z.literal('queued'), execution: Execution, placement: Placement.nullable().default(null) }),
  /** A workflow that only files its findings. */
  Idle.extend({ phase: z.literal('filing') }),
  Idle.extend({ phase: z.enum(['executing', 'verifying', 'in-review']), execution: Execution }),
]);

type PhaseParts = 'phase' | 'questions' | 'placement' | 'execution';
type WithFixedPhase<T> =
  T extends Record<PhaseParts, unknown> ? Omit<T, PhaseParts> & Readonly<Pick<T, PhaseParts>> : never;

/** A phase and its parts change only together, through `enter`. */
export type Issue = WithFixedPhase<z.infer<typeof Issue>>;
export type Phase = Issue['phase'];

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
