import type { Evidence, Failure } from '../../schemas/evidence.ts';
import {
  type Conversation,
  type Execution,
  type RevisionRequest,
  TaskRun,
  type TaskState,
} from '../../schemas/execution.ts';
import type { ActiveStep, Issue } from '../../schemas/issue.ts';
import { Task } from '../../schemas/plan.ts';
import { isInquiry } from './inquiries.ts';

export function pending(checkpoint = false): TaskState {
  return { status: 'pending', awaits: checkpoint ? { kind: 'approval' } : null };
}

export function runOf(execution: Execution, id: string): TaskRun | undefined {
  return execution.tasks.find((run) => run.task.id === id);
}

export function isOpen({ state }: TaskRun): boolean {
  return state.status === 'pending' || state.status === 'running';
}

export function isCompleted({ state }: TaskRun): boolean {
  return state.status === 'completed';
}

export function isMissing({ origin, state }: TaskRun): boolean {
  return origin === 'plan' && (state.status === 'failed' || state.status === 'skipped');
}

export function needsPerson({ state }: TaskRun): boolean {
  return state.status === 'pending' && state.awaits !== null;
}

/** What a blocked agent asks, until a person answers it. */
export function questionOf({ state }: TaskRun): string | null {
  return state.status === 'pending' && state.awaits?.kind === 'answer' ? state.awaits.question : null;
}

/** The first thing that the planner or a blocked agent asks. */
export function openQuestion({ questions, execution }: Issue): string | null {
  return questions[0]?.question ?? execution?.tasks.map(questionOf).find((asked) => asked !== null) ?? null;
}

/** Adds to what the task's conversation is told when it goes on. */
export function tellAgent(run: TaskRun, text: string): void {
  run.answer = run.answer ? `${run.answer}\n\n${text}` : text;
}

export function errorOf({ state }: TaskRun): string | null {
  return state.status === 'failed' ? state.error : null;
}

export function endOf({ state }: TaskRun): number | null {
  return 'endedAt' in state ? state.endedAt : null;
}

/** Pending tasks whose dependencies are all accepted. */
export function unblockedTasks({ tasks }: Pick<Execution, 'tasks'>): TaskRun[] {
  const done = new Set(tasks.filter(isCompleted).map((run) => run.task.id));
  return tasks.filter(({ state, task }) => state.status === 'pending' && task.depends_on.every((id) => done.has(id)));
}

/** Tasks that could start but for a question or a checkpoint. */
export function waitingTasks(tasks: TaskRun[]): TaskRun[] {
  return unblockedTasks({ tasks }).filter(needsPerson);
}

/** Dates each checkpoint and question that has just come up. */
export function dateWaits(issue: Issue, at: number): void {
  if (issue.phase !== 'executing') return;
  for (const { state } of waitingTasks(issue.execution.tasks)) {
    if (state.status === 'pending' && state.awaits) state.awaits.since ??= at;
  }
}

/** Whether someone who acted at `seenAt` can have known what the task waits for. */
export function wasShown({ state }: TaskRun, seenAt: number): boolean {
  return state.status === 'pending' && (state.awaits?.since ?? 0) <= seenAt;
}

/** The evidence for the present head of the branch; null while it has none. */
export function headEvidence({ branchState, publication }: Execution): Evidence | null {
  if (branchState?.status === 'verified') return branchState.evidence;
  return branchState?.status === 'up-to-date' ? (publication?.evidence ?? null) : null;
}

export function hasUnpublished({ branchState }: Execution): boolean {
  return branchState !== null && branchState.status !== 'up-to-date';
}

export function lastWave(runs: TaskRun[]): number {
  return Math.max(0, ...runs.map((run) => run.wave));
}

/** Forgets active steps. Their runners notice and stop, and their results are ignored. */
export function dropSteps(issue: Issue, chosen: (active: ActiveStep) => boolean = () => true): void {
  const drop = (active: ActiveStep): boolean => !isInquiry(active.step) && chosen(active);
  for (const { step } of issue.active.filter(drop)) {
    const run = step.kind === 'task' && issue.execution ? runOf(issue.execution, step.task) : undefined;
    if (run?.state.status === 'running') run.state = pending();
  }
  issue.active = issue.active.filter((active) => !drop(active));
}

function addFollowUp(
  execution: Execution,
  origin: 'repair' | 'revision',
  title: string,
  fields: Partial<TaskRun>,
): void {
  let count = 1;
  while (runOf(execution, `${origin}-${count}`)) count++;
  const task = Task.parse({ id: `${origin}-${count}`, title, action: 'fix' });
  execution.tasks.push(
    TaskRun.parse({ task, origin, wave: lastWave(execution.tasks) + 1, state: pending(), ...fields }),
  );
}

export function addRepair(execution: Execution, failures: Failure[]): void {
  execution.repairs++;
  const title = execution.train.status === 'adapting' ? 'Adapt to the changes ahead' : 'Repair the combined change';
  addFollowUp(execution, 'repair', title, { failures });
}

export function addRevision(execution: Execution, requests: RevisionRequest[]): void {
  const automatic = requests.every((request) => request.source === 'ci');
  if (automatic) execution.revisions++;
  addFollowUp(execution, 'revision', automatic ? 'Repair the failing CI' : 'Address review feedback', { requests });
}

export function conversationsOf(run: TaskRun): Conversation[] {
  return [run, ...Object.values(run.rivals ?? {})].flatMap(({ conversation }) => conversation ?? []);
}

/** A task continues its own conversation. A repair or a revision continues the issue's latest. */
export function conversationFor(execution: Execution, run: TaskRun): Conversation | null {
  if (run.conversation || run.origin === 'plan') return run.conversation;
  return latestConversation(execution);
}

export function latestConversation(execution: Execution): Conversation | null {
  return execution.tasks.findLast((run) => isCompleted(run) && run.conversation)?.conversation ?? null;
}
