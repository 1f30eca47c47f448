import type { Issue } from '../../schemas/issue.ts';
import { STATE_NAMES } from '../../schemas/state-names.ts';
import { isCompleted } from '../domain/tasks.ts';
import { openActionsText } from './action-required.ts';
import { CONCLUSIONS, conclusionText } from './conclusion.ts';
import { count, paragraphs, timeText } from './layout.ts';
import { block, code, inline } from './text.ts';
import type { IssueView } from './view.ts';

/** What follows the state's name where that alone would mislead. */
export function stateDetail({ state, adopted, workflowReport }: Issue): string | null {
  if (workflowReport && state === 'planned') return 'Waiting for your choice';
  return adopted && state === 'in-review' ? 'Checked' : null;
}

export function headline(issue: Issue): string {
  const { state, execution, conclusion } = issue;
  if (conclusion && !execution && state === 'completed') return `Completed. ${CONCLUSIONS[conclusion.kind]}`;
  const runs = execution?.tasks ?? [];
  if (state !== 'executing' || runs.length < 2)
    return [STATE_NAMES[state], stateDetail(issue)].filter(Boolean).join('. ');
  return `Working, ${runs.filter(isCompleted).length} of ${count(runs.length, 'task')} done`;
}

function approval({ proposal, snapshot, request, pull }: Issue): string {
  const several = (proposal?.solutions.length ?? 0) > 1;
  const start = several
    ? '`/swell approve` starts the recommended solution, and `/swell approve 2` the second.'
    : '`/swell approve` starts this plan.';
  return paragraphs(
    `${start} \`/swell plan <guidance>\` asks for another.`,
    snapshot.unreviewed && 'The plan draws on text from someone without write access, so a maintainer must approve it.',
    request.supplement && 'These tasks are added to the approved plan.',
    pull?.state === 'open' && `The work will extend pull request #${pull.number}.`,
  );
}

function queued({ placement }: Issue): string {
  if (placement?.kind === 'ask') return '';
  return placement?.kind === 'wait' ? block(placement.reason) : 'The plan is approved, and starts when its turn comes.';
}

function executing({ execution, state, pull }: Issue): string {
  if (state === 'needs-input') return '';
  if (execution?.train.status === 'adapting') return `${inline(execution.train.reason)} Swell is adapting it.`;
  if (execution?.update) return 'Bringing the branch up to date.';
  const onPull = pull?.state === 'open' ? ` Pull request #${pull.number} is updated once the work is verified.` : '';
  return `Each task is checked before it is accepted.${onPull} \`/swell pause\` and \`/swell cancel\` stop the work.`;
}

function verifying({ execution }: Issue): string {
  const train = execution?.train;
  if (train?.status === 'blocked')
    return `${inline(train.reason)} It waits for that to merge, as \`on_conflict: wait\` asks.`;
  return 'Checking the whole change in a fresh checkout, and together with the pull requests ahead of it.';
}

function inReview({ pull, adopted, execution }: Issue): string {
  if (adopted) return '`/swell verify` checks this pull request again, and `/swell fix <what to change>` revises it.';
  const name = pull ? `Pull request #${pull.number}` : 'The pull request';
  if (execution?.publication?.missing.length)
    return `${name} is a draft. \`/swell retry\` runs the tasks that it lacks.`;
  return `${name} is open. To have it revised, request changes in a review or comment \`/swell fix <what to change>\` there.`;
}

function progress({ issue, workflowReport }: IssueView): string {
  if (workflowReport) return workflowReport.statusText;
  switch (issue.phase) {
    case 'registered':
      return '`/swell plan` makes a plan.';
    case 'planning':
      return issue.questions.length > 0
        ? ''
        : 'Reading the issue and the code. The plan will appear in the status comment.';
    case 'planned':
      return approval(issue);
    case 'queued':
      return queued(issue);
    case 'filing':
    case 'executing':
      return executing(issue);
    case 'verifying':
      return verifying(issue);
    case 'in-review':
      return inReview(issue);
    case 'completed':
      if (issue.conclusion && !issue.execution) return conclusionText(issue.conclusion);
      if (issue.pull) return `Pull request #${issue.pull.number} was merged.`;
      return issue.branch && issue.execution?.publication ? `The work is on the branch ${code(issue.branch)}.` : '';
  }
}

function suspended({ suspension, pull, adopted }: Issue): string {
  return paragraphs(
    suspension?.kind === 'cancelled' && paragraphs(block(suspension.reason), '`/swell retry` takes the work up again.'),
    suspension?.kind === 'waiting' &&
      paragraphs(block(suspension.reason), `Swell goes on by itself at ${timeText(suspension.until)}.`),
    !adopted && pull?.state === 'open' && `What was pushed is in pull request #${pull.number}.`,
  );
}

/** Where the issue stands, and what happens next or is asked of a person. */
export function statusText(view: IssueView): string {
  const { issue } = view;
  return paragraphs(openActionsText(issue), issue.suspension ? suspended(issue) : progress(view));
}

export function stackNote({ parentLabels }: IssueView): string {
  if (parentLabels.length === 0) return '';
  return `Stacked on ${parentLabels.join(' and ')}: merge ${parentLabels.length > 1 ? 'those' : 'that'} first, and Swell moves this along.`;
}
