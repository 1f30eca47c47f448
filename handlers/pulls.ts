import { z } from 'zod';
import type { Issue } from '../schemas/issue.ts';
import { findIssueByPull } from '../src/engine/deliveries/adopt-pull.ts';
import { type Context, findKnown, keyedBy, send } from '../src/engine/deliveries/context.ts';
import { CHECK_NAME, ensureCheckRun } from '../src/github/check-runs.ts';
import { containsCommit, findBaseChange, hasLostBase, type PullDetails, readPull } from '../src/github/pulls-api.ts';
import { listRequiredChecks } from '../src/github/rules.ts';
import { Handler, Numbered } from './handler.ts';

const Changed = z.object({ pull_request: Numbered });
const Edited = Changed.extend({ changes: z.object({ base: z.unknown() }).partial().optional() });

async function answerUnchecked(context: Context, pull: PullDetails | null): Promise<void> {
  if (pull?.state !== 'open') return;
  const issue = pull.fromFork ? null : await findKnown(context, { branch: pull.branch });
  const isOurs = issue && issue.phase !== 'completed' && !(issue.adopted && issue.state === 'cancelled');
  if (isOurs || !(await listRequiredChecks(context.client, pull.target)).has(CHECK_NAME)) return;
  await ensureCheckRun(context.client, pull.head, 'unchecked', {
    conclusion: 'neutral',
    title: 'Not checked by Swell',
    summary: 'Swell has no part in this pull request, and does not hold it back.',
    text: '',
    annotations: [],
    actions: [],
  });
}

/** Whether its work can no longer reach the base by this pull request, through nobody's decision against it. */
async function isDeadEnd(context: Context, issue: Issue, pull: PullDetails): Promise<boolean> {
  const { client } = context;
  if (issue.adopted) return false;
  if (!pull.mergeCommit) return hasLostBase(client, pull);
  const parent = (await findKnown(context, { branch: pull.target }))?.pull;
  const carrier = parent && (await readPull(client, parent.number));
  if (!carrier || carrier.state === 'open') return false;
  return !(await containsCommit(client, carrier.head, pull.mergeCommit));
}

async function noteChange(context: Context, issue: Issue, pull: PullDetails): Promise<void> {
  const { client } = context;
  const { number, state, target } = pull;
  if (state !== issue.pull?.state) {
    const deadEnd = await isDeadEnd(context, issue, pull);
    await send(context, issue, { type: 'pull-changed', number, state, target, deadEnd });
  }
  if (state !== 'open' || target === issue.execution?.branchState?.target) return;
  const change = await findBaseChange(client, number);
  if (change)
    await send({ ...keyedBy(context, change), sender: change.actor.login }, issue, { type: 'pull-retargeted' });
}

/** A pull request of Swell's can be heard of before it is recorded, so any live branch is reason to listen. */
const changed = new Handler('pull-closed-or-reopened', Numbered.shape)
  .on(['pull_request.closed', 'pull_request.reopened'], Changed, async ({ pull_request: pull }, lookup) =>
    (await lookup.isFollowed(pull.number)) || (await lookup.hasLiveBranch()) ? pull : null,
  )
  .on(['pull_request.edited'], Edited, async ({ pull_request: pull, changes }) => (changes?.base ? pull : null))
  .process(async (context, { number }) => {
    const issue = await findIssueByPull(context, number);
    const pull = await readPull(context.client, number);
    if (issue && pull) await noteChange(context, issue, pull);
    await answerUnchecked(context, pull);
  });

/** Where the Swell check is required, a pull request that Swell has no part in could otherwise never merge. */
const pushed = new Handler('pull-pushed', Numbered.shape)
  .on(['pull_request.opened', 'pull_request.synchronize'], Changed, async ({ pull_request: pull }) => pull)
  .process(async (context, { number }) => {
    if (context.sender !== (await context.client.login()))
      await answerUnchecked(context, await readPull(context.client, number));
  });

export const pulls = [changed, pushed];
