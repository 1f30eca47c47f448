import type { Amendment } from '../../schemas/answers.ts';
import type { IssueCommand, Stamp, StepResult } from '../../schemas/event.ts';
import type { Execution, TaskRun } from '../../schemas/execution.ts';
import type { Inquiry, Issue } from '../../schemas/issue.ts';
import { itsStateIs } from '../../schemas/state-names.ts';
import { amendTask, consents, exactAmendment, grantWish, taskToAmend, wishOf } from './amendments.ts';
import { liftSuspension } from './external-events.ts';
import { addInquiry, dropInquiries, replyTo } from './inquiries.ts';
import {
  addAnswer,
  addFeedback,
  addLaterComment,
  answerQuestions,
  approveSolution,
  startPlanning,
  takeSnapshot,
} from './planning.ts';
import {
  isReplanning,
  leaveTrain,
  requestMerge,
  requestRevision,
  requestUpdate,
  requestVerification,
} from './pull-request.ts';
import {
  addRepair,
  dropSteps,
  errorOf,
  headEvidence,
  isMissing,
  pending,
  questionOf,
  tellAgent,
  waitingTasks,
  wasShown,
} from './tasks.ts';
import { isRecheck } from './train/readiness.ts';
import { enter, type Transition, unverified } from './transitions.ts';
import { awaitsChoice, choose, isDryRun, workflowRefusal } from './workflow-reports.ts';

type Given<Type extends IssueCommand['type']> = Extract<IssueCommand, { type: Type }> & Stamp;
type Approval = Stamp & { seenAt: number; choice?: string };

const ADOPTED = 'This is a pull request of a person, which has no plan. Use `/swell fix` or `/swell verify`.';
const NOT_GRANTED = 'Your amendment was not granted, so the task stands as it was. The reply:';

function isStopped({ suspension }: Issue): boolean {
  return suspension?.kind === 'failed' || suspension?.kind === 'cancelled';
}

function trigger(issue: Issue, command: Given<'trigger'>): Transition {
  if (issue.adopted) return issue;
  const cancelled = issue.suspension?.kind === 'cancelled';
  if (cancelled && issue.pull?.state === 'open') return proceed(issue, command);
  if (cancelled || issue.phase === 'registered' || issue.phase === 'completed') {
    return startPlanning(issue, command.snapshot, { auto: command.auto }, command);
  }
  if (command.auto && issue.phase === 'planning') issue.request.auto = true;
  const approves = command.auto && issue.phase === 'planned' && !issue.snapshot.unreviewed;
  return approves ? approveSolution(issue, 0, command, true) : issue;
}

function plan(issue: Issue, command: Given<'plan'>): Transition {
  const { request } = command;
  if (issue.adopted) return ADOPTED;
  if (request.supplement && (!issue.execution || (issue.pull && issue.pull.state !== 'open'))) {
    return 'There is no approved plan to add to. Leave out `--supplement`.';
  }
  const refusal = request.workflow && workflowRefusal(issue, request.workflow);
  return refusal || startPlanning(issue, command.snapshot, request, command);
}

function approvePlan(issue: Issue, solution: number | null, approval: Approval): Transition {
  const { proposal } = issue;
  if (!proposal) return 'There is no plan to approve.';
  if (proposal.at > approval.seenAt) {
    return `Version ${proposal.version} of the plan is newer than this approval. Read it, then approve again.`;
  }
  const count = proposal.solutions.length;
  if (solution !== null && (solution < 1 || solution > count)) {
    return `There is no solution ${solution}: this plan has ${count === 1 ? 'only one' : `1 to ${count}`}.`;
  }
  return approveSolution(issue, (solution ?? 1) - 1, approval);
}

/** Passes the checkpoints and grants the amendments that the sender can have seen. */
function approveTasks(issue: Issue, { seenAt, actor, at }: Approval): Transition {
  const waiting = issue.phase === 'executing' ? waitingTasks(issue.execution.tasks) : [];
  const approvable = waiting.filter((run) => questionOf(run) === null || wishOf(run));
  const shown = approvable.filter((run) => wasShown(run, seenAt));
  const [first] = approvable;
  if (first && shown.length === 0) {
    return `What task ${first.task.id} waits for is newer than this approval. Read it, then approve again.`;
  }
  const checkpoints = shown.filter((run) => questionOf(run) === null);
  for (const run of checkpoints) run.state = pending();
  const granted = shown.filter((run) => grantWish(issue, run, actor, at));
  return checkpoints.length + granted.length > 0 ? issue : `Nothing waits for approval: ${itsStateIs(issue.state)}.`;
}

function approve(issue: Issue, solution: number | null, approval: Approval): Transition {
  if (awaitsChoice(issue)) return choose(issue, 'filing', approval.choice || String(solution ?? ''), approval);
  if (issue.phase === 'completed' && isDryRun(issue)) return 'This was a dry run. Clean again without `--dry-run`.';
  if (isStopped(issue)) return `The work is ${issue.state}. \`retry\` takes it up again.`;
  if (issue.phase === 'registered') return 'There is no plan to approve. `plan` makes one.';
  if (issue.phase === 'planned') return approvePlan(issue, solution, approval);
  if (issue.phase === 'planning') {
    if (issue.questions.length === 0) return 'The plan is not ready yet. Approve it once it is shown.';
    return answerQuestions(issue, approval.actor, 'Take the recommended options.');
  }
  return approveTasks(issue, approval);
}

function run(issue: Issue, command: Given<'run'>): Transition {
  const { guidance, snapshot } = command;
  if (issue.adopted) return ADOPTED;
  if (guidance !== '' || isStopped(issue) || issue.phase === 'registered' || issue.phase === 'completed') {
    return startPlanning(issue, snapshot, { guidance, auto: true }, command);
  }
  if (issue.phase !== 'planning') return approve(issue, null, command);
  issue.request.auto = true;
  return issue.questions.length > 0 ? approve(issue, null, command) : issue;
}

function pause(issue: Issue, { actor }: Stamp): Transition {
  const { suspension, phase } = issue;
  // What would end by itself is no pause of a person's.
  if (suspension && !('until' in suspension)) return `The work is already ${suspension.kind}.`;
  if (phase === 'registered' || phase === 'completed') return `There is nothing to pause: the issue is ${phase}.`;
  // What already runs may finish, so that its cost is not paid twice.
  dropSteps(issue, ({ lease, step }) => lease === null && !isRecheck(step));
  return { ...issue, suspension: { kind: 'paused', cause: 'person', reason: `Paused by ${actor}.` } };
}

function cancel(issue: Issue, reason: string): Transition {
  const { execution } = issue;
  if (issue.phase === 'completed') return 'There is nothing to cancel: the issue is completed.';
  if (issue.suspension?.kind === 'cancelled') return 'The work is already cancelled.';
  dropSteps(issue);
  dropInquiries(issue);
  issue.suspension = { kind: 'cancelled', cause: 'person', reason };
  if (execution) leaveTrain(execution);
  // The further plan is given up, so that `retry` goes back to the work as it was approved.
  return execution && isReplanning(issue) ? enter(issue, { phase: 'executing', execution }) : issue;
}

/** What a retry runs again: the missing tasks, a follow-up that one of them waits for, and the last follow-up. */
function tasksToRetry({ tasks }: Execution): TaskRun[] {
  const needed = new Set(tasks.filter(isMissing).flatMap(({ task }) => task.depends_on));
  const isDue = (each: TaskRun): boolean => each === tasks.at(-1) || needed.has(each.task.id);
  return tasks.filter((each) => isMissing(each) || (each.state.status === 'failed' && isDue(each)));
}

/** Makes what failed or was skipped pending again. What was accepted stays, and so do a failed task's edits. */
function reopenFailures(issue: Issue, execution: Execution): void {
  const reopened = tasksToRetry(execution);
  for (const each of reopened) {
    each.previousError = errorOf(each) ?? each.previousError;
    each.state = pending(each.state.status === 'skipped' && each.task.checkpoint);
    each.startedAt = null;
    each.round = 0;
    each.tried = [];
  }
  execution.repairs = 0;
  execution.failure = null;

  const { branchState } = execution;
  const failures = headEvidence(execution)?.failures ?? [];
  const closed = issue.pull?.state === 'closed' && !issue.adopted;
  if (closed) issue.pull = null;
  if (!branchState) return;
  if (branchState.status === 'up-to-date' && reopened.length === 0 && failures.length > 0)
    addRepair(execution, failures);
  if (closed || branchState.status !== 'up-to-date') execution.branchState = unverified(branchState, true);
}

/** `resume` and `retry` both continue from what is finished. */
function proceed(issue: Issue, { at, actor, hint }: Stamp & { hint?: string }): Transition {
  const { suspension, execution } = issue;
  if (issue.phase === 'completed') return 'The issue is completed. `plan` starts further work on it.';
  if (!suspension && !execution?.tasks.some(isMissing))
    return `Nothing is paused or failed: ${itsStateIs(issue.state)}.`;
  if (suspension?.cause === 'budget') issue.budgetFrom = at;
  if (suspension?.cause === 'environment') issue.baselineWaived = true;
  if (hint) addFeedback(issue, 'clarification', actor, hint);
  if (execution) {
    if (!suspension || isStopped(issue)) reopenFailures(issue, execution);
    // A new conversation finds the hint in the feedback.
    for (const each of execution.tasks) {
      const resumes = each.conversation && each.state.status === 'pending';
      if (resumes && hint) tellAgent(each, hint);
    }
    execution.prepared = false;
  }
  return liftSuspension(issue);
}

function reply(issue: Issue, command: Given<'reply'>): Issue {
  const { text, maintainer, actor, at, seenAt } = command;
  if (issue.questions.length > 0) {
    issue.snapshot.unreviewed ||= !maintainer;
    return answerQuestions(issue, actor, text);
  }
  const asking = (issue.execution?.tasks ?? []).filter((run) => questionOf(run) !== null);
  // What was written before an amendment was asked for neither grants nor denies it.
  const addressed = asking.filter((run) => seenAt === undefined || !wishOf(run) || wasShown(run, seenAt));
  if (maintainer && asking.length > 0 && addressed.length === 0) return addLaterComment(issue, command, text);
  for (const blocked of addressed) {
    const question = questionOf(blocked);
    if (question === null) continue;
    addAnswer(issue, actor, question, text);
    const wish = wishOf(blocked);
    if (wish && maintainer && consents(text) && grantWish(issue, blocked, actor, at)) continue;
    blocked.answer = wish ? `${NOT_GRANTED}\n\n${text}` : text;
    blocked.state = pending(!maintainer);
  }
  return issue;
}

function ask(issue: Issue, { key, text, thread, onPull, snapshot, actor }: Given<'ask'>): Transition {
  // No plan rests on the text yet, so the answer may as well see the latest.
  if (snapshot && issue.phase === 'registered') takeSnapshot(issue, snapshot);
  return addInquiry(issue, { key, text, thread, onPull, author: actor, task: null }) ?? issue;
}

/** A failure may have been the old task's fault, so an amendment also takes failed work up again. */
function amendFor(issue: Issue, inquiry: Omit<Inquiry, 'reply'>, amendment: Amendment, at: number): Transition {
  const amended = amendTask(issue, inquiry.task ?? '', amendment, inquiry.author, at);
  if (typeof amended === 'string') return amended;
  replyTo(issue, inquiry, { kind: 'amended', text: amended.changes.map((line) => `- ${line}`).join('\n') });
  const failed = issue.suspension ? issue.suspension.kind === 'failed' : issue.execution?.tasks.some(isMissing);
  return failed && issue.phase !== 'planned' ? proceed(issue, { at, actor: inquiry.author }) : issue;
}

function amend(issue: Issue, { key, text, thread, task: id, actor, at }: Given<'amend'>): Transition {
  const task = taskToAmend(issue, id);
  if (typeof task === 'string') return task;
  const inquiry = { key, text, thread, onPull: false, author: actor, task: task.id };
  const exact = exactAmendment(task, text);
  if (exact === null) return addInquiry(issue, inquiry) ?? issue;
  return typeof exact === 'string' ? exact : amendFor(issue, inquiry, exact, at);
}

/** Whatever becomes of an inquiry is told to whoever asked, and suspends nothing. */
export function applyInquiryResult(issue: Issue, key: string, result: StepResult, at: number): Issue {
  const inquiry = issue.inquiries.find((each) => each.key === key);
  if (!inquiry) return issue;
  if (result.kind === 'answered') {
    replyTo(issue, inquiry, result.conclusion);
    return issue;
  }
  const amended = result.kind === 'worded' ? amendFor(issue, inquiry, result.amendment, at) : '';
  if (typeof amended !== 'string') return amended;
  const why =
    result.kind === 'suspended'
      ? result.suspension.reason
      : [amended, result.kind === 'worded' ? result.amendment.reason : ''].join(' ').trim();
  replyTo(issue, inquiry, { kind: 'failed', text: why });
  return issue;
}

function dequeue(issue: Issue): Transition {
  if (issue.phase !== 'queued' || !issue.proposal) {
    return `Only an issue that waits in the queue can be removed from it, and ${itsStateIs(issue.state)}. \`pause\` or \`cancel\` stops work that has begun.`;
  }
  dropSteps(issue);
  issue.proposal.approved = null;
  issue.request.supplement = false;
  return enter(issue, { phase: 'planned', execution: null });
}

function edit(issue: Issue, { title, body, labels, url }: Given<'edit'>): Transition {
  const { snapshot, suspension } = issue;
  const rewrites = title !== undefined || body !== undefined;
  const underWay = !suspension || suspension.kind === 'waiting';
  if (rewrites && issue.execution && issue.phase !== 'planning' && issue.phase !== 'planned' && underWay) {
    return 'The text was approved as it is. Cancel the work before you edit it.';
  }
  takeSnapshot(issue, {
    ...snapshot,
    title: title ?? snapshot.title,
    body: body ?? snapshot.body,
    labels: labels ?? snapshot.labels,
  });
  return { ...issue, textChanged: rewrites && issue.proposal !== null, url: url ?? issue.url };
}

function compact(issue: Issue): Transition {
  if (!issue.execution?.tasks.some((task) => task.conversation)) return 'There is no conversation to compact yet.';
  issue.execution.compact = true;
  return issue;
}

function depend(issue: Issue, { add, remove }: Given<'depend'>): Transition {
  if (add.some((ref) => ref === issue.id || ref === `#${issue.number}`)) return 'An issue cannot come after itself.';
  return { ...issue, after: [...new Set([...issue.after, ...add])].filter((ref) => !remove.includes(ref)) };
}

export function applyCommand(issue: Issue, command: IssueCommand & Stamp): Transition {
  switch (command.type) {
    case 'trigger':
      return trigger(issue, command);
    case 'plan':
      return plan(issue, command);
    case 'approve':
      return approve(issue, command.solution, command);
    case 'dismiss':
      return choose(issue, 'dismissing', command.choice, command);
    case 'run':
      return run(issue, command);
    case 'pause':
      return pause(issue, command);
    case 'resume':
    case 'retry':
      return proceed(issue, command);
    case 'cancel':
      return cancel(issue, command.reason);
    case 'reply':
      return reply(issue, command);
    case 'comment':
      return addLaterComment(issue, command, command.text);
    case 'ask':
      return ask(issue, command);
    case 'amend':
      return amend(issue, command);
    case 'dequeue':
      return dequeue(issue);
    case 'edit':
      return edit(issue, command);
    case 'compact':
      return compact(issue);
    case 'verify':
      return requestVerification(issue);
    case 'revise':
      return requestRevision(issue, command.request, command.head);
    case 'update':
      return requestUpdate(issue, command.reason);
    case 'merge':
      return requestMerge(issue, command);
    case 'prioritise':
      return { ...issue, priority: command.priority, rank: command.rank ?? issue.rank };
    case 'depend':
      return depend(issue, command);
  }
}
