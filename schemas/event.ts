import type { CompareAnswer, Question, TaskAnswer } from './answers.ts';
import type { Policy } from './config.ts';
import type { ChangedFile, Evidence } from './evidence.ts';
import type { BranchState, Change, Conversation, RevisionRequest, UpdateReason } from './execution.ts';
import type { PlanRequest, PullRequest, Suspension } from './issue.ts';
import type { Snapshot } from './issue-text.ts';
import type { Plan } from './plan.ts';
import type { Placement } from './queue.ts';
import type { Assertion, WorkflowReport } from './workflows.ts';

/** What a person asks for, through any door. */
export type IssueCommand =
  /** A trigger label. Unlike `plan`, it leaves work that is under way alone. */
  | { type: 'trigger'; snapshot: Snapshot; auto: boolean }
  | { type: 'plan'; snapshot: Snapshot | null; request: Partial<PlanRequest> }
  /** `seenAt` is when the person gave it: it cannot bind a plan that is newer. */
  | { type: 'approve'; solution: number | null; choice?: string; seenAt: number }
  | { type: 'dismiss'; choice: string; seenAt: number }
  | { type: 'run'; snapshot: Snapshot | null; guidance: string; seenAt: number }
  | { type: 'pause' | 'resume' | 'retry' | 'dequeue' | 'verify' | 'compact' }
  | { type: 'cancel'; reason: string }
  /** An ordinary comment, which answers a question if one is open. */
  | { type: 'reply'; text: string; maintainer: boolean }
  | { type: 'prioritise'; priority: number; rank?: number }
  | { type: 'depend'; add: string[]; remove: string[] }
  | { type: 'edit'; title?: string; body?: string; labels?: string[]; url?: string }
  /** `head` is the commit that a CI failure is about. */
  | { type: 'revise'; request: RevisionRequest; head: string | null }
  | { type: 'update'; reason: UpdateReason };

/** What happened outside. */
export type ExternalEvent =
  | { type: 'registered' }
  | { type: 'text-edited'; title: string; body: string }
  | { type: 'pull-adopted'; pull: PullRequest; branch: string; target: string }
  | { type: 'pull-changed'; number: number; state: PullRequest['state'] }
  /** Someone pushed to the issue's branch. */
  | { type: 'branch-pushed'; head: string }
  | { type: 'compare-needed'; peers: string[] }
  /** `parent` is the branch and head of the issue to stack on. No placement has the queue decide anew. */
  | { type: 'placed'; placement: Placement | null; parent: { branch: string; head: string } | null };

interface TaskEnd {
  conversation: Conversation | null;
  /** How many of the line's changes the task was built on. */
  builtOn: number;
}

export type StepResult =
  | { kind: 'planned'; base: string; policy: Policy; solutions: Plan[]; notes: string[]; assertions?: Assertion[] }
  | { kind: 'listed'; policy: Policy; listing: WorkflowReport }
  /** `filedAs` is null for a finding that was dismissed. */
  | { kind: 'filed'; outcomes: { number: number; filedAs: string | null }[] }
  | { kind: 'asked'; policy: Policy; questions: Question[] }
  | { kind: 'compared'; comparison: CompareAnswer }
  | { kind: 'prepared'; policy: Policy; branchState: BranchState }
  /** `change` is null when a revision needed only an answer. */
  | ({ kind: 'task-done'; change: Change | null; answer: TaskAnswer; evidence: Evidence | null } & TaskEnd)
  | ({ kind: 'task-blocked'; question: string; patch: string | null } & TaskEnd)
  | ({ kind: 'task-failed'; error: string; evidence: Evidence | null } & TaskEnd)
  /** `line` is null when there was nothing to move. */
  | { kind: 'updated'; branchState: BranchState | null }
  | { kind: 'verified'; evidence: Evidence }
  | { kind: 'published'; commit: string; files: ChangedFile[]; pull: PullRequest | null }
  /** The remote branch is not where Swell left it, so nothing was pushed. */
  | { kind: 'diverged' }
  | { kind: 'compacted'; conversations: Conversation[] }
  /** The step could not go on. It runs again after `resume` or `retry`. */
  | { kind: 'held'; suspension: Suspension; progress?: TaskEnd & { patch: string | null } };

export type StepEvent =
  /** `fetchedAt` is when the runner got the job, by the database's clock. The latest fetch holds the lease. */
  | { type: 'step-started'; attempt: number; lease: string; fetchedAt: number }
  | { type: 'step-finished'; attempt: number; lease: string; result: StepResult };

export type EventBody = IssueCommand | ExternalEvent | StepEvent;

/** `actor` is a GitHub login, `operator` or `swell`. */
export type IssueEvent = EventBody & { at: number; actor: string };
