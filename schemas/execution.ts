import { z } from 'zod';
import { Amendment, Discovery, TaskAnswer } from './answers.ts';
import { Amended, ChangedFile, Evidence, Failure } from './evidence.ts';
import { Plan, Task } from './plan.ts';
import { MergeRequest, TrainState } from './train.ts';

/** Milliseconds since the epoch. */
export const Time = z.number();

/** A Claude conversation, which lives in a home folder on one host. */
export const Conversation = z.object({
  id: z.string(),
  host: z.string(),
  /** The CLI reports cost cumulatively, so the next run's cost is the difference from this. */
  costUsd: z.number(),
  contextTokens: z.number(),
  /** The time of the newest later comment that it was told. */
  heardAt: Time.optional(),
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

/** When it began to hold the task up, and so to be shown. */
const since = Time.optional();

export const TaskState = z.discriminatedUnion('status', [
  z.object({
    status: z.literal('pending'),
    /** What a person has to give before it can start. */
    awaits: z
      .discriminatedUnion('kind', [
        z.object({ kind: z.literal('approval'), since }),
        z.object({ kind: z.literal('answer'), question: z.string(), amendment: Amendment.optional(), since }),
      ])
      .nullable(),
  }),
  z.object({ status: z.literal('running') }),
  z.object({ status: z.literal('completed'), endedAt: Time }),
  z.object({ status: z.literal('failed'), endedAt: Time, error: z.string() }),
  z.object({ status: z.literal('skipped') }),
]);
export type TaskState = z.infer<typeof TaskState>;
export type TaskStatus = TaskState['status'];

/** Edits that were not accepted, and that the next attempt starts from. */
export const SavedEdits = z.object({
  patch: z.string(),
  /** How many of the branch's changes they were made on. */
  onto: z.int(),
  /** They passed, and another task changed the same files meanwhile. */
  finished: z.boolean(),
});
export type SavedEdits = z.infer<typeof SavedEdits>;

/** How far one engineer has come with a task. */
export const Headway = z.object({
  conversation: Conversation.nullable().default(null),
  carried: SavedEdits.nullable().default(null),
  /** Repair rounds that are used up, so that an interruption neither costs one nor gives one back. */
  round: z.int().default(0),
  /** What each of them has tried. */
  tried: z.array(z.string()).default([]),
  /** A candidate's answer to the present round, so that it is not asked again while it waits for its rivals. */
  answered: TaskAnswer.nullable().default(null),
});
export type Headway = z.infer<typeof Headway>;

export const TaskRun = Headway.extend({
  /** With the ordering edges that Swell added. */
  task: Task,
  /** `plan` tasks were approved. Swell adds the others, for failures of the combined head and for revisions. */
  origin: z.enum(['plan', 'repair', 'revision']),
  requests: z.array(RevisionRequest).default([]),
  failures: z.array(Failure).default([]),
  state: TaskState,
  wave: z.int(),
  attempts: z.int().default(0),
  startedAt: Time.nullable().default(null),
  /** What a person said last, until the agent has heard it: an answer, or the hint of a retry. */
  answer: z.string().nullable().default(null),
  /** With `attempts` above 1, the further candidates by their number from 1. Null once a candidate was chosen. */
  rivals: z.record(z.string(), Headway).nullable().default({}),
  findings: z.string().default(''),
  /** The paths that its accepted change touched. */
  touched: z.array(z.string()).default([]),
  caveats: z.array(z.string()).default([]),
  replies: z.array(z.object({ thread: z.number(), reply: z.string() })).default([]),
  evidence: Evidence.nullable().default(null),
  amendments: z.array(Amended).default([]),
  /** Why the attempt before a retry failed. */
  previousError: z.string().nullable().default(null),
});
export type TaskRun = z.infer<typeof TaskRun>;

/** An issue's commits. Their head is `start` plus `changes`. */
export const BranchCommits = z.object({
  /** The branch that the pull request targets: the base branch, a parent's branch, or a join of several. */
  target: z.string(),
  /** The commit of `target` that the work is measured against. */
  base: z.string(),
  /** `base` at first; the pushed head later. */
  start: z.string(),
  /** Accepted and not yet pushed. */
  changes: z.array(Change),
  /** The head of the remote branch as last seen, which the next push expects to find. */
  remoteHead: z.string().nullable(),
});
export type BranchCommits = z.infer<typeof BranchCommits>;

export const BranchState = z.discriminatedUnion('status', [
  /** There is nothing to publish: no task was accepted yet, or the remote has it all. */
  BranchCommits.extend({ status: z.literal('up-to-date') }),
  /** With `afresh`, a person asked, and nothing that is remembered counts. */
  BranchCommits.extend({ status: z.literal('unverified'), afresh: z.boolean() }),
  BranchCommits.extend({ status: z.literal('verified'), evidence: Evidence, at: Time }),
]);
export type BranchState = z.infer<typeof BranchState>;

/** What is on the remote, and the evidence for exactly that tree. */
export const Publication = z.object({
  commit: z.string(),
  base: z.string(),
  target: z.string(),
  /** A digest of the lines that it adds and removes, which a move to another base leaves alone. */
  changeId: z.string().default(''),
  evidence: Evidence,
  files: z.array(ChangedFile),
  /** Ids of planned tasks that failed or were skipped. With any, the pull request is a draft. */
  missing: z.array(z.string()),
  /** Counts publications, so that each gets a check run of its own. */
  serial: z.int(),
  at: Time,
});
export type Publication = z.infer<typeof Publication>;

/**
 * Why the branch has to move: a person asked, it conflicts with the base or fails there, what it builds on has
 * changed, or someone else pushed to it.
 */
export const UpdateReason = z.enum(['asked', 'conflict', 'restack', 'diverged']);
export type UpdateReason = z.infer<typeof UpdateReason>;

/** An issue that another is stacked on, with its `changeId` as of the last move. */
export const Parent = z.object({ id: z.string(), changeId: z.string() });
export type Parent = z.infer<typeof Parent>;

/** The approved plan, and how far it has come. */
export const Execution = z.object({
  /** The approved plan without its tasks, which are in `tasks`. */
  plan: Plan.omit({ tasks: true }),
  approvedBy: z.string(),
  approvedAt: Time,
  /** It was approved in advance, so nobody may be there to ask. */
  auto: z.boolean().default(false),
  tasks: z.array(TaskRun),
  discoveries: z.array(Discovery).default([]),
  /** False while the policy has to be read anew. */
  prepared: z.boolean().default(false),
  /** Null until the work has begun. */
  branchState: BranchState.nullable().default(null),
  parents: z.array(Parent).default([]),
  /** The commit of the base branch that the work was written on, which whatever it is stacked on must hold. */
  baseCommit: z.string().nullable().default(null),
  /** A move that is due. Only a person's pull request names its own target. */
  update: z.object({ reason: UpdateReason, target: z.string().nullable() }).nullable().default(null),
  publication: Publication.nullable().default(null),
  train: TrainState.default({ status: 'out', exempt: null }),
  merge: MergeRequest.nullable().default(null),
  /** The published commit of a local branch that was last seen merged into the base. */
  mergedCommit: z.string().nullable().default(null),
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
