import type { ChangedFile } from '../../schemas/evidence.ts';
import type { Publication, TaskRun } from '../../schemas/execution.ts';
import { issueLabel } from '../../schemas/issue.ts';
import { matching } from '../domain/path-matcher.ts';
import { endOf, isCompleted } from '../domain/tasks.ts';
import { caveatsText, evidenceText, logsText, verdictText } from './evidence-text.ts';
import { bullets, count, dollars, duration, facts, folded, paragraphs, section, shortCommit } from './layout.ts';
import { marker } from './markers.ts';
import { assumptionsText } from './proposal.ts';
import { stackNote } from './status-text.ts';
import { missingTasks, runTable } from './task-table.ts';
import { block, closingNothing, code, fit, inline, plain } from './text.ts';
import { verdictOf } from './verdict.ts';
import type { IssueView } from './view.ts';

const TITLE_CHARS = 200;

function issueLink({ issue, parentLabels, defaultBranch }: IssueView, { missing, target }: Publication): string {
  if (issue.number === null || issue.adopted) return '';
  if (missing.length > 0) return `Part of #${issue.number}, which stays open. \`/swell retry\` runs what is missing.`;
  const bySwell = target !== defaultBranch && parentLabels.length === 0;
  return `Closes #${issue.number}${bySwell ? ` (Swell closes it when this is merged into ${code(target)})` : ''}`;
}

/** Planned files that stayed as they were. Those changed outside the plan are among the things to look at. */
function departures(runs: TaskRun[], files: ChangedFile[]): string[] {
  const planned = runs.filter(isCompleted).flatMap(({ task }) => task.files);
  const changed = files.map(({ path }) => path);
  const untouched = [...new Set(planned.map(({ path }) => path))].filter((path) => !changed.some(matching([path])));
  return untouched.map((path) => `${code(path)} was planned, and is unchanged.`);
}

function filesText(files: ChangedFile[]): string {
  const sum = (key: 'additions' | 'deletions'): number => files.reduce((total, file) => total + file[key], 0);
  const lines = files.map((file) => `${code(file.path)} ${file.status}, +${file.additions} −${file.deletions}`);
  return folded(
    `${count(files.length, 'file')} changed, +${sum('additions')} −${sum('deletions')}`,
    bullets(lines, 100),
  );
}

function totals({ issue, spend }: IssueView, { commit, evidence }: Publication): string {
  const runs = (issue.execution?.tasks ?? []).filter(({ origin }) => origin === 'plan');
  const starts = runs.flatMap(({ startedAt }) => startedAt ?? []);
  const ends = runs.flatMap((run) => endOf(run) ?? []);
  const tokens = (amount: number): string => amount.toLocaleString('en-US');
  return facts(
    `Cost ${dollars(spend.totalUsd)} (${tokens(spend.inputTokens)} tokens in, ${tokens(spend.outputTokens)} out)`,
    starts.length > 0 && ends.length > 0 && `tasks took ${duration(Math.max(...ends) - Math.min(...starts))}`,
    `checked at ${shortCommit(commit)}, tree ${code(shortCommit(evidence.tree))}`,
  );
}

/** The verdict and the link to the issue come first, where no cut reaches them. */
export function pullRequestText(
  view: IssueView,
  publication: Publication,
): { title: string; body: string; draft: boolean } {
  const { issue, spend } = view;
  const { evidence, missing, files } = publication;
  const { plan, tasks = [] } = issue.execution ?? {};
  // Only the reviewer has read the diff. Without its words, the plan is shown as the plan.
  const { title = '', description = '' } = evidence.review ?? {};
  const titles = [title, issue.snapshot.title, plan?.summary ?? ''].map((text) => plain(text, TITLE_CHARS));
  const details = paragraphs(
    stackNote(view),
    section('Missing', missingTasks(tasks, missing)),
    caveatsText(evidence),
    plan && assumptionsText(plan),
    section('Departures from the plan', bullets(departures(tasks, files))),
    description
      ? section('What changes', block(description))
      : section('What was planned', paragraphs(inline(plan?.summary ?? ''), block(plan?.approach ?? ''))),
    section('Evidence', evidenceText(evidence)),
    section('Tasks', runTable(tasks, spend)),
    totals(view, publication),
    filesText(files),
    logsText(evidence),
    '<sub>Written by a model and checked by Swell. Request changes in a review, or comment `/swell fix <what to change>`.</sub>',
    marker(`pull:${issue.id}`),
  );
  const body = paragraphs(
    closingNothing(verdictText(publication)),
    issueLink(view, publication),
    closingNothing(details),
  );
  return {
    title: titles.find(Boolean) ?? issueLabel(issue),
    body: fit(body),
    draft: missing.length > 0 || verdictOf(evidence, missing).verdict === 'failed',
  };
}
