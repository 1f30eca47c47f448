import type { Issue, IssueState } from '../../../schemas/issue.ts';
import { ciFailure } from '../../github/ci.ts';
import { refusalText } from '../../render/replies.ts';
import { findIssue, issuesInStates } from '../../store/issues.ts';
import { addSyncJob } from '../../store/job-queue.ts';
import { type Context, findKnown, say, send, waitForPublication } from './context.ts';
import type { WebhookEventOf } from './delivery.ts';

const MAY_HAVE_PULL: IssueState[] = [
  'planning',
  'planned',
  'needs-input',
  'executing',
  'verifying',
  'in-review',
  'waiting',
  'paused',
  'failed',
];

function liveIssues({ services, client }: Context): Promise<Issue[]> {
  return issuesInStates(services.store.db, MAY_HAVE_PULL, client.repository.id);
}

export async function branchPushed(context: Context, { branch, head }: WebhookEventOf<'push'>): Promise<void> {
  const { services, client, sender } = context;
  if (sender === (await client.login())) return;
  const issue = await findKnown(context, { branch });
  if (issue) await send(context, issue, { type: 'branch-pushed', head });
  if ((await liveIssues(context)).some(({ policy }) => policy?.baseBranch === branch)) {
    await addSyncJob(services.store, { kind: 'queue', repositoryId: client.repository.id });
  }
}

export async function checkActed(
  context: Context,
  { action, head, issueId }: WebhookEventOf<'check-action'>,
): Promise<void> {
  const issue = issueId
    ? await findIssue(context.services.store.db, issueId)
    : (await liveIssues(context)).find(({ execution }) => execution?.publication?.commit === head);
  if (issue?.repositoryId !== context.client.repository.id || !issue.pull) return;
  if (!(await context.isMaintainer(context.sender))) return;
  const request = { key: context.key, source: 'command' as const, text: '', threads: [], failures: [] };
  const { refusal } = await send(
    context,
    issue,
    action === 'fix' ? { type: 'revise', request, head: null } : { type: 'verify' },
  );
  if (refusal) await say(context, issue.pull.number, refusalText(refusal));
}

export async function ciFailed(context: Context, { head, check }: WebhookEventOf<'ci-failed'>): Promise<void> {
  const own = (await liveIssues(context)).filter(({ adopted }) => !adopted);
  const issue = own.find(({ execution }) => execution?.branchState?.remoteHead === head);
  if (!issue) {
    for (const other of own) waitForPublication(context, other);
    return;
  }
  const base = issue.execution?.publication?.base;
  const failure = base && issue.pull?.state === 'open' && (await ciFailure(context.client, check, { head, base }));
  if (!failure) return;
  const request = {
    key: `ci/${head}/${check.name}`,
    source: 'ci' as const,
    text: '',
    threads: [],
    failures: [failure],
  };
  await send(context, issue, { type: 'revise', request, head });
}
