import type { Issue, IssueState } from '../../../schemas/issue.ts';
import { ciGap } from '../../github/ci.ts';
import { refusalText } from '../../report/replies.ts';
import { findIssue, issuesInStates } from '../../store/issues.ts';
import { addChore } from '../../store/job-queue.ts';
import { type Context, findKnown, say, send, waitForPublication } from './context.ts';
import type { HappeningOf } from './delivery.ts';

const MAY_HAVE_PULL: IssueState[] = [
  'planning',
  'planned',
  'needs-input',
  'executing',
  'verifying',
  'in-review',
  'paused',
  'failed',
];

function liveIssues({ services, client }: Context): Promise<Issue[]> {
  return issuesInStates(services.store.db, MAY_HAVE_PULL, client.repository.id);
}

export async function branchPushed(context: Context, { branch, head }: HappeningOf<'push'>): Promise<void> {
  const { services, client, sender } = context;
  if (sender === (await client.login())) return;
  const issue = await findKnown(context, { branch });
  if (issue) await send(context, issue, { type: 'branch-pushed', head });
  if ((await liveIssues(context)).some(({ work }) => work?.publication?.target === branch)) {
    await addChore(services.store, { kind: 'watch', repositoryId: client.repository.id });
  }
}

export async function checkActed(
  context: Context,
  { action, head, issueId }: HappeningOf<'check-action'>,
): Promise<void> {
  const issue = issueId
    ? await findIssue(context.services.store.db, issueId)
    : (await liveIssues(context)).find(({ work }) => work?.publication?.commit === head);
  if (issue?.repositoryId !== context.client.repository.id || !issue.pull) return;
  if (!(await context.isMaintainer(context.sender))) return;
  const request = { key: context.key, source: 'command' as const, text: '', threads: [], gaps: [] };
  const { refusal } = await send(
    context,
    issue,
    action === 'fix' ? { type: 'revise', request, head: null } : { type: 'verify' },
  );
  if (refusal) await say(context, issue.pull.number, refusalText(refusal));
}

export async function ciFailed(context: Context, { head, check }: HappeningOf<'ci-failed'>): Promise<void> {
  const own = (await liveIssues(context)).filter(({ adopted }) => !adopted);
  const issue = own.find(({ work }) => work?.line?.remoteHead === head);
  if (!issue) {
    for (const other of own) waitForPublication(context, other);
    return;
  }
  const base = issue.work?.publication?.base;
  const gap = base && issue.pull?.state === 'open' && (await ciGap(context.client, check, { head, base }));
  if (!gap) return;
  const request = { key: `ci/${head}/${check.name}`, source: 'ci' as const, text: '', threads: [], gaps: [gap] };
  await send(context, issue, { type: 'revise', request, head });
}
