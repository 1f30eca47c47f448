import { z } from 'zod';
import { send } from '../src/engine/deliveries/context.ts';
import { issueOfPull } from '../src/engine/deliveries/pulls.ts';
import { readPull } from '../src/github/pulls.ts';
import { Handler, Numbered } from './handler.ts';

const Changed = z.object({ pull_request: Numbered });

/** A pull request of Swell's can be heard of before it is recorded, so any live branch is reason to listen. */
const changed = new Handler('pull-closed-or-reopened', Numbered.shape)
  .on(['pull_request.closed', 'pull_request.reopened'], Changed, async ({ pull_request: pull }, lookup) =>
    (await lookup.isFollowed(pull.number)) || (await lookup.hasLiveBranch()) ? pull : null,
  )
  .process(async (context, { number }) => {
    const issue = await issueOfPull(context, number);
    const pull = issue && (await readPull(context.client, number));
    if (issue && pull)
      await send(context, issue, { type: 'pull-changed', number, state: pull.state, target: pull.target });
  });

export const pulls = [changed];
