import type { ChangedFile } from '../../schemas/evidence.ts';
import type { Publication, TaskRun } from '../../schemas/execution.ts';
import { type Issue, issueLabel } from '../../schemas/issue.ts';
import { matching } from '../domain/path-matcher.ts';
import { endOf, isCompleted } from '../domain/tasks.ts';
import { conventionalTitle } from './commit-message.ts';
import { caveatsText, evidenceText, logsText, verdictText } from './evidence-text.ts';
import {
  bullets,
  diffSize,
  dollars,
  duration,
  facts,
  folded,
  paragraphs,
  section,
  shortCommit,
  sizeText,
} from './layout.ts';
import { marker } from './markers.ts';
import { assumptionsText } from './proposal.ts';
import { blockText, type Piece } from './pull-request-body.ts';
import { stackNote } from './status-text.ts';
import { missingTasks, runTable } from './task-table.ts';
import { block, closingNothing, code, fit, inline, plain } from './text.ts';
import { verdictOf } from './verdict-text.ts';
import type { IssueView } from './view.ts';

const TITLE_CHARS = 200;
const FOOTER =
  '<sub>Written by a model and checked by Swell. Request changes in a review, or comment `/swell fix <what to change>`.</sub>';
/** What an issue form puts before a title, such as `[Bug]: `. */
const FORM_PREFIX =
  /^(?:\[(?:bug|feature|enhancement|question|task|docs?|issue)(?: re\w+)?\]|\[[^\]]{1,30}\](?=:)):?\s*/i;

/** The reviewer's title describes the diff. The issue's describes the problem, and comes second. */
export function pullTitle(
  issue: Issue,
  { evidence }: Publication,
  style = issue.policy?.config.pull_request.title,
): string {
  const reviewed = evidence.review?.title ?? '';
  const asked = plain(issue.snapshot.title, TITLE_CHARS)
    .replace(FORM_PREFIX, '')
    .replace(/!{2,}$/, '');
  const planned = issue.execution?.plan.summary ?? '';
  const first = (...texts: string[]): string =>
    texts.map((text) => plain(text, TITLE_CHARS)).find(Boolean) ?? issueLabel(issue);
  return style === 'conventional'
    ? conventionalTitle(issue, first(reviewed, planned, asked))
    : first(reviewed, asked, planned);
}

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
  const lines = files.map((file) => `${code(file.path)} ${file.status}, +${file.additions} −${file.deletions}`);
  return folded(sizeText(diffSize(files), 'changed'), bullets(lines, 100));
}

function totals({ issue, spend, dashboardUrl }: IssueView, { commit, evidence }: Publication): string {
  const runs = (issue.execution?.tasks ?? []).filter(({ origin }) => origin === 'plan');
  const starts = runs.flatMap(({ startedAt }) => startedAt ?? []);
  const ends = runs.flatMap((run) => endOf(run) ?? []);
  const tokens = (amount: number): string => amount.toLocaleString('en-US');
  return facts(
    `Cost ${dollars(spend.totalUsd)} (${tokens(spend.inputTokens)} tokens in, ${tokens(spend.outputTokens)} out)`,
    starts.length > 0 && ends.length > 0 && `tasks took ${duration(Math.max(...ends) - Math.min(...starts))}`,
    `checked at ${shortCommit(commit)}, tree ${code(shortCommit(evidence.tree))}`,
    dashboardUrl !== undefined && `[in the dashboard](<${dashboardUrl}>)`,
  );
}

/** The verdict and the link to the issue come first, where no cut reaches them. */
export function pullRequestText(
  view: IssueView,
  publication: Publication,
): { title: string; pieces: Piece[]; body: string; draft: boolean } {
  const { issue, spend } = view;
  const { evidence, missing, files } = publication;
  const { plan, tasks = [] } = issue.execution ?? {};
  // Only the reviewer has read the diff. Without its words, the plan is shown as the plan.
  const description = evidence.review?.description;
  const details: Piece[] = [
    { text: stackNote(view) },
    { text: section('Missing', missingTasks(tasks, missing)) },
    { topic: 'notes', text: caveatsText(evidence) },
    { topic: 'notes', text: plan ? assumptionsText(plan) : '' },
    { topic: 'notes', title: 'Departures from the plan', text: bullets(departures(tasks, files)) },
    description
      ? { title: 'What changes', text: block(description) }
      : { title: 'What was planned', text: paragraphs(inline(plan?.summary ?? ''), block(plan?.approach ?? '')) },
    { topic: 'why', onRequest: true, text: `The issue asks: ${inline(issue.snapshot.title)}` },
    { topic: 'testing', title: 'Evidence', text: evidenceText(evidence) },
    { topic: 'changes', title: 'Tasks', text: runTable(tasks, spend) },
    { text: totals(view, publication) },
    { topic: 'changes', text: filesText(files) },
    { text: logsText(evidence) },
    { text: FOOTER },
  ];
  const pieces: Piece[] = [
    { text: closingNothing(verdictText(publication)) },
    { topic: 'issue', text: issueLink(view, publication) },
    ...details.map((piece) => ({ ...piece, text: closingNothing(piece.text) })),
    { text: marker(`pull:${issue.id}`) },
  ];
  return {
    title: pullTitle(issue, publication),
    pieces,
    body: fit(blockText(pieces)),
    draft: missing.length > 0 || verdictOf(evidence, missing).verdict === 'failed',
  };
}
