import type { Suspension } from '../../schemas/issue.ts';
import { backOff } from '../domain/back-off.ts';
import { withBudgetLock } from '../store/agent-runs.ts';
import { dispatch } from '../store/dispatch.ts';
import { issuesInStates } from '../store/issue-documents.ts';
import { EVERY_QUEUE, type Pause, readPause, setPause } from '../store/queues.ts';
import type { Store } from '../store/store.ts';
import type { Db } from '../store/tables.ts';

// While the model limits or refuses Swell, no agent starts anywhere. When the time is up, one run goes ahead as a
// probe, and its first reply lifts the pause.

/** How long the others wait for a probe that neither gets a reply nor fails. */
const PROBE_MS = 30_000;
const REFUSAL_RETRY_MS = 15 * 60_000;
/** A time further off than a weekly window is a mistake of the sender's. */
const LONGEST_TOLD_MS = 8 * 24 * 3600_000;

/** A person's `resume` or `retry` of any issue says that the model is worth a try. */
async function resumedSince(db: Db, { afterEvent }: Pause): Promise<boolean> {
  const resumed = await db
    .selectFrom('events')
    .select('seq')
    .where('seq', '>', afterEvent)
    .where('type', 'in', ['resume', 'retry'])
    .where('refusal', 'is', null)
    .limit(1)
    .executeTakeFirst();
  return resumed !== undefined;
}

async function waitUnder(db: Db, pause: Pause | null): Promise<Suspension | null> {
  if (!pause?.until || pause.until <= Date.now() || (await resumedSince(db, pause))) return null;
  return { kind: 'waiting', cause: 'model', reason: pause.reason, until: pause.until };
}

/** The wait of a step that needs the model now; null if it may try. */
export async function modelWait(db: Db): Promise<Suspension | null> {
  return waitUnder(db, await readPause(db, EVERY_QUEUE));
}

/** Whether an agent run may start. It is asked under the budget's lock, so that only one run becomes the probe. */
export async function admitRun(transaction: Db): Promise<'go' | 'probe' | 'wait' | Suspension> {
  const pause = await readPause(transaction, EVERY_QUEUE);
  if (!pause) return 'go';
  const suspension = await waitUnder(transaction, pause);
  if (suspension) return suspension;
  const now = Date.now();
  if ((pause.probedAt ?? 0) > now - PROBE_MS) return 'wait';
  await setPause(transaction, EVERY_QUEUE, pause.reason, { since: pause.since, probedAt: now });
  return 'probe';
}

/** Holds back every new agent run, and gives the suspension of the issue that met the fault. */
export function pauseModel(
  store: Store,
  { reason, retryAt, refused }: { reason: string; retryAt: number | undefined; refused: boolean },
): Promise<Suspension> {
  return withBudgetLock(store.db, async (db): Promise<Suspension> => {
    const now = Date.now();
    const earlier = await readPause(db, EVERY_QUEUE);
    const since = earlier?.since ?? now;
    const told = retryAt !== undefined && retryAt > now && Math.min(retryAt, now + LONGEST_TOLD_MS);
    const due = refused ? now + REFUSAL_RETRY_MS : told || backOff(since, now, Math.random());
    const until = Math.max(due, earlier?.until ?? 0);
    await setPause(db, EVERY_QUEUE, store.secrets.redact(reason), { since, until, refused });
    if (!refused) return { kind: 'waiting', cause: 'model', reason, until };
    const advice = 'The whole queue is paused. Swell tries again every 15 minutes, and at once on `resume`.';
    return { kind: 'paused', cause: 'model', reason: `${reason} ${advice}`, until };
  });
}

/** Lets agents run again, and wakes every issue that waits for the model. */
export async function liftModelPause(store: Store): Promise<void> {
  // In this order, an issue that begins to wait meanwhile is either found here, or finds the pause gone.
  await setPause(store.db, EVERY_QUEUE, null);
  for (const { id, suspension } of await issuesInStates(store.db, ['waiting', 'paused'])) {
    if (suspension?.cause !== 'model') continue;
    // The first release stored such a pause without a time.
    const event = suspension.until ? ({ type: 'woken', early: true } as const) : ({ type: 'resume' } as const);
    await dispatch(store, id, event, { actor: 'swell' });
  }
}

/** Whether the pause is for a refused key, which a process that starts may not have. A limit holds for it too. */
export async function isKeyRefused(db: Db): Promise<boolean> {
  const pause = await readPause(db, EVERY_QUEUE);
  // The first release knew no other pause, and stored no times.
  return pause !== null && (pause.refused === true || pause.since === undefined);
}
