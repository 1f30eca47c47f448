import { z } from 'zod';
import { readSlashCommands, type SlashCommand } from '../src/commands/slash.ts';
import { questionOf } from '../src/domain/tasks.ts';
import { type Context, findKnown, seenAt, send } from '../src/engine/deliveries/context.ts';
import type { Subject } from '../src/engine/deliveries/delivery.ts';
import { forgetStatusComment } from '../src/engine/sync/report/status.ts';
import { react } from '../src/github/issue-comments.ts';
import { commandLines, holdsCommand } from '../src/intake/commands.ts';
import { asRendered } from '../src/intake/rendered-text.ts';
import { addSyncJob } from '../src/store/job-queue.ts';
import { Account, CommentPayload, Handler, Numbered, SubjectPayload, WRITING } from './handler.ts';
import { findUnderWay } from './issues.ts';
import { runCommands } from './slash-commands.ts';

const Created = z.object({ issue: SubjectPayload, comment: CommentPayload });
const Deleted = z.object({ issue: Numbered, comment: z.object({ user: Account.nullable() }) });

/** With a plan waiting, the lines below a bare `run` are a remark for the engineers, and no wish for another plan. */
async function readCommands(context: Context, { number }: Subject, body: string): Promise<SlashCommand[]> {
  const commands = await readSlashCommands(body);
  const line = commandLines(body).find(
    (each) => 'argument' in each && ('name' in each ? each.name === 'run' : each.alias === '/issue:execute'),
  );
  const remark = line && 'argument' in line && /^[^\S\n]*\n/.test(line.argument) && line.argument.trim();
  const issue = remark && (await context.isMaintainer(context.sender)) && (await findKnown(context, { number }));
  if (!remark || !issue || issue.state !== 'planned') return commands;
  await send(context, issue, { type: 'comment', text: asRendered(remark) });
  const [bare] = await readSlashCommands('/swell run');
  return commands.map((command) => (command.name === 'run' && bare) || command);
}

/** An edit gives no command: anyone with write access can change anyone's comment. */
const created = new Handler('comment', WRITING)
  .on(['issue_comment.created'], Created, async ({ issue: subject, comment: { id, body, created_at: at } }, lookup) =>
    !lookup.fromBot && (holdsCommand(body) || (await lookup.isFollowed(subject.number)))
      ? { subject, id, body, at }
      : null,
  )
  .process(async (context, { subject, id, body, at }) => {
    const receipt = { kind: 'comment', id } as const;
    const commands = await readCommands(context, subject, body);
    if (commands.length > 0) return runCommands(context, commands, { subject, at, threads: 'waiting' }, receipt);

    const issue = await findKnown(
      context,
      subject.isPull ? { pull_number: subject.number } : { number: subject.number },
    );
    const asks = issue?.questions.length || issue?.execution?.tasks.some((run) => questionOf(run) !== null);
    if (!issue || issue.phase === 'registered' || issue.phase === 'completed' || body.trim() === '') return;
    // A poll can bring a comment late that the planner had read before it asked.
    if (
      issue.snapshot.comments.some(
        (read) => !(asks && read.later) && read.author === context.sender && read.body === body,
      )
    )
      return;
    const maintainer = await context.isMaintainer(context.sender);
    if (!asks && maintainer) await send(context, issue, { type: 'comment', text: asRendered(body) });
    if (!asks || (!maintainer && context.sender !== issue.snapshot.author)) return;
    await send(context, issue, { type: 'reply', text: asRendered(body), maintainer, seenAt: seenAt(context, at) });
    await react(context.client, receipt, 'eyes');
  });

const deleted = new Handler('bot-comment-deleted', Numbered.shape)
  .on(['issue_comment.deleted'], Deleted, async ({ issue, comment }, lookup) =>
    comment.user?.type === 'Bot' && (await lookup.isFollowed(issue.number)) ? issue : null,
  )
  .process(async (context, { number }) => {
    const { store } = context.services;
    const issue = await findUnderWay(context, number);
    if (!issue) return;
    await forgetStatusComment(store.db, issue.id);
    await addSyncJob(store, { kind: 'report', issueId: issue.id });
  });

export const comments = [created, deleted];
