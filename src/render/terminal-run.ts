import type { Conclusion, Question } from '../../schemas/answers.ts';
import type { Commands } from '../../schemas/config.ts';
import type { TaskRun } from '../../schemas/execution.ts';
import type { Issue, Spend } from '../../schemas/issue.ts';
import type { Plan } from '../../schemas/plan.ts';
import { tasksInWaves } from '../domain/task-graph.ts';
import { questionOf } from '../domain/tasks.ts';
import { CONCLUSIONS } from './conclusion.ts';
import { usd } from './layout.ts';
import { spelledOut } from './text.ts';
import { type EvidenceJson, evidenceJson, verdictOf } from './verdict-text.ts';

/** What `swell run --json` and `issue show --json` both say of the result. */
export interface Outcome extends EvidenceJson {
  checks: { name: string; outcome: string }[];
  verdict: string | null;
  branch: string | null;
  commit: string | null;
  /** For a local issue: the branches to merge, in order, its own last. */
  merge_order: string[];
  /** Why no change was needed. */
  conclusion: Conclusion | null;
}

export function solutionLines(plan: Plan): string[] {
  return tasksInWaves(plan.tasks)
    .sort((one, other) => one.wave - other.wave)
    .flatMap(({ task: { id, title, files, criteria, checkpoint }, wave }) => [
      `  wave ${wave}  ${id}  ${title}${checkpoint ? ' (checkpoint)' : ''}`,
      ...files.map(({ action, path }) => `            ${action} ${path}`),
      ...criteria.map(
        ({ text, command }) => `            must: ${text}${command ? `\n              $ ${spelledOut(command)}` : ''}`,
      ),
    ]);
}

function commandLines({ setup, checks, detected }: Commands): string[] {
  const lines = [
    ...(setup ? [`  setup: ${setup}`] : []),
    ...checks.map(({ name, command }) => `  ${name}: ${command}`),
  ];
  if (lines.length === 0) return ['No checks are configured or detected.'];
  return [`Swell also runs${detected.length > 0 ? ` (detected: ${detected.join(', ')})` : ''}:`, ...lines];
}

/** `typed` spells the commands that the notes suggest. */
export function proposalText({ proposal, policy }: Issue, typed: (text: string) => string): string {
  if (!proposal || !policy) return '';
  const several = proposal.solutions.length > 1;
  const solutions = proposal.solutions.flatMap((plan, index) => [
    `${several ? `Solution ${index + 1}${index === 0 ? ' (recommended)' : ''}` : 'Plan'}: ${plan.summary}`.trimEnd(),
    ...(plan.approach ? [`  ${plan.approach}`] : []),
    ...(plan.reproduction ? [`  Reproduced: ${plan.reproduction}`] : []),
    ...(plan.assumptions ?? []).map((text) => `  Assumed: ${text}`),
    ...solutionLines(plan),
    '',
  ]);
  return [
    '',
    ...solutions,
    ...proposal.changes,
    ...proposal.notes.map((note) => typed(note)),
    ...commandLines(policy.commands),
    '',
  ].join('\n');
}

export function questionsText(questions: Question[]): string {
  const lines = questions.flatMap(({ question, options, recommended }, index) => [
    `${index + 1}. ${question}`,
    ...options.map((option) => `   - ${option}${option === recommended ? ' (recommended)' : ''}`),
  ]);
  return ['', ...lines].join('\n');
}

/** The planner's questions, or else those of the blocked agents among `runs`. Empty where nobody asks. */
export function askedText(questions: Question[], runs: TaskRun[]): string {
  if (questions.length > 0) return questionsText(questions);
  return runs
    .flatMap((run) => (questionOf(run) === null ? [] : `\n${run.task.id} asks: ${questionOf(run)}`))
    .join('\n');
}

/** The evidence for what is published, or else for the last task that was checked, in the fields of `--json`. */
export function outcomeJson(issue: Issue): Outcome {
  const { execution } = issue;
  const publication = execution?.publication;
  const evidence = publication?.evidence ?? execution?.tasks.findLast((run) => run.evidence)?.evidence;
  const missing = publication?.missing ?? [];
  const none = { reasons: [], red_green: null, tests: null, notes: [] };
  return {
    checks: evidence?.checks.map(({ name, outcome }) => ({ name, outcome })) ?? [],
    verdict: publication ? verdictOf(publication.evidence, missing).verdict : null,
    ...(evidence ? evidenceJson(evidence, missing) : none),
    branch: publication ? issue.branch : null,
    commit: publication?.commit ?? null,
    merge_order: mergeOrder(issue),
    conclusion: issue.conclusion,
  };
}

function mergeOrder({ number, branch, execution }: Issue): string[] {
  if (number !== null || !branch || !execution?.publication) return [];
  const { train, parents, branchState, publication } = execution;
  const ahead = train.status === 'member' ? train.test.testedWith : [];
  const stackedOn = parents.length > 0 ? [(branchState ?? publication).target] : [];
  return [...new Set([...ahead, ...stackedOn, branch])];
}

export function outcomeLines({ reasons, notes, conclusion }: Outcome): string[] {
  return [
    ...(conclusion ? [`${CONCLUSIONS[conclusion.kind]}: ${spelledOut(conclusion.text)}`] : []),
    ...reasons.map((reason) => `Look at this: ${reason}`),
    ...notes.map((note) => `The agent notes: ${note}`),
  ];
}

/** What keeps the run from its end, if anything. */
export function obstacleOf({ suspension, placement, state }: Issue): string | null {
  return (
    suspension?.reason ?? (state !== 'completed' && placement && placement.kind !== 'go' ? placement.reason : null)
  );
}

export function resultJson(issue: Issue, spend: Spend, report: object | null): object {
  const { execution, proposal } = issue;
  const tasks =
    execution?.tasks.map(({ task: { id }, state: { status }, wave, attempts }) => ({ id, status, wave, attempts })) ??
    tasksInWaves(proposal?.solutions[0]?.tasks ?? []).map(({ task: { id }, wave }) => ({
      id,
      status: 'pending',
      wave,
      attempts: 0,
    }));
  return {
    id: issue.id,
    status: issue.state,
    cost_usd: usd(spend.totalUsd),
    tasks,
    ...outcomeJson(issue),
    ...(report && { listing: report }),
    error: obstacleOf(issue),
  };
}
