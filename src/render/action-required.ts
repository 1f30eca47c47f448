import type { Question } from '../../schemas/answers.ts';
import type { TaskRun } from '../../schemas/execution.ts';
import type { Issue } from '../../schemas/issue.ts';
import { LIMITS } from '../../schemas/limits.ts';
import type { ActionKind } from '../domain/actions-required.ts';
import { wishOf } from '../domain/amendments.ts';
import { questionOf, waitingTasks } from '../domain/tasks.ts';
import { bullets, paragraphs } from './layout.ts';
import { taskName } from './task-table.ts';
import { block, inline } from './text.ts';

function questionText({ question, options, recommended }: Question, index: number): string {
  const isRecommended = (option: string): boolean => option.trim().toLowerCase() === recommended.trim().toLowerCase();
  return paragraphs(
    `**${index + 1}. ${inline(question)}**`,
    bullets(options.map((option) => `${inline(option, 400)}${isRecommended(option) ? ' _(recommended)_' : ''}`)),
    recommended && !options.some(isRecommended) && `Recommended: ${inline(recommended, 400)}`,
  );
}

function questions(issue: Issue): string | null {
  if (issue.phase !== 'planning' || issue.questions.length === 0) return null;
  return paragraphs(
    ...issue.questions.map(questionText),
    'Reply in a comment, in your own words. `/swell approve` takes the recommended options.',
  );
}

function waiting({ phase, execution }: Issue): TaskRun[] {
  return phase === 'executing' && execution ? waitingTasks(execution.tasks) : [];
}

function blocked(issue: Issue): string | null {
  const asked = waiting(issue).flatMap((run) => {
    const question = questionOf(run);
    if (question === null) return [];
    const grant =
      wishOf(run) && 'A plain "yes" or `/swell approve` grants that. Any other reply leaves the task as it is.';
    return [`**Task ${taskName(run.task)} has a question.**`, block(question, LIMITS.answerChars), grant];
  });
  return asked.length > 0 ? paragraphs(...asked, 'Reply in a comment, and the work continues from there.') : null;
}

function checkpoint(issue: Issue): string | null {
  const runs = waiting(issue).filter((run) => questionOf(run) === null);
  if (runs.length === 0) return null;
  const lines = runs.map(({ task, answer }) => {
    const cause =
      answer === null ? 'is a checkpoint.' : `was answered by someone without write access: ${inline(answer, 4000)}`;
    return `Task ${taskName(task)} ${cause}`;
  });
  return paragraphs(...lines, `\`/swell approve\` lets ${runs.length === 1 ? 'it' : 'them'} start.`);
}

function conflict({ phase, placement }: Issue): string | null {
  if (phase !== 'queued' || placement?.kind !== 'ask') return null;
  const hint = !placement.reason.includes('/swell') && '`/swell after #N` on an issue lets issue N go before it.';
  return paragraphs('**A maintainer has to choose the order.**', block(placement.reason), hint);
}

function paused({ suspension }: Issue): string | null {
  if (suspension?.kind !== 'paused') return null;
  return paragraphs(block(suspension.reason), 'What is finished is kept. `/swell resume` continues from there.');
}

function keptEdits({ id, execution }: Issue): string | null {
  const runs = execution?.tasks.filter(({ state, carried }) => state.status === 'failed' && carried) ?? [];
  if (runs.length === 0) return null;
  const names = runs.map(({ task }) => taskName(task)).join(', ');
  return `The edits of ${names} are kept. \`swell issue diff ${id}\` shows them, and \`/swell retry <hint>\` continues from them.`;
}

function failed(issue: Issue): string | null {
  const { suspension, adopted, execution } = issue;
  if (suspension?.kind !== 'failed') return null;
  const retry = execution ? '`/swell retry` runs again only what did not finish.' : '`/swell retry` tries again.';
  return paragraphs(
    block(suspension.reason),
    keptEdits(issue),
    adopted ? retry : `${retry} \`/swell plan <guidance>\` makes a new plan.`,
  );
}

function revisionLimit({ execution, pull }: Issue): string | null {
  if (!execution || execution.revisions <= LIMITS.revisions || pull?.state !== 'open') return null;
  return `CI still failed after ${LIMITS.revisions} automatic revisions, which is the limit. \`/swell fix <what to change>\` on the pull request starts another.`;
}

/** In the order in which the status comment shows them. */
const TEXTS: Record<ActionKind, (issue: Issue) => string | null> = {
  failed,
  paused,
  questions,
  blocked,
  checkpoint,
  conflict,
  'revision-limit': revisionLimit,
};

/** What a person is asked to do, and why. Null when that no longer applies. */
export function actionRequiredText(issue: Issue, kind: ActionKind): string | null {
  return issue.suspension?.kind === 'cancelled' ? null : TEXTS[kind](issue);
}

export function openActionsText(issue: Issue): string {
  return paragraphs(...(Object.keys(TEXTS) as ActionKind[]).map((kind) => actionRequiredText(issue, kind)));
}
