import { z } from 'zod';
import { Amendment, CompareAnswer, Conclusion, Question, TaskAnswer } from './answers.ts';
import { Policy } from './config.ts';
import { BareResult } from './eval.ts';
import { ChangedFile, Evidence, Failure } from './evidence.ts';
import { BranchCommits, Change, Conversation, Parent, RevisionRequest, Time, UpdateReason } from './execution.ts';
import { InitResult } from './init.ts';
import { Inquiry, PlanRequest, PullRequest, Suspension } from './issue.ts';
import { Reference, Snapshot } from './issue-text.ts';
import { Plan } from './plan.ts';
import { Placement } from './queue.ts';
import { TrainPlace, TrainTest } from './train.ts';
import { Assertion, WorkflowReport } from './workflows.ts';

const Texts = z.array(z.string());

/** When the person gave the command: it cannot approve what is newer. */
const seenAt = Time;

/** What a person asks for, through any entry point. */
const IssueCommand = z.discriminatedUnion('type', [
  /** A trigger label. Unlike `plan`, it leaves work that is under way alone. */
  z.object({ type: z.literal('trigger'), snapshot: Snapshot, auto: z.boolean() }),
  z.object({ type: z.literal('plan'), snapshot: Snapshot.nullable(), request: PlanRequest.partial() }),
  z.object({ type: z.literal('approve'), solution: z.number().nullable(), choice: z.string().optional(), seenAt }),
  z.object({ type: z.literal('dismiss'), choice: z.string(), seenAt }),
  z.object({ type: z.literal('run'), snapshot: Snapshot.nullable(), guidance: z.string(), seenAt }),
  z.object({ type: z.enum(['pause', 'dequeue', 'verify', 'compact']) }),
  z.object({ type: z.enum(['resume', 'retry']), hint: z.string().optional() }),
  z.object({ type: z.literal('cancel'), reason: z.string() }),
  /** An ordinary comment, which answers a question if one is open. */
  z.object({ type: z.literal('reply'), text: z.string(), maintainer: z.boolean(), seenAt: seenAt.optional() }),
  Inquiry.pick({ key: true, text: true, thread: true, onPull: true }).extend({
    type: z.literal('ask'),
    snapshot: Snapshot.nullable(),
  }),
  Inquiry.pick({ key: true, text: true, thread: true }).extend({ type: z.literal('amend'), task: z.string() }),
  /** A maintainer's comment that answers no question. */
  z.object({ type: z.literal('comment'), text: z.string() }),
  z.object({ type: z.literal('prioritise'), priority: z.int(), rank: z.number().optional() }),
  z.object({ type: z.literal('depend'), add: Texts, remove: Texts }),
  z
    .object({ title: z.string(), body: z.string(), labels: Texts, url: z.string() })
    .partial()
    .extend({ type: z.literal('edit') }),
  /** `head` is the commit that a CI failure is about. */
  z.object({ type: z.literal('revise'), request: RevisionRequest, head: z.string().nullable() }),
  z.object({ type: z.literal('update'), reason: UpdateReason }),
  z.object({ type: z.literal('merge'), seenAt, thread: z.int().nullable() }),
]);
export type IssueCommand = z.infer<typeof IssueCommand>;

/** What the merge train tells an issue. */
const TrainEvent = z.discriminatedUnion('type', [
  /** Merge and check the issue at this place. */
  z.object({ type: z.literal('train-placed'), place: TrainPlace }),
  /** A parent is not in the train, so the issue is published outside it. */
  z.object({ type: z.literal('train-bypassed') }),
  /** It is next, and has to move before it can be checked on the present base. */
  z.object({ type: z.literal('train-outdated') }),
  /** The train was found to break at it. */
  z.object({ type: z.literal('train-suspected') }),
  /** Its local branch was merged or deleted, or no process is there to take its turn. */
  z.object({ type: z.literal('train-left') }),
  /** The merging that was asked for has met an obstacle. */
  z.object({ type: z.literal('merge-stopped') }),
  /** What it is built on, or waited for, has changed or merged. */
  z.object({ type: z.literal('parents-changed') }),
]);
export type TrainEvent = z.infer<typeof TrainEvent>;

/** What happened outside the issue. */
const ExternalEvent = z.discriminatedUnion('type', [
  z.object({ type: z.literal('registered') }),
  z.object({ type: z.literal('text-edited'), title: z.string(), body: z.string() }),
  z.object({ type: z.literal('pull-adopted'), pull: PullRequest, branch: z.string(), target: z.string() }),
  z.object({
    type: z.literal('pull-changed'),
    number: z.int(),
    state: PullRequest.shape.state,
    /** The branch that it targets on GitHub. */
    target: z.string().optional(),
    /** It was merged into a branch whose own pull request had already ended, or closed because its base was deleted. */
    deadEnd: z.boolean().optional(),
  }),
  /** A person gave the pull request another base. */
  z.object({ type: z.literal('pull-retargeted') }),
  /** Someone pushed to the issue's branch. */
  z.object({ type: z.literal('branch-pushed'), head: z.string() }),
  /** The user merged a local issue's branch. */
  z.object({ type: z.literal('branch-merged') }),
  z.object({ type: z.literal('compare-needed'), peers: Texts }),
  /** No placement has the queue decide anew. */
  z.object({ type: z.literal('placed'), placement: Placement.nullable() }),
  /** The time of a wait has come. With `early`, what it waited for is known to be over. */
  z.object({ type: z.literal('woken'), early: z.boolean() }),
]);
export type ExternalEvent = z.infer<typeof ExternalEvent>;

const TaskEnd = z.object({
  conversation: Conversation.nullable(),
  /** How many of the branch's changes the task was built on. */
  builtOn: z.int(),
});

/** How far an unfinished task has come. */
const TaskProgress = TaskEnd.extend({
  patch: z.string().nullable(),
  round: z.int().optional(),
  tried: Texts.optional(),
  answered: TaskAnswer.optional(),
});
export type TaskProgress = z.infer<typeof TaskProgress>;

const StepResult = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('planned'),
    base: z.string(),
    policy: Policy,
    solutions: z.array(Plan),
    notes: Texts,
    references: z.array(Reference).optional(),
    unread: Texts.optional(),
    assertions: z.array(Assertion).optional(),
  }),
  z.object({ kind: z.literal('listed'), policy: Policy, workflowReport: WorkflowReport }),
  z.object({ kind: z.literal('initialised'), initResult: InitResult }),
  z.object({ kind: z.literal('ran-bare'), bareResult: BareResult }),
  /** `filedAs` is null for a finding that was dismissed. */
  z.object({
    kind: z.literal('filed'),
    outcomes: z.array(z.object({ number: z.int(), filedAs: z.string().nullable() })),
  }),
  z.object({ kind: z.literal('asked'), policy: Policy, questions: z.array(Question) }),
  z.object({ kind: z.literal('concluded'), policy: Policy, conclusion: Conclusion }),
  z.object({ kind: z.literal('answered'), conclusion: Conclusion }),
  /** A maintainer's words, as a change to the task. */
  z.object({ kind: z.literal('worded'), amendment: Amendment }),
  z.object({ kind: z.literal('compared'), comparison: CompareAnswer }),
  z.object({ kind: z.literal('prepared'), policy: Policy }),
  /** `change` is null when a revision needed only an answer. */
  TaskEnd.extend({
    kind: z.literal('task-done'),
    change: Change.nullable(),
    answer: TaskAnswer,
    evidence: Evidence.nullable(),
  }),
  TaskProgress.extend({ kind: z.literal('task-blocked'), question: z.string(), amendment: Amendment.optional() }),
  TaskProgress.extend({ kind: z.literal('task-failed'), error: z.string(), evidence: Evidence.nullable() }),
  /** `commits` is null when there was nothing to move, and `foundation` when only a push was taken in. */
  z.object({
    kind: z.literal('updated'),
    commits: BranchCommits.nullable(),
    foundation: z.object({ parents: z.array(Parent), baseCommit: z.string().nullable() }).optional(),
  }),
  z.object({ kind: z.literal('verified'), evidence: Evidence }),
  z.object({ kind: z.literal('fits'), test: TrainTest }),
  /** It conflicts or fails in the train. With no `needs`, it does so on the base alone. */
  z.object({
    kind: z.literal('misfits'),
    subject: z.string(),
    needs: z.array(z.object({ id: z.string(), label: z.string() })),
    conflicts: Texts,
    failures: z.array(Failure),
  }),
  /** The train broke at an issue that this one is stacked on, which has to be settled first. */
  z.object({ kind: z.literal('deferred') }),
  z.object({
    kind: z.literal('published'),
    commit: z.string(),
    changeId: z.string().optional(),
    files: z.array(ChangedFile),
    pull: PullRequest.nullable(),
  }),
  /** The remote branch is not where Swell left it, so nothing was pushed. */
  z.object({ kind: z.literal('diverged') }),
  /** GitHub takes the commits only on the base's newest commit, so nothing was pushed. */
  z.object({ kind: z.literal('outdated') }),
  z.object({ kind: z.literal('compacted'), conversations: z.array(Conversation) }),
  /** The step could not go on. It runs again once the suspension ends. */
  z.object({ kind: z.literal('suspended'), suspension: Suspension, progress: TaskProgress.optional() }),
]);
export type StepResult = z.infer<typeof StepResult>;
export type ResultOf<Kind extends StepResult['kind']> = Extract<StepResult, { kind: Kind }>;

const FromStep = z.object({ attempt: z.int(), lease: z.string() });

const StepEvent = z.discriminatedUnion('type', [
  /** `fetchedAt` is when the runner got the job, by the database's clock. The latest fetch holds the lease. */
  FromStep.extend({ type: z.literal('step-started'), fetchedAt: Time }),
  /** A task's edits so far, which outlive its runner. */
  FromStep.extend({ type: z.literal('step-progressed'), progress: TaskProgress, rival: z.int().optional() }),
  FromStep.extend({ type: z.literal('step-finished'), result: StepResult }),
]);
export type StepEvent = z.infer<typeof StepEvent>;

export const EventBody = z.discriminatedUnion('type', [IssueCommand, TrainEvent, ExternalEvent, StepEvent]);
export type EventBody = z.infer<typeof EventBody>;

/** `actor` is a GitHub login, `operator` or `swell`. */
export interface Stamp {
  at: number;
  actor: string;
}

export type IssueEvent = EventBody & Stamp;
