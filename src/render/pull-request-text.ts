import type { ChangedFile } from '../../schemas/evidence.ts';
import type { Publication } from '../../schemas/execution.ts';
import { issueLabel } from '../../schemas/issue.ts';
import { endOf } from '../domain/tasks.ts';
import { evidenceText, logsText, verdictText } from './evidence-text.ts';
import { bullets, count, dollars, duration, facts, folded, paragraphs, section, shortCommit } from './layout.ts';
import { marker } from './markers.ts';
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
  const details = paragraphs(
    stackNote(view),
    section('Missing', missingTasks(tasks, missing)),
    section('What changes', paragraphs(inline(plan?.summary ?? ''), block(plan?.approach ?? ''))),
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
    title: plain(issue.snapshot.title, TITLE_CHARS) || plain(plan?.summary ?? '', TITLE_CHARS) || issueLabel(issue),
    body: fit(body),
    draft: missing.length > 0 || verdictOf(evidence, missing).verdict === 'failed',
  };
}
