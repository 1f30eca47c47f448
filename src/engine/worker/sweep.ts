import { awaitedBy, owedJobs } from '../../domain/liveness.ts';
import { dispatch } from '../../store/dispatch.ts';
import { findIssue, lockIssue } from '../../store/issue-documents.ts';
import { addSyncJob, enqueue } from '../../store/job-queue.ts';
import { abandonRun, countRepair, missingJobs, openRuns, type Repair, unfinishedIssueIds } from '../../store/upkeep.ts';
import type { Services } from '../services.ts';

type Sweeping = Pick<Services, 'store' | 'log'>;

/** A runner has stopped its agent well within this time after it lost its lease. */
const WIND_DOWN_MS = 25_000;
const REFORM_MS = 5 * 60_000;

/** Each is a fault in Swell, so it is counted and logged although nothing is lost. */
export async function noteRepair({ store, log }: Sweeping, repair: Repair, issue?: string): Promise<void> {
  log.warn({ repair, issue }, 'Repaired what would have stalled');
  await countRepair(store.db, repair);
}

/** Under the issue's lock, since a step's job goes only after its result is stored. */
function restoreJobs({ store }: Sweeping, id: string): Promise<boolean> {
  return store.db.transaction().execute(async (transaction) => {
    const issue = await lockIssue(transaction, id);
    const missing = issue ? await missingJobs(transaction, id, owedJobs(issue)) : [];
    await enqueue(store.boss, transaction, missing);
    return missing.length > 0;
  });
}

/** Holds the stored state to the invariant of `awaitedBy`, and repairs what breaks it. */
export class Sweep {
  readonly #services: Sweeping;
  /** Open runs whose lease is gone, with the time at which each was first seen so. */
  #orphans = new Map<string, number>();
  #reformedAt: number;

  constructor(services: Sweeping, now: number) {
    this.#services = services;
    this.#reformedAt = now;
  }

  async run(now: number): Promise<void> {
    const repositories = await this.#checkIssues();
    await this.#closeReservations(now);
    if (now - this.#reformedAt < REFORM_MS) return;
    this.#reformedAt = now;
    // What they wait for can change on GitHub without a delivery, so this is routine and no repair.
    for (const repositoryId of repositories) await addSyncJob(this.#services.store, { kind: 'queue', repositoryId });
  }

  /** Gives the repositories in which an issue waits for the queue. */
  async #checkIssues(): Promise<Set<string>> {
    const services = this.#services;
    const { db } = services.store;
    const repositories = new Set<string>();
    for (const id of await unfinishedIssueIds(db)) {
      const issue = await findIssue(db, id);
      if (!issue) continue;
      const awaited = awaitedBy(issue);
      // An open pull request can be outside the train and due to join it, as after an upgrade.
      const outsideTrain = issue.phase === 'in-review' && issue.execution.train.status !== 'member';
      if (awaited === 'queue' || outsideTrain) repositories.add(issue.repositoryId);
      if (awaited === null) {
        // Any event starts what the state calls for.
        await dispatch(services.store, id, { type: 'woken', early: false }, { actor: 'swell' });
        await noteRepair(services, 'stalled-issue', id);
      } else if ((await missingJobs(db, id, owedJobs(issue))).length > 0 && (await restoreJobs(services, id))) {
        await noteRepair(services, 'missing-job', id);
      }
    }
    return repositories;
  }

  async #closeReservations(now: number): Promise<void> {
    const { db } = this.#services.store;
    const orphans = new Map<string, number>();
    for (const { id, issue_id, lease } of await openRuns(db)) {
      if ((await findIssue(db, issue_id))?.active.some((active) => active.lease === lease)) continue;
      const since = this.#orphans.get(id) ?? now;
      if (now - since < WIND_DOWN_MS) orphans.set(id, since);
      else if (await abandonRun(db, id)) await noteRepair(this.#services, 'open-reservation', issue_id);
    }
    this.#orphans = orphans;
  }
}
