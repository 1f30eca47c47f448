import type { IssueCommand } from '../../schemas/event.ts';
import type { Issue } from '../../schemas/issue.ts';
import { awaitsChoice, choose, isDryRun, workflowRefusal } from '../workflows/builtin/listing.ts';
import { addAnswer, answerQuestions, approveSolution, type Stamp, startPlanning, takeSnapshot } from './planning.ts';
import { isReplanning, requestRevision, requestUpdate, requestVerification } from './pull-request.ts';
import { addRepair, dropSteps, isMissing, unblockedTasks } from './tasks.ts';

/** Why an event changes nothing, or null when it applied. */
export type Refusal = string | null;

type Of<T extends IssueCommand['type']> = Extract<IssueCommand, { type: T }> & Stamp;

const ADOPTED = 'This is a pull request of a person, which has no plan. Use `/swell fix` or `/swell verify`.';

function trigger(issue: Issue, order: Of<'trigger'>): Refusal {
  if (issue.adopted) return null;
  const cancelled = issue.suspension?.kind === 'cancelled';
  if (cancelled && issue.pull?.state === 'open') return proceed(issue, order);
  if (cancelled || issue.phase === 'registered' || issue.phase === 'completed') {
    startPlanning(issue, order.snapshot, { auto: order.auto }, order);
  } else if (order.auto && issue.phase === 'planning') {
    issue.request.auto = true;
  } else if (order.auto && issue.phase === 'planned' && !issue.snapshot.unreviewed) {
    approveSolution(issue, 0, order);
  }
  return null;
}

function plan(issue: Issue, order: Of<'plan'>): Refusal {
  if (issue.adopted) return ADOPTED;
  if (order.request.supplement && (!issue.execution || (issue.pull && issue.pull.state !== 'open'))) {
    return 'There is no bound plan to add to. Leave out `--supplement`.';
  }
  const refusal = order.request.workflow && workflowRefusal(issue, order.request.workflow);
  if (refusal) return refusal;
  startPlanning(issue, order.snapshot, order.request, order);
  return null;
}

function approvePlan(issue: Issue, solution: number | null, order: Stamp & { seenAt: number }): Refusal {
  const { proposal } = issue;
  if (!proposal) return 'There is no plan to approve.';
  if (proposal.at > order.seenAt) {
    return `Version ${proposal.version} of the plan is newer than this approval. Read it, then approve again.`;
  }
  const count = proposal.solutions.length;
  if (solution !== null && (solution < 1 || solution > count)) {
    return `There is no solution ${solution}: this plan has ${count === 1 ? 'only one' : `1 to ${count}`}.`;
  }
  approveSolution(issue, (solution ?? 1) - 1, order);
  return null;
}

function passCheckpoints(issue: Issue): boolean {
  const waiting = issue.execution ? unblockedTasks(issue.execution).filter((run) => run.awaitsApproval) : [];
  if (issue.phase !== 'executing' || waiting.length === 0) return false;
  for (const run of waiting) run.awaitsApproval = false;
  return true;
}

function approve(issue: Issue, solution: number | null, order: Stamp & { seenAt: number; choice?: string }): Refusal {
  if (awaitsChoice(issue)) return choose(issue, 'filing', order.choice || String(solution ?? ''), order);
  if (issue.phase === 'completed' && isDryRun(issue)) return 'This was a dry run. Clean again without `--dry-run`.';
  if (issue.suspension && issue.suspension.kind !== 'paused')
    return `The work is ${issue.suspension.kind}. \`retry\` takes it up again.`;
  if (issue.phase === 'planned') return approvePlan(issue, solution, order);
  if (issue.phase === 'planning') {
    if (issue.questions.length === 0) return 'The plan is not ready yet. Approve it once it is shown.';
    answerQuestions(issue, order.actor, 'Take the recommended options.');
    return null;
  }
  if (passCheckpoints(issue)) return null;
  return issue.phase === 'registered'
    ? 'There is no plan to approve. `plan` makes one.'
    : `Nothing waits for approval: the issue is ${issue.state}.`;
}

function run(issue: Issue, order: Of<'run'>): Refusal {
  if (issue.adopted) return ADOPTED;
  const stopped = issue.suspension !== null && issue.suspension.kind !== 'paused';
  const replans = order.guidance !== '' || stopped || issue.phase === 'registered' || issue.phase === 'completed';
  if (replans) {
    startPlanning(issue, order.snapshot, { guidance: order.guidance, auto: true }, order);
    return null;
  }
  if (issue.phase !== 'planning') return approve(issue, null, order);
  issue.request.auto = true;
  return issue.questions.length > 0 ? approve(issue, null, order) : null;
}

function pause(issue: Issue, { actor }: Stamp): Refusal {
  if (issue.suspension) return `The work is already ${issue.suspension.kind}.`;
  if (issue.phase === 'registered' || issue.phase === 'completed') {
    return `There is nothing to pause: the issue is ${issue.phase}.`;
  }
  // What already runs may finish, so that its cost is not paid twice.
  dropSteps(issue, ({ lease }) => lease === null);
  issue.suspension = { kind: 'paused', cause: 'person', reason: `Paused by ${actor}.` };
  return null;
}

function cancel(issue: Issue, reason: string): Refusal {
  if (issue.phase === 'completed') return 'There is nothing to cancel: the issue is completed.';
  if (issue.suspension?.kind === 'cancelled') return 'The work is already cancelled.';
  dropSteps(issue);
  // The further plan is given up, so that `retry` goes back to the work as it was approved.
  if (isReplanning(issue)) Object.assign(issue, { phase: 'executing', questions: [] });
  issue.suspension = { kind: 'cancelled', cause: 'person', reason };
  return null;
}

/** Makes what failed or was skipped pending again. What was accepted stays. */
function reopenFailures(issue: Issue): void {
  const { execution } = issue;
  if (!execution) return;
  const last = execution.tasks.at(-1);
  const failed = execution.tasks.filter((task) => isMissing(task) || (task === last && task.status === 'failed'));
  for (const task of failed)
    Object.assign(task, { status: 'pending', startedAt: null, endedAt: null, carried: null, conversation: null });
  execution.repairs = 0;
  execution.failure = null;
  const failures = execution.evidence?.failures ?? [];
  if (failed.length === 0 && failures.length > 0 && !execution.unpublished) addRepair(execution, failures);
  else if (failures.length > 0) execution.evidence = null;
  if (issue.pull?.state === 'closed' && !issue.adopted) {
    issue.pull = null;
    execution.unpublished = true;
  }
}

/** `resume` and `retry` both continue from what is finished. */
function proceed(issue: Issue, { at }: Stamp): Refusal {
  const { suspension, execution } = issue;
  if (issue.phase === 'completed') return 'The issue is completed. `plan` starts further work on it.';
  if (!suspension && !execution?.tasks.some(isMissing))
    return `Nothing is paused or failed: the issue is ${issue.state}.`;
  if (suspension?.cause === 'budget') issue.budgetFrom = at;
  if (suspension?.kind !== 'paused') reopenFailures(issue);
  if (execution) execution.prepared = false;
  if (issue.phase === 'queued') issue.placement = null;
  issue.suspension = null;
  return null;
}

function reply(issue: Issue, { text, maintainer, actor }: Of<'reply'>): Refusal {
  if (issue.phase === 'planning' && issue.questions.length > 0) {
    answerQuestions(issue, actor, text);
    issue.snapshot.unreviewed ||= !maintainer;
    return null;
  }
  const blocked = issue.execution?.tasks.filter((task) => task.status === 'pending' && task.question !== null) ?? [];
  for (const task of blocked) {
    addAnswer(issue, actor, task.question ?? '', text);
    Object.assign(task, { question: null, answer: text, awaitsApproval: !maintainer });
  }
  return null;
}

function dequeue(issue: Issue): Refusal {
  if (issue.phase !== 'queued' || !issue.proposal) {
    return `Only an issue that waits in the queue can be removed from it, and this one is ${issue.state}. \`pause\` or \`cancel\` stops work that has begun.`;
  }
  dropSteps(issue);
  issue.proposal.bound = null;
  issue.request.supplement = false;
  Object.assign(issue, { phase: 'planned', execution: null, placement: null });
  return null;
}

function edit(issue: Issue, { title, body, labels, url }: Of<'edit'>): Refusal {
  const { snapshot } = issue;
  const rewrites = title !== undefined || body !== undefined;
  if (rewrites && issue.execution && issue.phase !== 'planning' && issue.phase !== 'planned' && !issue.suspension) {
    return 'The text is bound by an approval. Cancel the work before you edit it.';
  }
  takeSnapshot(issue, {
    ...snapshot,
    title: title ?? snapshot.title,
    body: body ?? snapshot.body,
    labels: labels ?? snapshot.labels,
  });
  issue.textChanged = rewrites && issue.proposal !== null;
  issue.url = url ?? issue.url;
  return null;
}

function compact({ execution }: Issue): Refusal {
  if (!execution?.tasks.some((task) => task.conversation)) return 'There is no conversation to compact yet.';
  execution.compact = true;
  return null;
}

export function applyCommand(issue: Issue, order: IssueCommand & Stamp): Refusal {
  switch (order.type) {
    case 'trigger':
      return trigger(issue, order);
    case 'plan':
      return plan(issue, order);
    case 'approve':
      return approve(issue, order.solution, order);
    case 'dismiss':
      return choose(issue, 'dismissing', order.choice, order);
    case 'run':
      return run(issue, order);
    case 'pause':
      return pause(issue, order);
    case 'resume':
    case 'retry':
      return proceed(issue, order);
    case 'cancel':
      return cancel(issue, order.reason);
    case 'reply':
      return reply(issue, order);
    case 'dequeue':
      return dequeue(issue);
    case 'edit':
      return edit(issue, order);
    case 'compact':
      return compact(issue);
    case 'verify':
      return requestVerification(issue);
    case 'revise':
      return requestRevision(issue, order.request, order.head);
    case 'update':
      return requestUpdate(issue, order.reason);
    case 'prioritise':
      issue.priority = order.priority;
      issue.rank = order.rank ?? issue.rank;
      return null;
    case 'depend':
      if (order.add.some((ref) => ref === issue.id || ref === `#${issue.number}`)) {
        return 'An issue cannot come after itself.';
      }
      issue.after = [...new Set([...issue.after, ...order.add])].filter((ref) => !order.remove.includes(ref));
      return null;
  }
}
