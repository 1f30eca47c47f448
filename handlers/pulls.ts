import { z } from 'zod';
import { type Context, findKnown, send } from '../src/engine/deliveries/context.ts';
import { issueOfPull } from '../src/engine/deliveries/pulls.ts';
import { CHECK_NAME, ensureCheckRun } from '../src/github/checks.ts';
import { type PullDetails, readPull } from '../src/github/pulls.ts';
import { isCheckRequired } from '../src/github/rules.ts';
import { Handler, Numbered } from './handler.ts';

const Changed = z.object({ pull_request: Numbered });
const Edited = Changed.extend({ changes: z.object({ base: z.unknown() }).partial().optional() });

async function answerUnchecked(context: Context, pull: PullDetails | null): Promise<void> {
  if (pull?.state !== 'open') return;
  const issue = pull.fromFork ? null : await findKnown(context, { branch: pull.branch });
  const isOurs = issue && issue.phase !== 'completed' && !(issue.adopted && issue.state === 'cancelled');
  if (isOurs || !(await isCheckRequired(context.client, pull.target, CHECK_NAME))) return;
  await ensureCheckRun(context.client, pull.head, 'unchecked', {
    conclusion: 'neutral',
    title: 'Not checked by Swell',
    summary: 'Swell has no part in this pull request, and does not hold it back.',
    text: '',
    annotations: [],
    actions: [],
  });
}

/** A pull request of Swell's can be heard of before it is recorded, so any live branch is reason to listen. */
const changed = new Handler('pull-closed-or-reopened', Numbered.shape)
  .on(['pull_request.closed', 'pull_request.reopened'], Changed, async ({ pull_request: pull }, lookup) =>
    (await lookup.isFollowed(pull.number)) || (await lookup.hasLiveBranch()) ? pull : null,
  )
  .on(['pull_request.edited'], Edited, async ({ pull_request: pull, changes }) => (changes?.base ? pull : null))
  .process(async (context, { number }) => {
    const issue = await issueOfPull(context, number);
    const pull = await readPull(context.client, number);
    if (issue && pull && (pull.state !== issue.pull?.state || pull.target !== issue.execution?.branchState?.target)) {
      await send(context, issue, { type: 'pull-changed', number, state: pull.state, target: pull.target });
    }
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
