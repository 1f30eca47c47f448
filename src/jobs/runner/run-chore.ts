import { InputError } from '../../../schemas/errors.ts';
import type { Chore } from '../../../schemas/job.ts';
import { awaitCollapsedWriters } from '../../store/job-queue.ts';
import { processDeliveries } from '../deliveries/process.ts';
import { notify } from '../notify.ts';
import { reformQueue } from '../queue.ts';
import { redeliverMissed } from '../redeliver.ts';
import { report } from '../report.ts';
import type { Services } from '../services.ts';
import { watchBases } from '../watch.ts';

async function perform(services: Services, chore: Chore): Promise<void> {
  switch (chore.kind) {
    case 'deliveries':
      return processDeliveries(services, chore.lane);
    case 'report':
      return report(services, chore.issueId);
    case 'notify':
      return notify(services, chore);
    case 'queue':
      return reformQueue(services, chore.repositoryId);
    case 'watch':
      return watchBases(services, chore.repositoryId);
    case 'redeliver':
      return redeliverMissed(services);
  }
}

/** Throws when the chore should run again later. */
export async function runChore(services: Services, chore: Chore): Promise<void> {
  if (!services.store.lock) await awaitCollapsedWriters(services.store.db, chore);
  try {
    await perform(services, chore);
  } catch (error) {
    // Only a person can mend this, and the next change brings the chore back.
    if (!(error instanceof InputError)) throw error;
    services.log.error(error.message);
  }
}
