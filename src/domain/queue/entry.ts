import type { CompareAnswer } from '../../../schemas/answers.ts';
import type { Config } from '../../../schemas/config.ts';
import type { Execution } from '../../../schemas/execution.ts';
import { type Issue, issueLabel, type Phase, type Suspension } from '../../../schemas/issue.ts';
import type { Plan, PlannedFile } from '../../../schemas/plan.ts';
import type { Placement, QueueItem } from '../../../schemas/queue.ts';
import { cleanPath } from '../paths.ts';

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
  hold: Suspension['kind'] | null;
  /** What the issue was last told. */
  placement: Placement | null;
  /** Planned and really changed, each with what the issue as a whole does to it. */
  files: Pick<PlannedFile, 'path' | 'action'>[];
  scopes: string[];
  touches: Plan['touches'];
  /** Null until its plan has been compared with earlier ones. */
  comparison: CompareAnswer | null;
  onConflict: Config['on_conflict'];
  stackOn: string | null;
  branch: string | null;
  /** The published commit. */
  head: string | null;
  /** The commit and the branch that its work is measured against. */
  base: string | null;
  target: string | null;
  pullOpen: boolean;
  /** Its publication lacks planned tasks. */
  missing: boolean;
}

/** Work that has begun keeps its place while it is planned further. A person's pull request is not Swell's to order. */
export function isQueued({ execution, phase, suspension, adopted }: Issue): boolean {
  if (!execution || adopted || phase === 'completed' || suspension?.kind === 'cancelled') return false;
  return execution.branchState !== null || QUEUED_PHASES.includes(phase);
}

function stageOf({ phase, placement, execution }: Issue): QueueEntry['stage'] {
  if (phase === 'in-review') return 'in-review';
  return phase !== 'queued' || placement?.kind === 'go' || execution?.branchState ? 'running' : 'waiting';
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
  const unfinished = execution?.tasks.filter((run) => run.origin === 'plan' && run.status !== 'completed') ?? [];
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
    hold: issue.suspension?.kind ?? null,
    placement: issue.placement,
    files: filesOf(execution),
    scopes: [...new Set(unfinished.flatMap(({ task }) => task.scope))],
    touches: execution?.plan.touches ?? { apis: [], models: [], packages: [] },
    comparison: issue.comparison,
    onConflict: issue.policy?.config.on_conflict ?? 'stack',
    stackOn: execution?.stackOn ?? null,
    branch: issue.branch,
    head: execution?.publication?.commit ?? null,
    base: execution?.branchState?.base ?? null,
    target: execution?.branchState?.target ?? null,
    pullOpen: issue.pull?.state === 'open',
    missing: (execution?.publication?.missing.length ?? 0) > 0,
  };
}
