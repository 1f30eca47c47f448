import type { StepResult } from '../../schemas/event.ts';
import { Execution, TaskRun } from '../../schemas/execution.ts';
import { type Feedback, type Issue, PlanRequest } from '../../schemas/issue.ts';
import { DEFAULT_PRIORITY, type Snapshot } from '../../schemas/issue-text.ts';
import type { Plan, Task } from '../../schemas/plan.ts';
import { parseIssue } from '../intake/parse-issue.ts';
import { branchName } from '../render/commit-message.ts';
import { mergeAssertions } from '../workflows/builtin/assertions.ts';
import { planChanges } from './plan-changes.ts';
import { orderTasks, wavesOf } from './task-graph.ts';
import { dropSteps, isOpen, lastWave } from './tasks.ts';

const KEPT_FEEDBACK = 20;
const FEEDBACK_CHARS = 8000;

export interface Stamp {
  at: number;
  actor: string;
}

export function addFeedback(issue: Issue, kind: Feedback['kind'], author: string, text: string): void {
  issue.feedback = [...issue.feedback, { kind, author, text: text.slice(0, FEEDBACK_CHARS) }].slice(-KEPT_FEEDBACK);
}

function declaredDependencies(snapshot: Snapshot): string[] {
  return [...parseIssue(snapshot).dependencies, ...snapshot.blockedBy.map((number) => `#${number}`)];
}

/** Takes priority and dependencies from the text, and keeps those that a person set by command. */
export function takeSnapshot(issue: Issue, snapshot: Snapshot): void {
  const outdated = new Set(declaredDependencies(issue.snapshot));
  const declared = new Set([...issue.after.filter((ref) => !outdated.has(ref)), ...declaredDependencies(snapshot)]);
  issue.after = [...declared].filter((ref) => ref !== issue.id && ref !== `#${issue.number}`);
  const { priority } = parseIssue(snapshot);
  const unsteered = issue.phase === 'registered' && issue.priority === DEFAULT_PRIORITY;
  if (priority !== null && (unsteered || priority !== parseIssue(issue.snapshot).priority)) issue.priority = priority;
  issue.snapshot = snapshot;
  issue.textChanged = false;
}

export function startPlanning(issue: Issue, snapshot: Snapshot | null, request: Partial<PlanRequest>, by: Stamp): void {
  if (snapshot) takeSnapshot(issue, snapshot);
  if (request.guidance) {
    const rejects = issue.proposal !== null && issue.proposal.bound === null;
    addFeedback(issue, rejects ? 'rejection' : 'clarification', by.actor, request.guidance);
  }
  const pullEnded = issue.pull !== null && issue.pull.state !== 'open';
  if (pullEnded || (issue.suspension?.kind === 'cancelled' && !issue.execution?.publication && !request.supplement)) {
    dropSteps(issue);
    Object.assign(issue, { execution: null, pull: null, placement: null });
  }
  dropSteps(issue, ({ step }) => step.kind === 'plan' || step.kind === 'compare');
  // A plan that came with an import stands until someone asks for another.
  const given = issue.phase === 'registered' && !request.guidance && !request.from ? issue.request.given : null;
  // Planning again stays within a workflow that has not ended.
  const leaves = issue.phase === 'completed' || issue.suspension?.kind === 'cancelled' || request.from || request.given;
  const workflow = request.workflow ?? (leaves ? null : issue.request.workflow);
  if (issue.listing?.kind !== workflow?.kind) issue.listing = null;
  issue.request = PlanRequest.parse({ ...request, given: request.given ?? given, workflow });
  issue.questions = [];
  issue.suspension = null;
  issue.phase = 'planning';
}

const ASKED = 'Asked:';

export function addAnswer(issue: Issue, author: string, asked: string, answer: string): void {
  addFeedback(issue, 'clarification', author, `${ASKED}\n${asked}\nAnswered:\n${answer}`);
}

export function answersGiven({ feedback }: Issue): number {
  return feedback.filter(({ text }) => text.startsWith(ASKED)).length;
}

export function answerQuestions(issue: Issue, author: string, answer: string): void {
  const asked = issue.questions.map(({ question, options, recommended }, index) => {
    return `${index + 1}. ${question} (options: ${options.join('; ')}; recommended: ${recommended})`;
  });
  addAnswer(issue, author, asked.join('\n'), answer);
  issue.questions = [];
}

export function propose(issue: Issue, result: Extract<StepResult, { kind: 'planned' }>, by: Stamp): void {
  const earlier = issue.proposal;
  const [before, after] = [earlier?.solutions[earlier.bound ?? 0], result.solutions[0]];
  issue.policy = result.policy;
  issue.assertions = mergeAssertions(issue.execution ? issue.assertions : [], result.assertions ?? []);
  issue.proposal = {
    version: (earlier?.version ?? 0) + 1,
    at: by.at,
    base: result.base,
    solutions: result.solutions,
    bound: null,
    notes: result.notes,
    changes: before && after && !issue.request.supplement ? planChanges(before, after) : [],
  };
  issue.phase = 'planned';
  const auto = issue.request.auto || result.policy.config.approval === 'auto';
  if (auto && !issue.snapshot.unreviewed) approveSolution(issue, 0, by);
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

/** The tasks after binding: what is done stays, and with `supplement` so does what is not. */
function mergeTasks(earlier: TaskRun[], plan: Plan, version: number, supplement: boolean): TaskRun[] {
  const kept = earlier.filter((run) => supplement || run.status === 'completed');
  const added = renamed(plan.tasks, new Set(earlier.map((run) => run.task.id)), version);
  const ordered = orderTasks(added);
  const waves = wavesOf(ordered);
  const unfinished = kept.filter(isOpen).map((run) => run.task.id);
  const runs = ordered.map((task) =>
    TaskRun.parse({
      task: task.depends_on.length > 0 ? task : { ...task, depends_on: unfinished },
      origin: 'plan',
      wave: lastWave(kept) + (waves.get(task.id) ?? 1),
      awaitsApproval: task.checkpoint,
    }),
  );
  return [...kept, ...runs];
}

/** Binds one solution of the current proposal, and with it the current snapshot. */
export function approveSolution(issue: Issue, index: number, by: Stamp): void {
  const { proposal, request, execution } = issue;
  const solution = proposal?.solutions[index];
  if (!proposal || !solution) return;
  if (!request.supplement) dropSteps(issue, ({ step }) => step.kind === 'task');
  const { tasks: _, ...outline } = solution;
  issue.execution = Execution.parse({
    ...execution,
    plan: request.supplement && execution ? execution.plan : outline,
    approvedBy: by.actor,
    approvedAt: execution?.branchState ? execution.approvedAt : by.at,
    tasks: mergeTasks(execution?.tasks ?? [], solution, proposal.version, request.supplement),
    prepared: false,
    repairs: 0,
    failure: null,
  });
  proposal.bound = index;
  issue.snapshot.unreviewed = false;
  issue.request.given = null;
  issue.branch ??= branchName(issue);
  if (execution?.branchState) {
    issue.phase = 'executing';
    return;
  }
  Object.assign(issue, { phase: 'queued', rank: by.at, placement: null, comparison: null });
}
