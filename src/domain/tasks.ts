import type { Failure } from '../../schemas/evidence.ts';
import { type Conversation, type Execution, type RevisionRequest, TaskRun } from '../../schemas/execution.ts';
import type { Issue } from '../../schemas/issue.ts';
import { Task } from '../../schemas/plan.ts';

export function runOf(execution: Execution, id: string): TaskRun | undefined {
  return execution.tasks.find((run) => run.task.id === id);
}

export function isOpen(run: TaskRun): boolean {
  return run.status === 'pending' || run.status === 'running';
}

export function isMissing(run: TaskRun): boolean {
  return run.origin === 'plan' && (run.status === 'failed' || run.status === 'skipped');
}

/** Pending tasks whose dependencies are all accepted. */
export function unblockedTasks(execution: Execution): TaskRun[] {
  const done = new Set(execution.tasks.filter((run) => run.status === 'completed').map((run) => run.task.id));
  return execution.tasks.filter((run) => run.status === 'pending' && run.task.depends_on.every((id) => done.has(id)));
}

export function needsPerson(run: TaskRun): boolean {
  return run.awaitsApproval || run.question !== null;
}

export function lastWave(runs: TaskRun[]): number {
  return Math.max(0, ...runs.map((run) => run.wave));
}

/** Forgets active steps. Their runners notice and stop, and their results are ignored. */
export function dropSteps(issue: Issue, drop: (active: Issue['active'][number]) => boolean = () => true): void {
  for (const { step } of issue.active.filter(drop)) {
    const run = step.kind === 'task' && issue.execution ? runOf(issue.execution, step.task) : undefined;
    if (run?.status === 'running') run.status = 'pending';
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
    TaskRun.parse({ task, origin, wave: lastWave(execution.tasks) + 1, awaitsApproval: false, ...fields }),
  );
}

export function addRepair(execution: Execution, failures: Failure[]): void {
  execution.repairs++;
  addFollowUp(execution, 'repair', 'Repair the combined change', { failures });
}

export function addRevision(execution: Execution, requests: RevisionRequest[]): void {
  const automatic = requests.every((request) => request.source === 'ci');
  if (automatic) execution.revisions++;
  addFollowUp(execution, 'revision', automatic ? 'Repair the failing CI' : 'Address review feedback', { requests });
}

/** A task continues its own conversation. A repair or a revision continues the issue's latest. */
export function conversationFor(execution: Execution, run: TaskRun): Conversation | null {
  if (run.conversation || run.origin === 'plan') return run.conversation;
  return latestConversation(execution);
}

export function latestConversation(execution: Execution): Conversation | null {
  return execution.tasks.findLast((run) => run.status === 'completed' && run.conversation)?.conversation ?? null;
}
