import { z } from 'zod';
import type { TaskRun } from '../schemas/execution.ts';
import type { Issue } from '../schemas/issue.ts';
import { LIMITS } from '../schemas/limits.ts';
import { readSlashCommands } from '../src/commands/slash.ts';
import { endOf } from '../src/domain/tasks.ts';
import { findIssueByPull } from '../src/engine/deliveries/adopt-pull.ts';
import { type Context, findKnown, send } from '../src/engine/deliveries/context.ts';
import { readRevision, type ThreadChoice } from '../src/engine/deliveries/threads.ts';
import { isBot, isListed } from '../src/github/permissions.ts';
import { holdsCommand } from '../src/intake/commands.ts';
import { CommentPayload, Handler, SubjectPayload, Text, Timestamp, WRITING } from './handler.ts';
import { runCommands } from './slash-commands.ts';

const Commented = z.object({ pull_request: SubjectPayload, comment: CommentPayload });
const Reviewed = z.object({
  pull_request: SubjectPayload,
  review: z.object({ id: z.number(), body: Text, state: z.string(), submitted_at: Timestamp }),
});

/** A bot may review each push anew, so its rounds are counted. */
async function mayAsk(context: Context, issue: Issue): Promise<boolean> {
  if (await context.isMaintainer(context.sender)) return true;
  const rounds = issue.execution?.tasks.filter(({ origin }) => origin === 'revision').length ?? 0;
  return rounds < LIMITS.revisions && isListed(issue.policy?.config.bots.review ?? [], context.sender);
}

async function revise(
  context: Context,
  issue: Issue,
  text: string,
  choice: ThreadChoice,
  needsThread = false,
): Promise<void> {
  if (!(await mayAsk(context, issue))) return;
  const request = await readRevision(context, issue, text, choice);
  if (!needsThread || request.threads.length > 0) await send(context, issue, { type: 'revise', request, head: null });
}

const submitted = new Handler('review', { ...WRITING, requestsChanges: z.boolean() })
  .on(['pull_request_review.submitted'], Reviewed, async ({ pull_request: subject, review }, lookup) => {
    const { id, body, submitted_at: at } = review;
    const requestsChanges = review.state.toLowerCase() === 'changes_requested';
    const asks = requestsChanges || (lookup.fromBot && review.state.toLowerCase() === 'commented');
    const matters = (!lookup.fromBot && holdsCommand(body)) || (asks && (await lookup.hasLiveBranch()));
    return matters ? { subject, id, body, at, requestsChanges } : null;
  })
  .process(async (context, { subject, id, body, at, requestsChanges }) => {
    const commands = await readSlashCommands(body);
    await runCommands(context, commands, { subject, at, threads: 'waiting' }, null);
    // Review bots mostly "comment". Their summary alone asks for nothing.
    const fromBot = isBot(context.sender);
    if (
      fromBot
        ? context.sender === (await context.client.login())
        : !requestsChanges || commands.some(({ name }) => name === 'fix')
    )
      return;
    // A review of a person's pull request is for that person, unless it says `/swell fix`.
    const issue = await findIssueByPull(context, subject.number);
    if (issue && !issue.adopted) await revise(context, issue, fromBot ? '' : body, { review: id }, !requestsChanges);
  });

function isBeingRevised({ execution, phase }: Issue): boolean {
  if (!execution || (phase !== 'executing' && phase !== 'verifying')) return false;
  const isUnpublished = (run: TaskRun): boolean =>
    (endOf(run) ?? Number.POSITIVE_INFINITY) > (execution.publication?.at ?? 0);
  return (
    execution.requests.length > 0 || execution.tasks.some((run) => run.origin === 'revision' && isUnpublished(run))
  );
}

const commented = new Handler('review-comment', WRITING)
  .on(['pull_request_review_comment.created'], Commented, async ({ pull_request: subject, comment }, lookup) => {
    const { id, body, created_at: at } = comment;
    const matters = !lookup.fromBot && (holdsCommand(body) || (await lookup.isFollowed(subject.number)));
    return matters ? { subject, id, body, at } : null;
  })
  .process(async (context, { subject, id, body, at }) => {
    const threads = { comment: id };
    const commands = await readSlashCommands(body);
    if (commands.length > 0)
      return runCommands(context, commands, { subject, at, threads }, { kind: 'review-comment', id });
    const issue = await findKnown(context, { pull_number: subject.number });
    if (issue && isBeingRevised(issue)) await revise(context, issue, '', threads);
  });

export const reviews = [submitted, commented];
