import type { Discovery } from '../../schemas/answers.ts';
import type { StepResult } from '../../schemas/event.ts';
import type { Change, Execution, TaskRun } from '../../schemas/execution.ts';
import type { Issue } from '../../schemas/issue.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { addFeedback } from './planning.ts';
import { dependantsOf } from './task-graph.ts';

const DISCOVERY_CHARS = 300;

type TaskResult = Extract<StepResult, { kind: `task-${string}` }>;

/** The newest note of each type and key wins, and the oldest fall off the board. */
function pin(board: Discovery[], found: Discovery[]): Discovery[] {
  const notes = new Map<string, Discovery>();
  for (const { type, key, note } of [...board, ...found]) {
    const entry = { type: type.slice(0, 40), key: key.slice(0, 120), note: note.slice(0, DISCOVERY_CHARS) };
    const name = `${entry.type}\n${entry.key}`.toLowerCase();
    notes.delete(name);
    notes.set(name, entry);
  }
  return [...notes.values()].slice(-LIMITS.discoveries);
}

function collides(change: Change, accepted: Change[]): boolean {
  const theirs = accepted.flatMap(({ files }) => files.map(({ path }) => `${path}/`));
  const ours = change.files.map(({ path }) => `${path}/`);
  return ours.some((path) => theirs.some((other) => other.startsWith(path) || path.startsWith(other)));
}

function accept(
  execution: Execution,
  run: TaskRun,
  result: Extract<TaskResult, { kind: 'task-done' }>,
  at: number,
): void {
  const { change, answer, builtOn } = result;
  run.findings = answer.findings.slice(0, LIMITS.findingsChars);
  run.replies = answer.replies;
  execution.discoveries = pin(execution.discoveries, answer.discoveries);
  if (change && collides(change, execution.branchState?.changes.slice(builtOn) ?? [])) {
    run.carried = { patch: change.patch, onto: builtOn, finished: true };
    return;
  }
  Object.assign(run, { status: 'completed', endedAt: at, evidence: result.evidence, error: null });
  execution.unpublished = true;
  if (!change) return;
  execution.branchState?.changes.push(change);
  execution.touched = [...new Set([...execution.touched, ...change.files.map(({ path }) => path)])];
  execution.evidence = null;
}

function fail(issue: Issue, execution: Execution, run: TaskRun, error: string, at: number): void {
  Object.assign(run, { status: 'failed', endedAt: at, error });
  addFeedback(issue, 'failure', 'swell', `Task ${run.task.id} (${run.task.title}) failed: ${error}`);
  if (run.origin !== 'plan') execution.failure = `${run.task.title} did not succeed: ${error}`;
  const tasks = execution.tasks.map(({ task }) => task);
  const dependants = dependantsOf(tasks, run.task.id);
  for (const other of execution.tasks) {
    if (dependants.has(other.task.id) && other.status === 'pending') other.status = 'skipped';
  }
}

export function applyTaskResult(
  issue: Issue,
  execution: Execution,
  run: TaskRun,
  result: TaskResult,
  at: number,
): void {
  Object.assign(run, { status: 'pending', conversation: result.conversation, answer: null, carried: null });
  switch (result.kind) {
    case 'task-done':
      accept(execution, run, result, at);
      return;
    case 'task-blocked':
      run.question = result.question;
      run.carried = result.patch === null ? null : { patch: result.patch, onto: result.builtOn, finished: false };
      return;
    case 'task-failed':
      run.evidence = result.evidence;
      fail(issue, execution, run, result.error, at);
      return;
  }
}
