import type { Discovery } from '../../schemas/answers.ts';
import type { ResultOf, TaskProgress } from '../../schemas/event.ts';
import type { Change, Execution, TaskRun } from '../../schemas/execution.ts';
import type { Issue } from '../../schemas/issue.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { shorten } from '../intake/shorten.ts';
import { changesOf, grantWish, subjectOf } from './amendments.ts';
import { replyTo } from './inquiries.ts';
import { addFeedback, assumes } from './planning.ts';
import { noteEdit } from './pull-request.ts';
import { dependantsOf } from './task-graph.ts';
import { pending, runOf } from './tasks.ts';
import { commitsOf, unverified } from './transitions.ts';

/** After this many amendments of a task with nobody asked, a person has to be. */
const UNASKED_AMENDMENTS = 2;

type TaskResult = ResultOf<'task-done' | 'task-blocked' | 'task-failed'>;

/** The newest note of each type and key wins, and the oldest fall off the board. */
function pin(board: Discovery[], found: Discovery[]): Discovery[] {
  const notes = new Map<string, Discovery>();
  for (const { type, key, note } of [...board, ...found]) {
    const entry = { type: type.slice(0, 40), key: key.slice(0, 120), note: shorten(note, LIMITS.discoveryChars) };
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

/** The task's own fields are those of its first candidate. */
export function saveProgress(run: TaskRun, progress: TaskProgress, rival = 0): void {
  const { conversation, patch, builtOn, round = run.round, tried = run.tried, answered = null } = progress;
  const carried = patch === null ? null : { patch, onto: builtOn, finished: false };
  if (rival > 0) {
    if (run.rivals) run.rivals[rival] = { conversation, carried, round, tried, answered };
    return;
  }
  run.conversation = conversation;
  run.carried = carried;
  run.round = round;
  run.tried = tried;
  run.answered = answered;
}

function accept(execution: Execution, run: TaskRun, result: ResultOf<'task-done'>, at: number): void {
  const { change, answer, builtOn } = result;
  const { branchState, publication } = execution;
  if (!branchState) return;
  run.conversation = result.conversation;
  run.findings = shorten(answer.findings, LIMITS.findingsChars);
  run.caveats = answer.caveats.slice(0, LIMITS.caveats).map((caveat) => shorten(caveat, LIMITS.findingsChars));
  run.replies = answer.replies;
  execution.discoveries = pin(execution.discoveries, answer.discoveries);
  if (change && collides(change, branchState.changes.slice(builtOn))) {
    run.state = pending();
    run.carried = { patch: change.patch, onto: builtOn, finished: true };
    return;
  }

  run.state = { status: 'completed', endedAt: at };
  run.carried = null;
  run.evidence = result.evidence;
  run.touched = change?.files.map(({ path }) => path) ?? [];
  if (change) {
    noteEdit(execution);
    execution.branchState = unverified({ ...branchState, changes: [...branchState.changes, change] });
    execution.touched = [...new Set([...execution.touched, ...run.touched])];
  } else if (branchState.status === 'up-to-date') {
    // The answers to a review go out with a publication, though the head is the same.
    execution.branchState = publication
      ? { ...commitsOf(branchState), status: 'verified', evidence: publication.evidence, at }
      : unverified(branchState);
  }
}

/** A request that is not in a thread, and that needed no change, gets its answer in a comment. */
function explain(issue: Issue, { requests, task }: TaskRun, { change, answer }: ResultOf<'task-done'>): void {
  const asked = requests.flatMap(({ source, text }) => (source !== 'ci' && text.trim()) || []);
  const text = answer.explanation?.trim() || (change ? '' : answer.findings.trim());
  if (!text || !issue.pull || asked.length === 0) return;
  const inquiry = {
    key: `${task.id}-${issue.attempts}`,
    text: shorten(asked.join('\n\n'), LIMITS.answerChars),
    thread: issue.pull.number,
  };
  replyTo(issue, inquiry, { kind: change ? 'answered' : 'explained', text });
}

function block(issue: Issue, execution: Execution, run: TaskRun, result: ResultOf<'task-blocked'>, at: number): void {
  const { question, amendment } = result;
  run.state = { status: 'pending', awaits: { kind: 'answer', question } };
  const subject = amendment && runOf(execution, subjectOf(execution, run, amendment));
  if (!amendment || subject?.origin !== 'plan') return;
  const changes = changesOf(issue, subject.task, amendment);
  if (typeof changes === 'string') {
    run.state.awaits = { kind: 'answer', question: `${question}\n\nIts amendment cannot be made. ${changes}` };
    return;
  }
  const asked = [question, '', `It asks to amend task ${subject.task.id}:`, '', ...changes.map((line) => `- ${line}`)];
  run.state.awaits = { kind: 'answer', question: asked.join('\n'), amendment: { ...amendment, task: subject.task.id } };
  const unasked = subject.amendments.filter(({ by }) => by === null).length;
  if (issue.policy && assumes(issue, issue.policy.config) && unasked < UNASKED_AMENDMENTS)
    grantWish(issue, run, null, at);
}

function fail(issue: Issue, execution: Execution, run: TaskRun, error: string, at: number): void {
  run.state = { status: 'failed', endedAt: at, error };
  addFeedback(issue, 'failure', 'swell', `Task ${run.task.id} (${run.task.title}) failed: ${error}`);
  if (run.origin !== 'plan') execution.failure = `${run.task.title} did not succeed: ${error}`;

  const tasks = execution.tasks.map(({ task }) => task);
  const dependants = dependantsOf(tasks, run.task.id);
  for (const other of execution.tasks) {
    if (dependants.has(other.task.id) && other.state.status === 'pending') other.state = { status: 'skipped' };
  }
}

export function applyTaskResult(
  issue: Issue,
  execution: Execution,
  run: TaskRun,
  result: TaskResult,
  at: number,
): void {
  run.answer = null;
  run.answered = null;
  run.rivals = null;
  switch (result.kind) {
    case 'task-done':
      accept(execution, run, result, at);
      if (run.state.status === 'completed') explain(issue, run, result);
      return;
    case 'task-blocked':
      saveProgress(run, result);
      block(issue, execution, run, result, at);
      return;
    case 'task-failed':
      saveProgress(run, result);
      run.evidence = result.evidence;
      fail(issue, execution, run, result.error, at);
      return;
  }
}
