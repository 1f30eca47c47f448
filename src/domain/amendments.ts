import type { Amendment } from '../../schemas/answers.ts';
import type { Amended } from '../../schemas/evidence.ts';
import type { Execution, TaskRun } from '../../schemas/execution.ts';
import type { Issue } from '../../schemas/issue.ts';
import { LIMITS } from '../../schemas/limits.ts';
import type { Criterion, PlannedFile, Task } from '../../schemas/plan.ts';
import { shorten } from '../intake/shorten.ts';
import { pathErrors } from './plan-validation.ts';
import { conversationsOf, dropSteps, isCompleted, pending, tellAgent } from './tasks.ts';
import { type Refusal, unverified } from './transitions.ts';

const EXACT =
  /^(?:(?:criterion\s*)?#?(?<number>\d{1,3})[:.]?\s+)?(?:command:?\s+)?(?:```[a-z]*\n(?<block>(?:(?!```)[\s\S])+)\n```|`(?<span>[^`\n]+)`)$/i;
const CONSENT =
  /^(?:yes|yep|yeah|ok(?:ay)?|sure|granted?|agreed?|approved?|lgtm|go ahead|do it|fine|sounds good|\+1|👍)(?![\p{L}\p{N}])/iu;
const RESERVE = /\b(?:but|no|not|never|except|unless|however|instead|keep|only|if)\b|n['’]t\b|\?/i;

/** A reply that says yes and nothing against it. Any other goes to the agent as an ordinary answer. */
export function consents(reply: string): boolean {
  return CONSENT.test(reply.trim()) && !RESERVE.test(reply);
}

function awaitsApproval({ phase, proposal }: Issue): boolean {
  return phase === 'planned' && proposal?.approved === null;
}

/** The task as it stands: in the plan that waits for approval, or else in the approved one. */
export function taskToAmend(issue: Issue, id: string): Task | Refusal {
  const { phase, proposal, execution, pull } = issue;
  // Its result would be lost, and the branch then taken for a person's push.
  if (issue.active.some(({ step }) => step.kind === 'publish'))
    return 'The work is being pushed. Try again in a moment.';
  if (phase === 'planning') return 'A plan is being made. Amend its tasks once it is shown.';
  if (phase === 'completed' || (pull && pull.state !== 'open'))
    return 'The work has ended. `plan` starts further work.';
  const tasks = awaitsApproval(issue)
    ? (proposal?.solutions[0]?.tasks ?? [])
    : (execution?.tasks ?? []).filter(({ origin }) => origin === 'plan').map(({ task }) => task);
  if (tasks.length === 0) return 'There is no planned task to amend. `plan` makes a plan.';
  const found =
    tasks.find((task) => task.id === id) ?? tasks.find((task) => task.id.toLowerCase() === id.toLowerCase());
  return found ?? `There is no task ${shorten(id, 40)}. The plan has ${tasks.map((task) => task.id).join(', ')}.`;
}

/** A text that is only a command, perhaps after a criterion's number, needs no model to read it. Null for any other. */
export function exactAmendment({ id, criteria }: Task, text: string): Amendment | Refusal | null {
  const { number, block, span } = EXACT.exec(text.trim())?.groups ?? {};
  const command = (block ?? span)?.trim();
  if (!command) return null;
  const index = Number(number ?? (criteria.length === 1 ? 1 : 0)) - 1;
  if (!criteria[index]) return `Task ${id} has ${criteria.length} criteria. Put the number of one before the command.`;
  return { reason: '', criteria: criteria.map((each, at) => (at === index ? { ...each, command } : each)) };
}

function differences<T>(before: T[], after: T[], name: (item: T) => string): string[] {
  const [old, fresh] = [before.map(name), after.map(name)];
  return [
    ...old.filter((item) => !fresh.includes(item)).map((item) => `Removed ${item}`),
    ...fresh.filter((item) => !old.includes(item)).map((item) => `Added ${item}`),
  ];
}

/** What the amendment changes, line by line, or why it cannot be made. */
export function changesOf(
  issue: Issue,
  task: Task,
  { criteria = task.criteria, files = task.files }: Amendment,
): string[] | Refusal {
  if (criteria.length === 0 && task.criteria.length > 0) return `Task ${task.id} must keep at least one criterion.`;
  const errors = issue.policy ? pathErrors({ ...task, files }, issue.policy.config) : [];
  if (errors.length > 0) return errors.join(' ');
  const criterion = ({ text, command }: Criterion): string =>
    `the criterion "${text}"${command ? `, by \`${command}\`` : ''}`;
  const file = ({ path, action }: PlannedFile): string => `the file \`${path}\` (${action})`;
  const changes = [...differences(task.criteria, criteria, criterion), ...differences(task.files, files, file)];
  return changes.length > 0 ? changes : `That changes neither the criteria nor the files of task ${task.id}.`;
}

/** The planned task that an engineer's amendment is about. A repair of a plan's only task means that one. */
export function subjectOf({ tasks }: Execution, run: TaskRun, { task }: Amendment): string {
  const planned = tasks.filter(({ origin }) => origin === 'plan');
  return task || (planned.length === 1 && planned[0] ? planned[0] : run).task.id;
}

/** What the agent that works on the task is told. */
export function amendmentNews({ task, changes }: Amended): string {
  return [`Task ${task} is amended, and is checked in its new form:`, ...changes.map((line) => `- ${line}`)].join('\n');
}

function amendApproved(issue: Issue, execution: Execution, task: Task, record: Amended): void {
  const run = execution.tasks.find((each) => each.task === task);
  if (!run) return;
  run.amendments.push(record);
  if (isCompleted(run) && execution.branchState) {
    dropSteps(issue, ({ step }) => ['verify', 'integrate'].includes(step.kind));
    execution.branchState = unverified(execution.branchState);
  }
  // A repair or a revision is checked by the criteria of all that was accepted.
  const affected = isCompleted(run)
    ? execution.tasks.filter((each) => each.origin !== 'plan' && !isCompleted(each))
    : [run];
  for (const each of affected) {
    dropSteps(issue, ({ step }) => step.kind === 'task' && step.task === each.task.id);
    if (each.state.status === 'pending' && each.state.awaits?.kind === 'answer') each.state = pending();
    if (conversationsOf(each).length > 0) tellAgent(each, amendmentNews(record));
  }
}

/** Changes one task, and has whatever was judged by its old form judged again. `by` is null if nobody was asked. */
export function amendTask(
  issue: Issue,
  id: string,
  amendment: Amendment,
  by: string | null,
  at: number,
): Amended | Refusal {
  const task = taskToAmend(issue, id);
  if (typeof task === 'string') return task;
  const changes = changesOf(issue, task, amendment);
  if (typeof changes === 'string') return changes;
  const { proposal, execution } = issue;
  const record = { task: task.id, by, changes, reason: shorten(amendment.reason, LIMITS.findingsChars) };
  const [criteria, files] = [amendment.criteria ?? task.criteria, amendment.files ?? task.files];
  // The approved solution is what is shown, and what a second approval after `queue remove` starts from.
  const shown = proposal?.solutions[proposal.approved ?? 0]?.tasks.find((each) => each.id === task.id);
  for (const copy of shown ? [task, shown] : [task]) [copy.criteria, copy.files] = [criteria, files];
  if (proposal && awaitsApproval(issue)) {
    // A new version, so that an approval of the old one does not take it.
    issue.proposal = {
      ...proposal,
      version: proposal.version + 1,
      at,
      changes: changes.map((line) => `${task.id}: ${line}`),
    };
  } else if (execution) amendApproved(issue, execution, task, record);
  return record;
}

/** The amendment that a blocked agent asks for. */
export function wishOf({ state }: TaskRun): Amendment | null {
  return (state.status === 'pending' && state.awaits?.kind === 'answer' && state.awaits.amendment) || null;
}

/** Makes the amendment that the task waits for, and lets it go on. False where there is none that can be made. */
export function grantWish(issue: Issue, run: TaskRun, by: string | null, at: number): boolean {
  const wish = wishOf(run);
  const amended = wish && amendTask(issue, wish.task ?? run.task.id, wish, by, at);
  if (!amended || typeof amended === 'string') return false;
  run.state = pending();
  run.answer = amendmentNews(amended);
  return true;
}
