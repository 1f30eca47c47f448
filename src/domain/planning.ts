import type { Config } from '../../schemas/config.ts';
import type { ResultOf, Stamp } from '../../schemas/event.ts';
import { type Conversation, Execution, TaskRun } from '../../schemas/execution.ts';
import { type Feedback, type Issue, PlanRequest } from '../../schemas/issue.ts';
import { DEFAULT_PRIORITY, type Snapshot } from '../../schemas/issue-text.ts';
import { LIMITS } from '../../schemas/limits.ts';
import type { Plan, Task } from '../../schemas/plan.ts';
import { cleanForPrompt } from '../intake/clean-text.ts';
import { parseIssue } from '../intake/parse-issue.ts';
import { shorten } from '../intake/shorten.ts';
import { branchName } from './branch-name.ts';
import { replyTo } from './inquiries.ts';
import { planChanges } from './plan-changes.ts';
import { giveUpUnfilledPlace } from './pull-request.ts';
import { orderTasks, wavesOf } from './task-graph.ts';
import { dropSteps, isCompleted, isOpen, lastWave, pending } from './tasks.ts';
import { enter } from './transitions.ts';
import { mergeAssertions } from './workflow-criteria.ts';

const KEPT_FEEDBACK = 20;
const KEPT_COMMENTS = 20;
const FEEDBACK_CHARS = 8000;

export function addFeedback(issue: Issue, kind: Feedback['kind'], author: string, text: string): void {
  issue.feedback = [...issue.feedback, { kind, author, text: shorten(text, FEEDBACK_CHARS) }].slice(-KEPT_FEEDBACK);
}

/** Every agent is told it with its next prompt. The oldest of such comments give way. */
export function addLaterComment(issue: Issue, { actor, at }: Stamp, text: string): Issue {
  const { comments } = issue.snapshot;
  const later = [
    ...comments.filter((each) => each.later),
    { author: actor, body: shorten(cleanForPrompt(text), FEEDBACK_CHARS), later: true, at },
  ];
  issue.snapshot.comments = [...comments.filter((each) => !each.later), ...later.slice(-KEPT_COMMENTS)];
  return issue;
}

/** The later comments that a conversation was not told. A new one has heard none. */
export function unheardComments({ snapshot }: Issue, conversation: Conversation | null): Snapshot['comments'] {
  return snapshot.comments.filter(({ later, at = 0 }) => later && at > (conversation?.heardAt ?? -1));
}

function declaredDependencies({ url }: Issue, snapshot: Snapshot): string[] {
  return [...parseIssue(snapshot, url).dependencies, ...snapshot.blockedBy.map((number) => `#${number}`)];
}

/** Takes priority and dependencies from the text, and keeps those that a person set by command. */
export function takeSnapshot(issue: Issue, snapshot: Snapshot): void {
  const outdated = new Set(declaredDependencies(issue, issue.snapshot));
  const declared = new Set([
    ...issue.after.filter((ref) => !outdated.has(ref)),
    ...declaredDependencies(issue, snapshot),
  ]);
  issue.after = [...declared].filter((ref) => ref !== issue.id && ref !== `#${issue.number}`);
  const { priority } = parseIssue(snapshot);
  const unsteered = issue.phase === 'registered' && issue.priority === DEFAULT_PRIORITY;
  if (priority !== null && (unsteered || priority !== parseIssue(issue.snapshot).priority)) issue.priority = priority;
  issue.snapshot = snapshot;
  issue.textChanged = false;
}

export function startPlanning(
  issue: Issue,
  snapshot: Snapshot | null,
  request: Partial<PlanRequest>,
  by: Stamp,
): Issue {
  if (snapshot) takeSnapshot(issue, snapshot);
  if (request.guidance) {
    const rejects = issue.proposal !== null && issue.proposal.approved === null;
    addFeedback(issue, rejects ? 'rejection' : 'clarification', by.actor, request.guidance);
  }
  const pullEnded = issue.pull !== null && issue.pull.state !== 'open';
  const abandoned = issue.suspension?.kind === 'cancelled' && !issue.execution?.publication && !request.supplement;
  const startsOver = pullEnded || abandoned;
  if (startsOver) {
    dropSteps(issue);
    issue.pull = null;
  }
  dropSteps(issue, ({ step }) => ['plan', 'compare', 'integrate'].includes(step.kind));
  if (issue.execution) giveUpUnfilledPlace(issue.execution);
  // A plan that came with an import stands until someone asks for another.
  const given = issue.phase === 'registered' && !request.guidance && !request.from ? issue.request.given : null;
  // Planning again stays within a workflow that has not ended.
  const leaves = issue.phase === 'completed' || issue.suspension?.kind === 'cancelled' || request.from || request.given;
  const workflow = request.workflow ?? (leaves ? null : issue.request.workflow);
  if (issue.workflowReport?.kind !== workflow?.kind) issue.workflowReport = null;
  issue.request = PlanRequest.parse({ ...request, given: request.given ?? given, workflow });
  issue.suspension = null;
  issue.conclusion = null;
  return enter(issue, { phase: 'planning', execution: startsOver ? null : issue.execution });
}

const ASKED = 'Asked:';

export function addAnswer(issue: Issue, author: string, asked: string, answer: string): void {
  addFeedback(issue, 'clarification', author, `${ASKED}\n${asked}\nAnswered:\n${answer}`);
}

export function answersGiven({ feedback }: Issue): number {
  return feedback.filter(({ text }) => text.startsWith(ASKED)).length;
}

export function answerQuestions(issue: Issue, author: string, answer: string): Issue {
  const asked = issue.questions.map(({ question, options, recommended }, index) => {
    return `${index + 1}. ${question} (options: ${options.join('; ')}; recommended: ${recommended})`;
  });
  addAnswer(issue, author, asked.join('\n'), answer);
  return enter(issue, { phase: 'planning', execution: issue.execution });
}

export function propose(issue: Issue, result: ResultOf<'planned'>, by: Stamp): Issue {
  const earlier = issue.proposal;
  const [before, after] = [earlier?.solutions[earlier.approved ?? 0], result.solutions[0]];
  issue.policy = result.policy;
  issue.references = result.references ?? [];
  issue.unread = result.unread ?? [];
  issue.assertions = mergeAssertions(issue.execution ? issue.assertions : [], result.assertions ?? []);
  issue.proposal = {
    version: (earlier?.version ?? 0) + 1,
    at: by.at,
    base: result.base,
    solutions: result.solutions,
    approved: null,
    notes: result.notes,
    changes: before && after && !issue.request.supplement ? planChanges(before, after) : [],
  };
  const planned = enter(issue, { phase: 'planned', execution: issue.execution });
  const auto = issue.request.auto || result.policy.config.approval === 'auto';
  return auto && !issue.snapshot.unreviewed ? approveSolution(planned, 0, by, true) : planned;
}

/** No change is the answer. Work that was accepted under an earlier plan goes on as it was. */
export function takeConclusion(issue: Issue, { policy, conclusion }: ResultOf<'concluded'>): Issue {
  const { execution } = issue;
  issue.policy = policy;
  issue.conclusion = { ...conclusion, text: shorten(conclusion.text, LIMITS.answerChars) };
  replyTo(issue, { key: `conclusion-${issue.attempts}`, thread: issue.number }, conclusion);
  if (execution?.publication || execution?.branchState?.changes.length)
    return enter(issue, { phase: 'executing', execution });
  dropSteps(issue);
  return enter({ ...issue, proposal: null }, { phase: 'completed', execution: null });
}

/** Whether agents decide what they would have asked. Work that was approved in advance has nobody waiting by it. */
export function assumes({ request, execution, phase }: Issue, config: Config): boolean {
  const auto = phase === 'planning' || !execution ? request.auto || config.approval === 'auto' : execution.auto;
  return config.questions ? config.questions === 'assume' : auto;
}

/** Gives tasks of a later plan ids that the earlier tasks do not have. */
function renamed(tasks: Task[], taken: Set<string>, version: number): Task[] {
  const rename = (id: string): string => (taken.has(id) ? `${id}-v${version}` : id);
  return tasks.map((task) => ({
    ...task,
    id: rename(task.id),
    depends_on: task.depends_on.map(rename),
    context_from: task.context_from?.map(rename),
  }));
}

/** The tasks after an approval: what is done stays, and with `supplement` so does what is not. */
function mergeTasks(earlier: TaskRun[], plan: Plan, version: number, supplement: boolean): TaskRun[] {
  const kept = earlier.filter((run) => supplement || isCompleted(run));
  const added = renamed(plan.tasks, new Set(earlier.map((run) => run.task.id)), version);
  const ordered = orderTasks(added);
  const waves = wavesOf(ordered);
  const unfinished = kept.filter(isOpen).map((run) => run.task.id);
  const runs = ordered.map((task) =>
    TaskRun.parse({
      task: task.depends_on.length > 0 ? task : { ...task, depends_on: unfinished },
      origin: 'plan',
      wave: lastWave(kept) + (waves.get(task.id) ?? 1),
      state: pending(task.checkpoint),
    }),
  );
  return [...kept, ...runs];
}

/** Approves one solution of the current proposal, and with it the current snapshot. `auto` if nobody read it. */
export function approveSolution(issue: Issue, index: number, by: Stamp, auto = false): Issue {
  const { proposal, request, execution: earlier } = issue;
  const solution = proposal?.solutions[index];
  if (!proposal || !solution) return issue;
  if (!request.supplement) dropSteps(issue, ({ step }) => step.kind === 'task');

  const { tasks: _, ...outline } = solution;
  const tasks = mergeTasks(earlier?.tasks ?? [], solution, proposal.version, request.supplement);
  // What is finished still rests on what its own plan assumed.
  const assumed = [...((tasks.some(isCompleted) && earlier?.plan.assumptions) || []), ...(outline.assumptions ?? [])];
  const assumptions = assumed.length > 0 ? [...new Set(assumed)] : undefined;
  // A revision that the new plan replaces was still asked for.
  const unserved = earlier?.tasks.filter((run) => isOpen(run) && !tasks.includes(run)).flatMap((run) => run.requests);
  const execution = Execution.parse({
    ...earlier,
    plan: request.supplement && earlier ? earlier.plan : { ...outline, assumptions },
    approvedBy: by.actor,
    approvedAt: earlier?.branchState ? earlier.approvedAt : by.at,
    auto,
    tasks,
    requests: [...(unserved ?? []), ...(earlier?.requests ?? [])],
    prepared: false,
    repairs: 0,
    failure: null,
  });
  proposal.approved = index;
  issue.snapshot.unreviewed = false;
  issue.request.given = null;
  issue.branch ??= branchName(issue);
  if (execution.branchState) return enter(issue, { phase: 'executing', execution });
  return enter({ ...issue, rank: by.at, comparison: null }, { phase: 'queued', execution });
}
