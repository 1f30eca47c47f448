import { dispatch } from '../store/dispatch.ts';
import { issuesInStates } from '../store/issues.ts';
import { EVERY_QUEUE, readPause, setPause } from '../store/queues.ts';
import type { Store } from '../store/store.ts';

/** Lets agents run again, and resumes every issue that met the refusal. */
export async function liftModelPause(store: Store): Promise<void> {
  for (const issue of await issuesInStates(store.db, ['paused'])) {
    if (issue.suspension?.cause === 'model') await dispatch(store, issue.id, { type: 'resume' }, { actor: 'swell' });
  }
  await setPause(store.db, EVERY_QUEUE, null);
}

/** True while the model refuses Swell. A person's `resume` or `retry` of any issue says that it is mended. */
export async function modelIsPaused(store: Store): Promise<boolean> {
  const pause = await readPause(store.db, EVERY_QUEUE);
  if (!pause) return false;
  const resumed = await store.db
    .selectFrom('events')
    .select('seq')
    .where('seq', '>', pause.afterEvent)
    .where('type', 'in', ['resume', 'retry'])
    .where('refusal', 'is', null)
    .limit(1)
    .executeTakeFirst();
  if (resumed) await liftModelPause(store);
  return !resumed;
}
