import { setTimeout as delay } from 'node:timers/promises';
import { InputError } from '../../../schemas/errors.ts';
import type { SyncJob } from '../../../schemas/job.ts';
import { dispatch } from '../../store/dispatch.ts';
import { addSyncJob, awaitCollapsedWriters } from '../../store/job-queue.ts';
import type { Services } from '../services.ts';
import { syncBacklogIssue } from '../sync/backlog-issue.ts';
import { notify, postReply } from '../sync/notify.ts';
import { redeliverMissed } from '../sync/redeliver.ts';
import { reformQueue } from '../sync/reform-queue.ts';
import { report } from '../sync/report.ts';

async function perform(services: Services, syncJob: SyncJob): Promise<void> {
  switch (syncJob.kind) {
    case 'deliveries':
      return services.handlers?.processDeliveries(services, syncJob.partitionKey);
    case 'report':
      return report(services, syncJob.issueId);
    case 'notify':
      return notify(services, syncJob);
    case 'answer':
      return postReply(services, syncJob);
    case 'queue':
      return reformQueue(services, syncJob.repositoryId);
    case 'watch':
      return addSyncJob(services.store, { kind: 'queue', repositoryId: syncJob.repositoryId });
    case 'backlog':
      return syncBacklogIssue(services, syncJob.repositoryId);
    case 'wake':
      // The job was due by the database's clock, which may be ahead of this one.
      while (Date.now() < syncJob.at) await delay(syncJob.at - Date.now());
      await dispatch(services.store, syncJob.issueId, { type: 'woken', early: false }, { actor: 'swell' });
      return;
    case 'redeliver':
      return redeliverMissed(services);
    case 'reconcile':
      return services.handlers?.reconcile(services);
  }
}

/** Throws when the job should run again later. */
export async function runSyncJob(services: Services, syncJob: SyncJob): Promise<void> {
  if (!services.store.lock) await awaitCollapsedWriters(services.store.db, syncJob);
  try {
    await perform(services, syncJob);
  } catch (error) {
    // Only a person can mend this, and the next change brings the job back.
    if (!(error instanceof InputError)) throw error;
    services.log.error(error.message);
  }
}
