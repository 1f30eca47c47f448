import type { TaskRun } from '../../../schemas/execution.ts';
import type { Issue } from '../../../schemas/issue.ts';
import type { SlashPlace } from '../../commands/command.ts';
import { invalidCommand, readSlashCommands, runSlashCommand, type SlashCommand } from '../../commands/slash.ts';
import { endOf, questionOf } from '../../domain/tasks.ts';
import { type Reactable, react } from '../../github/comments.ts';
import { type Context, findKnown, send } from './context.ts';
import type { Subject, WebhookEventOf } from './delivery.ts';
import { answeringFailure } from './failure.ts';
import { labelAdded } from './labelling.ts';
import { isAutoLabel, isTriggerLabel } from './labels.ts';
import { issueOfPull } from './pulls.ts';
import { readThreads, type ThreadChoice } from './threads.ts';

const MOST_COMMANDS = 10;

/** An outsider gets not even a reaction, so that nobody can make Swell write at will. */
async function obey(
  context: Context,
  commands: SlashCommand[],
  setting: SlashPlace,
  receipt: Reactable | null,
): Promise<void> {
  if (!(await context.isMaintainer(context.sender))) return;
  const problem = `Swell takes at most ${MOST_COMMANDS} commands at once, and ran none of these. Send them in parts.`;
  const taken: SlashCommand[] = commands.length > MOST_COMMANDS ? [invalidCommand(problem)] : commands;
  for (const [index, command] of taken.entries()) {
    const own = { ...context, key: `${context.key}/${index}` };
    await answeringFailure(own, setting.subject.number, () => runSlashCommand(own, command, setting));
  }
  const understood = taken.some(({ name }) => name !== 'invalid');
  if (receipt) await react(context.client, receipt, understood ? 'eyes' : 'confused');
}

export async function issueOpened(context: Context, { subject, at }: WebhookEventOf<'issue-opened'>): Promise<void> {
  const label = subject.labels.find(isAutoLabel) ?? subject.labels.find(isTriggerLabel);
  const written = await readSlashCommands(subject.body);
  // A workflow takes the planner's place, and would be refused once the label had begun a plan.
  if (label && !written.some(({ starts }) => starts === 'workflow'))
    await labelAdded(context, { kind: 'label-added', subject, at, label });
  // The label has begun the planning, and a bare `plan` beside it would begin it again.
  const commands = written.filter(
    ({ starts }) => !(label && (starts === 'plan' || (starts === 'auto' && isAutoLabel(label)))),
  );
  if (commands.length === 0) return;
  await obey(context, commands, { subject, at, threads: 'waiting' }, { kind: 'issue', id: subject.number });
}

export async function commented(context: Context, { subject, id, body, at }: WebhookEventOf<'comment'>): Promise<void> {
  const commands = await readSlashCommands(body);
  if (commands.length > 0) return obey(context, commands, { subject, at, threads: 'waiting' }, { kind: 'comment', id });

  const issue = await findKnown(context, subject.isPull ? { pull_number: subject.number } : { number: subject.number });
  const asks = issue?.questions.length || issue?.execution?.tasks.some((run) => questionOf(run) !== null);
  if (!issue || !asks || body.trim() === '') return;
  const maintainer = await context.isMaintainer(context.sender);
  if (!maintainer && context.sender !== issue.snapshot.author) return;
  await send(context, issue, { type: 'reply', text: body, maintainer });
  await react(context.client, { kind: 'comment', id }, 'eyes');
}

async function revise(
  context: Context,
  issue: Issue,
  pull: Subject,
  text: string,
  choice: ThreadChoice,
): Promise<void> {
  if (!(await context.isMaintainer(context.sender))) return;
  const threads = await readThreads(context, pull.number, choice);
  const request = { key: context.key, source: 'review' as const, text, threads, failures: [] };
  await send(context, issue, { type: 'revise', request, head: null });
}

export async function reviewed(context: Context, review: WebhookEventOf<'review'>): Promise<void> {
  const { subject, id, body, at } = review;
  const commands = await readSlashCommands(body);
  if (commands.length > 0) await obey(context, commands, { subject, at, threads: 'waiting' }, null);
  if (!review.requestsChanges || commands.some(({ name }) => name === 'fix')) return;
  // A review of a person's pull request is for that person, unless it says `/swell fix`.
  const issue = await issueOfPull(context, subject.number);
  if (issue && !issue.adopted) await revise(context, issue, subject, body, { review: id });
}

function isBeingRevised({ execution, phase }: Issue): boolean {
  if (!execution || (phase !== 'executing' && phase !== 'verifying')) return false;
  const isUnpublished = (run: TaskRun): boolean =>
    (endOf(run) ?? Number.POSITIVE_INFINITY) > (execution.publication?.at ?? 0);
  return (
    execution.requests.length > 0 || execution.tasks.some((run) => run.origin === 'revision' && isUnpublished(run))
  );
}

export async function reviewCommented(context: Context, comment: WebhookEventOf<'review-comment'>): Promise<void> {
  const { subject, id, body, at } = comment;
  const threads = { comment: id };
  const commands = await readSlashCommands(body);
  if (commands.length > 0) return obey(context, commands, { subject, at, threads }, { kind: 'review-comment', id });
  const issue = await findKnown(context, { pull_number: subject.number });
  if (issue && isBeingRevised(issue)) await revise(context, issue, subject, '', threads);
}
