import type { Question } from '../../schemas/answers.ts';
import type { Commands } from '../../schemas/config.ts';
import type { Evidence } from '../../schemas/evidence.ts';
import type { TaskRun } from '../../schemas/execution.ts';
import type { Issue, Spend } from '../../schemas/issue.ts';
import type { Plan } from '../../schemas/plan.ts';
import { orderTasks, wavesOf } from '../domain/task-graph.ts';
import { spelledOut } from './text.ts';
import { verdictOf } from './verdict.ts';

export function solutionLines(plan: Plan): string[] {
  const tasks = orderTasks(plan.tasks);
  const waves = wavesOf(tasks);
  const wave = (id: string): number => waves.get(id) ?? 1;
  return tasks
    .toSorted((one, other) => wave(one.id) - wave(other.id))
    .flatMap(({ id, title, files, criteria, checkpoint }) => [
      `  wave ${wave(id)}  ${id}  ${title}${checkpoint ? ' (checkpoint)' : ''}`,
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

export function proposalText({ proposal, policy }: Issue): string {
  if (!proposal || !policy) return '';
  const several = proposal.solutions.length > 1;
  const solutions = proposal.solutions.flatMap((plan, index) => [
    `${several ? `Solution ${index + 1}${index === 0 ? ' (recommended)' : ''}` : 'Plan'}: ${plan.summary}`.trimEnd(),
    ...(plan.approach ? [`  ${plan.approach}`] : []),
    ...solutionLines(plan),
    '',
  ]);
  return ['', ...solutions, ...proposal.changes, ...proposal.notes, ...commandLines(policy.commands), ''].join('\n');
}

export function questionsText(questions: Question[]): string {
  const lines = questions.flatMap(({ question, options, recommended }, index) => [
    `${index + 1}. ${question}`,
    ...options.map((option) => `   - ${option}${option === recommended ? ' (recommended)' : ''}`),
  ]);
  return ['', ...lines].join('\n');
}

function taskLine({ task, state, startedAt }: TaskRun): string {
  const took = startedAt && 'endedAt' in state ? ` in ${Math.round((state.endedAt - startedAt) / 1000)} s` : '';
  return `  ${task.id} ${state.status}${took}: ${state.status === 'failed' ? state.error : task.title}`;
}

/** What happened between two looks at an issue. */
export function progressLines(before: Issue | null, issue: Issue): string[] {
  const earlier = new Map(before?.execution?.tasks.map(({ task, state: { status } }) => [task.id, status]));
  const changed =
    issue.execution?.tasks.filter(({ task, state: { status } }) => status !== (earlier.get(task.id) ?? 'pending')) ??
    [];
  const state = before?.state !== issue.state && ['planning', 'executing', 'verifying'].includes(issue.state);
  const heading = state ? [`${issue.id}: ${issue.state}`] : [];
  return issue.state === 'executing' ? [...heading, ...changed.map(taskLine)] : [...changed.map(taskLine), ...heading];
}

function evidenceLines(evidence: Evidence, missing: string[]): string[] {
  const { headline, concerns } = verdictOf(evidence, missing);
  return [
    headline,
    ...evidence.checks.map(({ name, outcome, flaky }) => `  ${name}: ${outcome}${flaky ? ' (flaky)' : ''}`),
    ...evidence.criteria.map(
      ({ text, outcome, judge }) => `  ${text}: ${outcome}${judge === 'model' ? ' (model-judged)' : ''}`,
    ),
    ...concerns.map((concern) => `  Look at this: ${concern}`),
  ];
}

/** What keeps the run from its end, if anything. */
export function obstacleOf({ suspension, placement, state }: Issue): string | null {
  return (
    suspension?.reason ?? (state !== 'completed' && placement && placement.kind !== 'go' ? placement.reason : null)
  );
}

export function resultText(issue: Issue, spend: Spend, choiceLines: string[]): string {
  const publication = issue.execution?.publication;
  const obstacle = obstacleOf(issue);
  return [
    '',
    ...(publication ? evidenceLines(publication.evidence, publication.missing) : []),
    ...(obstacle ? [obstacle] : []),
    ...choiceLines,
    `${issue.id} is ${issue.state}. It cost $${spend.totalUsd.toFixed(2)}.`,
    ...(publication ? [`Branch: ${issue.branch} (${publication.commit.slice(0, 12)})`] : []),
    ...(issue.pull ? [`Pull request: ${issue.pull.url}`] : []),
    ...(['completed', 'in-review'].includes(issue.state) ? [] : [`Continue with: swell run --resume ${issue.id}`]),
  ].join('\n');
}

export function resultJson(issue: Issue, spend: Spend, report: object | null): object {
  const { execution, proposal } = issue;
  const proposed = orderTasks(proposal?.solutions[0]?.tasks ?? []);
  const waves = wavesOf(proposed);
  const evidence = execution?.publication?.evidence ?? execution?.tasks.findLast((run) => run.evidence)?.evidence;
  return {
    id: issue.id,
    status: issue.state,
    branch: execution?.publication ? issue.branch : null,
    commit: execution?.publication?.commit ?? null,
    cost_usd: Number(spend.totalUsd.toFixed(6)),
    tasks:
      execution?.tasks.map(({ task, state, wave, attempts }) => ({
        id: task.id,
        status: state.status,
        wave,
        attempts,
      })) ?? proposed.map(({ id }) => ({ id, status: 'pending', wave: waves.get(id), attempts: 0 })),
    checks: evidence?.checks.map(({ name, outcome }) => ({ name, outcome })) ?? [],
    verdict: execution?.publication
      ? verdictOf(execution.publication.evidence, execution.publication.missing).verdict
      : null,
    ...(report && { listing: report }),
    error: obstacleOf(issue),
  };
}
