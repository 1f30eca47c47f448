import { hostname } from 'node:os';
import { z } from 'zod';
import { messageOf } from '../../../schemas/errors.ts';
import { IssueState } from '../../../schemas/issue.ts';
import { conversationsOf } from '../../domain/tasks.ts';
import { evictMirrors } from '../../git/mirror-folder.ts';
import type { HostPool } from '../../host/pool.ts';
import { readCache, writeCache } from '../../store/cache.ts';
import { issuesInStates } from '../../store/issue-documents.ts';
import { removeRunner, saveRunner } from '../../store/runners.ts';
import { loadRepositoryUse } from '../../store/statistics.ts';
import { pruneStore } from '../../store/upkeep.ts';
import type { Services } from '../services.ts';
import { jobSupervisor } from './heartbeat.ts';
import { Sweep } from './sweep.ts';

const PRESENCE_MS = 5000;
/** With a heartbeat of 10 s, this notices a dead runner well within 30 s. */
const SUPERVISE_MS = 3000;
const SWEEP_MS = 30_000;
const MAINTENANCE_MS = 10 * 60_000;
/** Longer than any step can run. */
const STALE_FILES_MS = 24 * 3600_000;
const RESUMABLE = IssueState.exclude(['registered', 'planning', 'planned', 'completed', 'cancelled']).options;

async function pruneHosts({ store }: Services, pool: HostPool): Promise<void> {
  const issues = await issuesInStates(store.db, RESUMABLE);
  const runs = issues.flatMap(({ execution }) => execution?.tasks ?? []);
  await pool.prune(STALE_FILES_MS, new Set(runs.flatMap(conversationsOf).map(({ id }) => id)));
}

/** Shows that the runner is there, looks for stalls, and clears up now and then. Returns the way to stop. */
export function startHousekeeping(services: Services, pool: HostPool, id: string): () => Promise<void> {
  const { store, log, settings } = services;
  // So that a row of short commands does not pay for it each time.
  const pruned = `pruned:${hostname()}:${settings.dataDir}`;
  const startedAt = Date.now();
  const underWay = new Set<Promise<void>>();
  const failed = (error: unknown): void => log.warn({ reason: messageOf(error) }, 'Housekeeping failed');
  const every = (ms: number, work: () => Promise<void>): NodeJS.Timeout => {
    let busy = false;
    const run = (): void => {
      if (busy) return;
      busy = true;
      const running = work()
        .catch(failed)
        .finally(() => {
          busy = false;
          underWay.delete(running);
        });
      underWay.add(running);
    };
    run();
    return setInterval(run, ms);
  };
  const sweep = new Sweep(services, startedAt);
  const timers = [
    every(PRESENCE_MS, () => saveRunner(store.db, { id, startedAt, hosts: pool.status() })),
    ...(store.lock ? [] : [every(SUPERVISE_MS, jobSupervisor(store))]),
    every(SWEEP_MS, () => sweep.run(Date.now())),
    every(MAINTENANCE_MS, async () => {
      if (await readCache(store.db, pruned, z.boolean())) return;
      await writeCache(store.db, pruned, true, MAINTENANCE_MS / 2);
      await pruneStore(store.db, Date.now());
      await pruneHosts(services, pool);
      await evictMirrors(settings.dataDir, await loadRepositoryUse(store.db, Date.now()));
    }),
  ];
  return async () => {
    for (const timer of timers) clearInterval(timer);
    await Promise.all(underWay);
    // So that what this runner leaves behind is found in its own log.
    await sweep.run(Date.now()).catch(failed);
    await removeRunner(store.db, id).catch(failed);
  };
}
