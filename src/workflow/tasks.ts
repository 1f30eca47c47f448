import type { Gap } from '../../schemas/evidence.ts';
import type { Issue } from '../../schemas/issue.ts';
import { Task } from '../../schemas/plan.ts';
import { type Conversation, type RevisionRequest, TaskRun, type Work } from '../../schemas/work.ts';

export function runOf(work: Work, id: string): TaskRun | undefined {
  return work.tasks.find((run) => run.task.id === id);
}

export function isOpen(run: TaskRun): boolean {
  return run.status === 'pending' || run.status === 'running';
}

export function isMissing(run: TaskRun): boolean {
  return run.origin === 'plan' && (run.status === 'failed' || run.status === 'skipped');
}

/** Pending tasks whose dependencies are all accepted. */
export function unblockedTasks(work: Work): TaskRun[] {
  const done = new Set(work.tasks.filter((run) => run.status === 'completed').map((run) => run.task.id));
  return work.tasks.filter((run) => run.status === 'pending' && run.task.depends_on.every((id) => done.has(id)));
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
    const run = step.kind === 'task' && issue.work ? runOf(issue.work, step.task) : undefined;
    if (run?.status === 'running') run.status = 'pending';
  }
  issue.active = issue.active.filter((active) => !drop(active));
}

function addFollowUp(work: Work, origin: 'repair' | 'revision', title: string, fields: Partial<TaskRun>): void {
  let count = 1;
  while (runOf(work, `${origin}-${count}`)) count++;
  const task = Task.parse({ id: `${origin}-${count}`, title, action: 'fix' });
  work.tasks.push(TaskRun.parse({ task, origin, wave: lastWave(work.tasks) + 1, awaitsApproval: false, ...fields }));
}

export function addRepair(work: Work, gaps: Gap[]): void {
  work.repairs++;
  addFollowUp(work, 'repair', 'Repair the combined change', { gaps });
}

export function addRevision(work: Work, requests: RevisionRequest[]): void {
  const automatic = requests.every((request) => request.source === 'ci');
  if (automatic) work.revisions++;
  addFollowUp(work, 'revision', automatic ? 'Repair the failing CI' : 'Address review feedback', { requests });
}

/** A task continues its own conversation. A repair or a revision continues the issue's latest. */
export function conversationFor(work: Work, run: TaskRun): Conversation | null {
  if (run.conversation || run.origin === 'plan') return run.conversation;
  return latestConversation(work);
}

export function latestConversation(work: Work): Conversation | null {
  return work.tasks.findLast((run) => run.status === 'completed' && run.conversation)?.conversation ?? null;
}
