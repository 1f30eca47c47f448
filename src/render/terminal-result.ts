import type { Evidence } from '../../schemas/evidence.ts';
import type { Publication } from '../../schemas/execution.ts';
import type { Issue } from '../../schemas/issue.ts';
import { STATE_NAMES } from '../../schemas/state-names.ts';
import { openQuestion } from '../domain/tasks.ts';
import { judgeEvidence } from '../domain/verdict.ts';
import { abridgedList, count, diffSize, dollars, duration, facts, paragraphs, sizeText } from './layout.ts';
import { shellWord } from './terminal-commands.ts';
import { obstacleOf, outcomeJson, outcomeLines } from './terminal-run.ts';
import { verdictOf } from './verdict-text.ts';

const OUTPUT_LINES = 40;
const OUTPUTS = 3;
const PROVING_TESTS = 3;

/** Where the reader stands. */
interface Standpoint {
  /** Spells the commands in one of Swell's sentences as they have to be typed there. */
  typed(text: string): string;
  /** The repository's folder, where the reader is outside it. */
  folder: string | null;
}

/** What failed, with the end of its own output. `task` is null for the checks of the whole change. */
export interface FailureJson {
  task: string | null;
  item: string;
  output: string;
}

export function failuresJson({ execution }: Issue): FailureJson[] {
  const of = (task: string | null, evidence?: Evidence | null): FailureJson[] =>
    evidence?.failures.map(({ item, log }) => ({ task, item, output: log })) ?? [];
  const failed = execution?.tasks.filter(({ state }) => state.status === 'failed') ?? [];
  const own = failed.flatMap(({ task, evidence }) => of(task.id, evidence));
  return own.length > 0 ? own : of(null, execution?.publication?.evidence);
}

/** Several failures often come from one run, whose output is shown once. */
export function failureOutputText(failures: FailureJson[]): string {
  const distinct = failures.filter(
    ({ output }, index) => output.trim() && failures.findIndex((other) => other.output === output) === index,
  );
  const parts = distinct.slice(0, OUTPUTS).map(({ task, item, output }) => {
    const lines = output.trim().split('\n');
    const cut = lines.length > OUTPUT_LINES ? ` (the last ${OUTPUT_LINES} lines)` : '';
    const heading = `${task ? `${task}: ` : ''}${item}, its output${cut}:`;
    return [heading, ...lines.slice(-OUTPUT_LINES).map((line) => `  | ${line}`.trimEnd())].join('\n');
  });
  return paragraphs(...parts);
}

function triedText({ execution }: Issue): string {
  const lines = (execution?.tasks ?? []).flatMap(({ task, state, attempts, round }) => {
    if (state.status === 'skipped') return `${task.id} was skipped: ${task.title}`;
    if (state.status !== 'failed') return [];
    const tries = `${count(attempts, 'attempt')}${round > 0 ? `, the last with ${count(round, 'repair round')}` : ''}`;
    return `${task.id} failed after ${tries}: ${task.title}`;
  });
  return lines.join('\n');
}

function evidenceLines({ evidence, missing }: Publication): string[] {
  const proved = evidence.redGreen?.outcome === 'proved' ? evidence.redGreen.tests : [];
  return [
    verdictOf(evidence, missing).headline,
    ...evidence.checks.map(({ name, outcome, flaky }) => `  ${name}: ${outcome}${flaky ? ' (flaky)' : ''}`),
    ...evidence.criteria.map(
      ({ text, outcome, judge }) => `  ${text}: ${outcome}${judge === 'model' ? ' (model-judged)' : ''}`,
    ),
    ...(proved.length > 0 ? [`  Fails without the new code: ${abridgedList(proved, PROVING_TESTS)}`] : []),
    ...judgeEvidence(evidence, missing).remarks.map((remark) => `  Look at this: ${remark}`),
  ];
}

function branchText({ branch, pull }: Issue, { commit, files }: Publication): string {
  const size = sizeText(diffSize(files));
  return `Branch: ${facts(`${branch} (${commit.slice(0, 12)})`, size)}${pull ? `\nPull request: ${pull.url}` : ''}`;
}

export type Suggestion = [purpose: string, command: string];

function branchCommands(issue: Issue, folder: string | null): Suggestion[] {
  const { branch, number, state, execution, policy } = issue;
  if (number !== null || !branch || !execution?.publication) return [];
  const git = (...words: string[]): string =>
    ['git', ...(folder ? ['-C', folder] : []), ...words].map(shellWord).join(' ');
  const look: Suggestion = ['Look at the change', git('diff', execution.publication.base.slice(0, 12), branch)];
  if (state !== 'completed') return [look];
  const order = outcomeJson(issue).merge_order;
  const toBase = policy && policy.baseBranch !== 'HEAD' ? [git('switch', policy.baseBranch)] : [];
  const merges = [...toBase, ...order.map((name) => git('merge', '--no-edit', name))];
  return [look, [order.length > 1 ? 'Merge, in this order' : 'Merge it', merges.join(' && ')]];
}

/** What a person can type for an issue that waits for one, in Swell's plain spelling. */
export function issueCommands(issue: Issue): Suggestion[] {
  const { id, state, execution, workflowReport, placement } = issue;
  if (state === 'registered') return [['Plan it', `swell issue plan ${id}`]];
  if (state === 'planned' && !workflowReport) return [['Approve the plan', `swell issue approve ${id}`]];
  if (state === 'queued' && placement?.kind !== 'go') return [['See what it waits for', 'swell queue show']];
  if (state === 'needs-input' && openQuestion(issue) !== null) {
    return [['Answer', `swell issue answer ${id} "your answer"`]];
  }
  if (state !== 'failed') return [];
  const task = execution?.tasks.find((run) => run.state.status === 'failed');
  const subject = task ? `${id} ${shellWord(task.task.id)}` : id;
  return [
    ...(task?.carried ? [['See its edits', `swell issue diff ${subject}`] satisfies Suggestion] : []),
    ['See what the agent did', `swell issue transcript ${subject}`],
    ['Try again, with a hint', `swell issue retry ${id} "your hint"`],
    ...(task?.origin === 'plan'
      ? [['Correct a wrong criterion', `swell issue amend ${subject} "what to change"`] satisfies Suggestion]
      : []),
  ];
}

/** Each command has a line of its own, ready to be pasted. */
export function suggestionsText(suggestions: Suggestion[], typed: Standpoint['typed']): string {
  return suggestions.map(([purpose, command]) => `${purpose}:\n  ${typed(command)}`).join('\n');
}

function nextStepsText(issue: Issue, { typed, folder }: Standpoint): string {
  const own = issueCommands(issue);
  const isUnfinished = own.length === 0 && !['completed', 'in-review', 'planned'].includes(issue.state);
  if (isUnfinished) own.push(['Continue', `swell run --resume ${issue.id}`]);
  const onBranch = suggestionsText(branchCommands(issue, folder), (command) => command);
  return [onBranch, suggestionsText(own, typed)].filter(Boolean).join('\n');
}

/** How an issue stands once it has come to rest, what went wrong, and what to do next. */
export function resultText(
  issue: Issue,
  { costUsd, tookMs, choices }: { costUsd: number; tookMs: number; choices: string[] },
  standpoint: Standpoint,
): string {
  const publication = issue.execution?.publication;
  const obstacle = obstacleOf(issue);
  const whole = outcomeJson(issue);
  const reasons = whole.reasons.filter((reason) => !obstacle?.includes(reason));
  const outcome = outcomeLines({ ...whole, reasons }).map((line) => `  ${line}`);
  const status = [
    facts(issue.id, STATE_NAMES[issue.state], `${duration(tookMs)} in this run`, `${dollars(costUsd)} in all`),
    ...(publication ? [branchText(issue, publication)] : []),
  ];
  return `\n${paragraphs(
    triedText(issue),
    failureOutputText(failuresJson(issue)),
    [...(publication ? evidenceLines(publication) : []), ...outcome].join('\n'),
    obstacle && standpoint.typed(obstacle),
    choices.map((line) => standpoint.typed(line)).join('\n'),
    status.join('\n'),
    nextStepsText(issue, standpoint),
  )}`;
}
