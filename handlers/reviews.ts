import { z } from 'zod';
import type { TaskRun } from '../schemas/execution.ts';
import type { Issue } from '../schemas/issue.ts';
import { readSlashCommands } from '../src/commands/slash.ts';
import { endOf } from '../src/domain/tasks.ts';
import { type Context, findKnown, send } from '../src/engine/deliveries/context.ts';
import { issueOfPull } from '../src/engine/deliveries/pulls.ts';
import { readThreads, type ThreadChoice } from '../src/engine/deliveries/threads.ts';
import { holdsCommand } from '../src/intake/commands.ts';
import { CommentPayload, Handler, SubjectPayload, Text, Timestamp, WRITING } from './handler.ts';
import { runCommands } from './slash-commands.ts';

const Commented = z.object({ pull_request: SubjectPayload, comment: CommentPayload });
const Reviewed = z.object({
  pull_request: SubjectPayload,
  review: z.object({ id: z.number(), body: Text, state: z.string(), submitted_at: Timestamp }),
});

async function revise(context: Context, issue: Issue, pull: number, text: string, choice: ThreadChoice): Promise<void> {
  if (!(await context.isMaintainer(context.sender))) return;
  const threads = await readThreads(context, pull, choice);
  const request = { key: context.key, source: 'review' as const, text, threads, failures: [] };
  await send(context, issue, { type: 'revise', request, head: null });
}

const submitted = new Handler('review', { ...WRITING, requestsChanges: z.boolean() })
  .on(['pull_request_review.submitted'], Reviewed, async ({ pull_request: subject, review }, lookup) => {
    if (lookup.fromBot) return null;
    const { id, body, submitted_at: at } = review;
    const requestsChanges = review.state.toLowerCase() === 'changes_requested';
    const matters = holdsCommand(body) || (requestsChanges && (await lookup.hasLiveBranch()));
    return matters ? { subject, id, body, at, requestsChanges } : null;
  })
  .process(async (context, { subject, id, body, at, requestsChanges }) => {
    const commands = await readSlashCommands(body);
    await runCommands(context, commands, { subject, at, threads: 'waiting' }, null);
    if (!requestsChanges || commands.some(({ name }) => name === 'fix')) return;
    // A review of a person's pull request is for that person, unless it says `/swell fix`.
    const issue = await issueOfPull(context, subject.number);
    if (issue && !issue.adopted) await revise(context, issue, subject.number, body, { review: id });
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
    if (issue && isBeingRevised(issue)) await revise(context, issue, subject.number, '', threads);
  });

export const reviews = [submitted, commented];
