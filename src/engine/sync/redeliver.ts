import { z } from 'zod';
import { listHookDeliveries, redeliver } from '../../github/hook-deliveries.ts';
import { GitHubRefusal, unlessGone } from '../../github/refusals.ts';
import { readCache, writeCache } from '../../store/cache.ts';
import { readRedeliveryCursor, saveRedeliveryCursor } from '../../store/deliveries.ts';
import { hasDelivery } from '../../store/relevance.ts';
import { appOf, type Services } from '../services.ts';

/** GitHub keeps deliveries for three days. */
const KEPT_MS = 3 * 24 * 3600_000;
/** A delivery may be listed late, and the two clocks differ. */
const OVERLAP_MS = 10 * 60_000;
const MOST_TRIES = 10;

/** GitHub never repeats a failed delivery by itself. This asks for each one that has not arrived since. */
export async function redeliverMissed(services: Services): Promise<void> {
  const { store, log } = services;
  const app = await appOf(services).asApp();
  const startedAt = Date.now();
  const sweptUntil = await readRedeliveryCursor(store.db);
  const attempts =
    (await unlessGone(listHookDeliveries(app, Math.max(sweptUntil - OVERLAP_MS, startedAt - KEPT_MS)))) ?? [];
  const settled = new Set(attempts.filter(({ succeeded }) => succeeded).map(({ guid }) => guid));

  for (const { id, guid } of attempts.reverse()) {
    if (settled.has(guid)) continue;
    settled.add(guid);
    const tries = (await readCache(store.db, `redelivery/${guid}`, z.number())) ?? 0;
    if (tries >= MOST_TRIES || (await hasDelivery(store.db, guid))) continue;
    try {
      // A redelivery that fails is a new attempt, which the next sweep finds.
      await redeliver(app, id);
      log.info({ delivery: guid }, 'Asked GitHub to send a missed delivery again');
    } catch (error) {
      if (!(error instanceof GitHubRefusal)) throw error;
      log.warn({ delivery: guid, reason: error.message }, 'GitHub will not send a missed delivery again');
    }
    await writeCache(store.db, `redelivery/${guid}`, tries + 1, KEPT_MS);
  }
  await saveRedeliveryCursor(store.db, startedAt);
}
