import type { CompareAnswer } from '../../../schemas/answers.ts';
import type { Config } from '../../../schemas/config.ts';
import type { Execution, Parent } from '../../../schemas/execution.ts';
import { type Issue, issueLabel, type Phase } from '../../../schemas/issue.ts';
import type { Plan, PlannedFile } from '../../../schemas/plan.ts';
import { type Placement, QueueItem } from '../../../schemas/queue.ts';
import type { MergeRequest, TrainPlace, TrainState } from '../../../schemas/train.ts';
import { cleanPath } from '../paths.ts';
import { isSound } from '../pull-request.ts';
import { isCompleted } from '../tasks.ts';
import { awaitsPlace, isChanging } from '../train/readiness.ts';

const QUEUED_PHASES: readonly Phase[] = ['queued', 'executing', 'verifying', 'in-review'];

/** All that the queue needs to know of an issue. It is stored beside the issue, as JSON. */
export interface QueueEntry {
  id: string;
  /** Null for a local issue. */
  number: number | null;
  label: string;
  title: string;
  priority: number;
  rank: number;
  approvedAt: number;
  /** Declared dependencies, as written. */
  after: string[];
  /** Anything but `waiting` has started, and keeps its place. */
  stage: QueueItem['stage'];
  halted: QueueItem['halted'];
  /** A local issue whose branch is done, and waits for its user to merge it. */
  finished: boolean;
  auto: boolean;
  /** What the issue was last told. */
  placement: Placement | null;
  /** Planned and really changed, each with what the issue as a whole does to it. */
  files: Pick<PlannedFile, 'path' | 'action'>[];
  scopes: string[];
  touches: Plan['touches'];
  /** Null until its plan has been compared with earlier ones. */
  comparison: CompareAnswer | null;
  onConflict: Config['on_conflict'];
  baseBranch: string;
  branch: string | null;
  parents: Parent[];
  changeId: string;
  /** Its branch on the remote, if that holds every planned task, passes, and is offered for merging. */
  published: { label: string; target: string; base: string; head: string; tree: string } | null;
  train: TrainState;
  merge: MergeRequest | null;
  /** The head that waits for a place in the train. */
  ready: { head: TrainPlace['head']; since: number } | null;
  /** The place at which it is being checked. */
  testing: Pick<TrainPlace, 'key' | 'head'> | null;
  /** A move of its branch is due or under way. */
  moving: boolean;
  /** Work is under way that will change its branch. */
  changing: boolean;
  /** Globs of the files that merge by keeping both sides. */
  union: string[];
}

/** Work that has begun keeps its place while it is planned further. A person's pull request is not Swell's to order. */
export function isQueued({ execution, phase, suspension, adopted, number }: Issue): boolean {
  if (!execution || adopted || suspension?.kind === 'cancelled') return false;
  if (phase === 'completed') return number === null && execution.train.status !== 'out';
  return execution.branchState !== null || QUEUED_PHASES.includes(phase);
}

function stageOf({ phase }: Issue): QueueEntry['stage'] {
  if (phase === 'in-review' || phase === 'completed') return 'in-review';
  return phase === 'queued' ? 'waiting' : 'running';
}

function publishedOf({ execution, pull, number, branch }: Issue): QueueEntry['published'] {
  const publication = execution?.publication ?? null;
  if (!isSound(publication) || (number !== null && pull?.state !== 'open')) return null;
  const { target, base, commit: head, evidence } = publication;
  return { label: pull ? `#${pull.number}` : (branch ?? ''), target, base, head, tree: evidence.tree };
}

function readyOf(issue: Issue): QueueEntry['ready'] {
  const { execution, state } = issue;
  if (execution?.branchState?.status === 'verified' && awaitsPlace(issue)) {
    return { head: 'unpublished', since: execution.branchState.at };
  }
  const outside = execution?.train.status === 'out' || execution?.train.status === 'adapting';
  if (!outside || state !== 'in-review' || !execution.publication || !publishedOf(issue)) return null;
  return { head: 'published', since: execution.publication.at };
}

function filesOf(execution: Execution | null): QueueEntry['files'] {
  if (!execution) return [];
  const actions = new Map<string, PlannedFile['action']>(execution.touched.map((path) => [path, 'modify']));
  const planned = execution.tasks.flatMap(({ task }) => task.files);
  for (const action of ['modify', 'delete', 'create'] as const) {
    for (const file of planned) if (file.action === action) actions.set(cleanPath(file.path), action);
  }
  const observed = { added: 'create', modified: 'modify', deleted: 'delete' } as const;
  for (const file of execution.publication?.files ?? []) actions.set(file.path, observed[file.status]);
  return [...actions].map(([path, action]) => ({ path, action }));
}

export function queueEntry(issue: Issue): QueueEntry {
  const { execution } = issue;
  // A scope is a guess at what a task will touch. Once the task is accepted, its real diff says.
  const unfinished = execution?.tasks.filter((run) => run.origin === 'plan' && !isCompleted(run)) ?? [];
  const [place] = issue.active.flatMap(({ step }) => (step.kind === 'integrate' ? step.place : []));
  return {
    id: issue.id,
    number: issue.number,
    label: issueLabel(issue),
    title: issue.snapshot.title,
    priority: issue.priority,
    rank: issue.rank,
    approvedAt: execution?.approvedAt ?? 0,
    after: issue.after,
    stage: stageOf(issue),
    halted: QueueItem.shape.halted.catch(null).parse(issue.state),
    finished: issue.phase === 'completed',
    auto: execution?.auto ?? false,
    placement: issue.placement,
    files: filesOf(execution),
    scopes: [...new Set(unfinished.flatMap(({ task }) => task.scope))],
    touches: execution?.plan.touches ?? { apis: [], models: [], packages: [] },
    comparison: issue.comparison,
    onConflict: issue.policy?.config.on_conflict ?? 'stack',
    baseBranch: issue.policy?.baseBranch ?? '',
    branch: issue.branch,
    parents: execution?.parents ?? [],
    changeId: execution?.publication?.changeId ?? '',
    published: publishedOf(issue),
    train: execution?.train ?? { status: 'out', exempt: null },
    merge: execution?.merge ?? null,
    ready: readyOf(issue),
    testing: place ? { key: place.key, head: place.head } : null,
    moving: Boolean(execution?.update),
    changing: execution !== null && isChanging(execution) && ['executing', 'verifying'].includes(issue.state),
    union: issue.policy?.config.queue.union ?? [],
  };
}

export function isSuspended({ halted }: QueueEntry): boolean {
  return halted !== null && halted !== 'needs-input';
}
