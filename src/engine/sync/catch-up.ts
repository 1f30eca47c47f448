import { setTimeout as delay } from 'node:timers/promises';
import { messageOf } from '../../../schemas/errors.ts';
import { fetchWebhookUrl } from '../../github/hook-deliveries.ts';
import { addSyncJob } from '../../store/job-queue.ts';
import { appOf, type Services } from '../services.ts';

const BESIDE_WEBHOOKS_MS = 5 * 60_000;
const POLL_MS = 30_000;

/** `true` polls at the usual pace, and a number gives the seconds between two looks. */
export type Polling = boolean | number;

/** Gives the time until the next look. */
async function arrangeLook(services: Services, poll: Polling): Promise<number> {
  await addSyncJob(services.store, { kind: 'reconcile' });
  if (typeof poll === 'number') return poll * 1000;
  if (poll || !(await fetchWebhookUrl(await appOf(services).asApp()))) return POLL_MS;
  await addSyncJob(services.store, { kind: 'redeliver' });
  return BESIDE_WEBHOOKS_MS;
}

/**
 * Catches up with GitHub now and then, and often where no webhook is to be expected. It is for a process whose port is
 * open, since a redelivery to a closed one only fails again. Returns the way to stop.
 */
export function keepCatchingUp(services: Services, poll: Polling): () => void {
  const stopped = new AbortController();
  void (async () => {
    while (!stopped.signal.aborted) {
      const waitMs = await arrangeLook(services, poll).catch((error: unknown) => {
        services.log.warn({ reason: messageOf(error) }, 'A look at GitHub could not be arranged');
        return POLL_MS;
      });
      await delay(waitMs, undefined, { signal: stopped.signal }).catch(() => {});
    }
  })();
  return () => stopped.abort();
}
