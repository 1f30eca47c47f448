import type { Issue } from '../../../schemas/issue.ts';
import { type GitHubIssue, isIssueOpen, listBlockers, readIssue } from '../../github/issues.ts';
import { readPull } from '../../github/pulls.ts';
import { bareSnapshot } from '../../github/snapshot.ts';
import { addSyncJob } from '../../store/job-queue.ts';
import { hasRepository } from '../../store/relevance.ts';
import { forgetStatusComment } from '../sync/report/status.ts';
import { type Context, findKnown, send, waitForPublication } from './context.ts';
import type { WebhookEventOf } from './delivery.ts';

/** The snapshot stays what it is. The status comment says when the text on GitHub is another. */
export async function noteText(context: Context, issue: Issue, current: GitHubIssue): Promise<void> {
  const { title, body } = bareSnapshot(current);
  const differs = title !== issue.snapshot.title || body !== issue.snapshot.body;
  if (differs !== issue.textChanged) await send(context, issue, { type: 'text-edited', title, body });
}

export async function issueEdited(context: Context, { number }: WebhookEventOf<'issue-edited'>): Promise<void> {
  const issue = await findKnown(context, { number });
  const current = issue && (await readIssue(context.client, number));
  if (issue && current) await noteText(context, issue, current);
}

/** Others may be waiting for this issue, whether or not Swell has worked on it. */
async function requeue({ services: { store }, client: { repository } }: Context): Promise<void> {
  if (await hasRepository(store.db, repository.id))
    await addSyncJob(store, { kind: 'queue', repositoryId: repository.id });
}

function isUnderWay(issue: Issue | null): issue is Issue {
  return issue !== null && issue.phase !== 'registered' && issue.phase !== 'completed';
}

async function endWork(context: Context, issue: Issue): Promise<void> {
  if (!issue.pull) waitForPublication(context, issue);
  const pull = issue.pull && (await readPull(context.client, issue.pull.number));
  if (pull?.state === 'merged')
    await send(context, issue, { type: 'pull-changed', number: pull.number, state: 'merged', target: pull.target });
  else await send(context, issue, { type: 'cancel', reason: `The issue was closed by ${context.sender}.` });
}

/** Whoever GitHub lets close an issue ends the work on it. Reopening starts nothing. */
export async function issueClosedOrReopened(
  context: Context,
  { number }: WebhookEventOf<'issue-closed-or-reopened'>,
): Promise<void> {
  const issue = await findKnown(context, { number });
  if (isUnderWay(issue) && !(await isIssueOpen(context.client, number))) await endWork(context, issue);
  await requeue(context);
}

export async function issueGone(context: Context, { number, movedTo }: WebhookEventOf<'issue-gone'>): Promise<void> {
  const issue = await findKnown(context, { number });
  const reason = movedTo
    ? `The issue was moved to ${movedTo}. Label it there to start anew.`
    : 'The issue was deleted.';
  if (isUnderWay(issue)) await send(context, issue, { type: 'cancel', reason });
  await requeue(context);
}

export async function blockerChanged(context: Context, change: WebhookEventOf<'blocker-changed'>): Promise<void> {
  const issue = await findKnown(context, { number: change.number });
  if (!issue || !(await context.isMaintainer(context.sender))) return;
  const blocks = (await listBlockers(context.client, change.number)).includes(change.blocker);
  const refs = [`#${change.blocker}`];
  await send(context, issue, { type: 'depend', add: blocks ? refs : [], remove: blocks ? [] : refs });
}

export async function commentDeleted(
  context: Context,
  { number }: WebhookEventOf<'bot-comment-deleted'>,
): Promise<void> {
  const { store } = context.services;
  const issue = await findKnown(context, { number });
  if (!isUnderWay(issue)) return;
  await forgetStatusComment(store.db, issue.id);
  await addSyncJob(store, { kind: 'report', issueId: issue.id });
}
