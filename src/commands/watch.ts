import { z } from 'zod';
import type { Issue } from '../../schemas/issue.ts';
import { modelIsPaused } from '../engine/model-pause.ts';
import { findIssue, queueEntries } from '../store/issues.ts';
import { jobGroups } from '../store/job-queue.ts';
import { EVERY_QUEUE, readPause } from '../store/queues.ts';
import { type ActionContext, defineAction } from './action.ts';

export interface Watched {
  issues: Issue[];
  /** False once nothing more happens to them without a person. */
  moving: boolean;
  modelPause: string | null;
}

/** The issues, and the approved ones that wait for them and so start when they end. */
async function withDependants({ store }: ActionContext, ids: string[]): Promise<Issue[]> {
  const found = await Promise.all(ids.map((id) => findIssue(store.db, id)));
  const issues = new Map(found.flatMap((issue) => (issue ? [[issue.id, issue]] : [])));
  for (const repositoryId of new Set([...issues.values()].map((issue) => issue.repositoryId))) {
    for (const { id, after } of await queueEntries(store.db, repositoryId)) {
      const dependant = !issues.has(id) && after.some((ref) => issues.has(ref)) && (await findIssue(store.db, id));
      if (dependant) issues.set(id, dependant);
    }
  }
  return [...issues.values()];
}

export const watchWork = defineAction({
  summary: 'Keep a runner on some local issues, and tell whether they still move',
  effect: 'write',
  input: z.strictObject({ ids: z.array(z.string()) }),
  async run(context, { ids }): Promise<Watched> {
    const { store } = context;
    // The jobs come first: where there are none, the issues that are read next can no longer change.
    const groups = await jobGroups(store.db);
    const issues = await withDependants(context, ids);
    for (const { id } of issues) await context.attend(id);
    const ours = new Set(issues.flatMap(({ id, repositoryId }) => [id, repositoryId]));
    const paused = await modelIsPaused(store);
    const moving = groups.some(({ group, queue, running }) => {
      return ours.has(group) && (running > 0 || !paused || queue !== 'host-steps');
    });
    return { issues, moving, modelPause: (await readPause(store.db, EVERY_QUEUE))?.reason ?? null };
  },
});
