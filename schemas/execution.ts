import { z } from 'zod';
import { Discovery } from './answers.ts';
import { ChangedFile, Evidence, Failure } from './evidence.ts';
import { Plan, Task } from './plan.ts';

/** Milliseconds since the epoch. */
export const Time = z.number();

/** A Claude conversation, which lives in a home folder on one host. */
export const Conversation = z.object({
  id: z.string(),
  host: z.string(),
  /** The CLI reports cost cumulatively, so the next run's cost is the difference from this. */
  costUsd: z.number(),
  contextTokens: z.number(),
});
export type Conversation = z.infer<typeof Conversation>;

/** One commit, stored as a patch so that any runner can rebuild it. */
export const Change = z.object({
  /** The key of the patch in the store. */
  patch: z.string(),
  message: z.string(),
  at: Time,
  files: z.array(ChangedFile),
  /** The second parent of a merge commit. */
  merges: z.string().nullable(),
  /** It restates what the remote branch holds, on a newer base. */
  restated: z.boolean(),
});
export type Change = z.infer<typeof Change>;

export const ReviewThread = z.object({
  /** The id of the thread's first comment. */
  id: z.number(),
  path: z.string(),
  line: z.int().nullable(),
  author: z.string(),
  body: z.string(),
});
export type ReviewThread = z.infer<typeof ReviewThread>;

/** A wish for a change to a pull request that is open. */
export const RevisionRequest = z.object({
  /** Identifies the review, comment or failure, so that each is served once. */
  key: z.string(),
  source: z.enum(['review', 'command', 'ci']),
  text: z.string(),
  threads: z.array(ReviewThread),
  failures: z.array(Failure),
});
export type RevisionRequest = z.infer<typeof RevisionRequest>;

export const TaskStatus = z.enum(['pending', 'running', 'completed', 'failed', 'skipped']);
export type TaskStatus = z.infer<typeof TaskStatus>;

export const TaskRun = z.object({
  /** With the ordering edges that Swell added. */
  task: Task,
  /** `plan` tasks were approved. Swell adds the others, for gaps on the combined head and for revisions. */
  origin: z.enum(['plan', 'repair', 'revision']),
  requests: z.array(RevisionRequest).default([]),
  failures: z.array(Failure).default([]),
  status: TaskStatus.default('pending'),
  wave: z.int(),
  attempts: z.int().default(0),
  startedAt: Time.nullable().default(null),
  endedAt: Time.nullable().default(null),
  /** A checkpoint that nobody has passed yet. */
  awaitsApproval: z.boolean(),
  /** The question of a blocked agent, until a person answers it. */
  question: z.string().nullable().default(null),
  answer: z.string().nullable().default(null),
  conversation: Conversation.nullable().default(null),
  /** Edits to start from: made before the agent was blocked, or before another task changed the same files. */
  carried: z.object({ patch: z.string(), onto: z.int(), finished: z.boolean() }).nullable().default(null),
  findings: z.string().default(''),
  replies: z.array(z.object({ thread: z.number(), reply: z.string() })).default([]),
  evidence: Evidence.nullable().default(null),
  error: z.string().nullable().default(null),
});
export type TaskRun = z.infer<typeof TaskRun>;

/** Where an issue's commits stand. Its head is `start` plus `changes`. */
export const BranchState = z.object({
  /** The branch that the pull request targets: the base branch, or that of the issue it is stacked on. */
  target: z.string(),
  /** The commit of `target` that the work is measured against. */
  base: z.string(),
  /** `base` at first; the pushed head later. */
  start: z.string(),
  /** Accepted and not yet pushed. */
  changes: z.array(Change),
  /** The head of the remote branch as last seen, which is the lease for the next push. */
  remoteHead: z.string().nullable(),
});
export type BranchState = z.infer<typeof BranchState>;

/** What is on the remote, and the evidence for exactly that tree. */
export const Publication = z.object({
  commit: z.string(),
  base: z.string(),
  target: z.string(),
  evidence: Evidence,
  files: z.array(ChangedFile),
  /** Ids of planned tasks that failed or were skipped. With any, the pull request is a draft. */
  missing: z.array(z.string()),
  /** Counts publications, so that each gets a check run of its own. */
  serial: z.int(),
  at: Time,
});
export type Publication = z.infer<typeof Publication>;

/** Why the branch has to move: a person asked, it conflicts, its parent moved, or someone else pushed to it. */
export const UpdateReason = z.enum(['asked', 'conflict', 'restack', 'diverged']);
export type UpdateReason = z.infer<typeof UpdateReason>;

/** The approved plan, and how far it has come. */
export const Execution = z.object({
  /** The bound plan without its tasks, which are in `tasks`. */
  plan: Plan.omit({ tasks: true }),
  approvedBy: z.string(),
  approvedAt: Time,
  tasks: z.array(TaskRun),
  discoveries: z.array(Discovery).default([]),
  /** False while the policy and the line have to be read anew. */
  prepared: z.boolean().default(false),
  branchState: BranchState.nullable().default(null),
  /** The id of the issue whose branch this one is built on. */
  stackOn: z.string().nullable().default(null),
  /** That branch and head, as the queue last gave them. */
  parent: z.object({ branch: z.string(), head: z.string() }).nullable().default(null),
  update: z.object({ reason: UpdateReason, target: z.string() }).nullable().default(null),
  /** Of the combined head; null until it is verified. */
  evidence: Evidence.nullable().default(null),
  /** The head has moved, or a person asked, since the last publication. */
  unpublished: z.boolean().default(false),
  publication: Publication.nullable().default(null),
  /** Every path that an accepted change touched. */
  touched: z.array(z.string()).default([]),
  /** Repair tasks since the last publication. */
  repairs: z.int().default(0),
  /** What went wrong in a repair or a revision. The issue fails with it once what was accepted is published. */
  failure: z.string().nullable().default(null),
  /** Revisions for failing CI; one past the limit once a failure was turned away. */
  revisions: z.int().default(0),
  /** Wishes that wait for the next revision. */
  requests: z.array(RevisionRequest).default([]),
  compact: z.boolean().default(false),
});
export type Execution = z.infer<typeof Execution>;
