import { z } from 'zod';
import { findKnown, loadLiveIssues, send } from '../src/engine/deliveries/context.ts';
import { addSyncJob } from '../src/store/job-queue.ts';
import { Handler } from './handler.ts';

const BRANCH_PREFIX = 'refs/heads/';
const Pushed = z.object({ ref: z.string(), after: z.string(), deleted: z.boolean().default(false) });

/** A bot's push counts: a formatter or a merge queue moves a branch as a person does. */
const pushed = new Handler('push', { branch: z.string(), head: z.string() })
  .on(['push'], Pushed, async ({ ref, after, deleted }, lookup) => {
    if (deleted || !ref.startsWith(BRANCH_PREFIX) || !(await lookup.hasLiveBranch())) return null;
    return { branch: ref.slice(BRANCH_PREFIX.length), head: after };
  })
  .process(async (context, { branch, head }) => {
    const { services, client, sender } = context;
    // Swell moves a base too, when it merges on command.
    if ((await loadLiveIssues(context)).some(({ policy }) => policy?.baseBranch === branch)) {
      await addSyncJob(services.store, { kind: 'queue', repositoryId: client.repository.id });
    }
    const issue = sender !== (await client.login()) && (await findKnown(context, { branch }));
    if (issue) await send(context, issue, { type: 'branch-pushed', head });
  });

export const pushes = [pushed];
