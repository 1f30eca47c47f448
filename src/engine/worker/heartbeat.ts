import type { Job as FetchedJob } from 'pg-boss';
import { isTransient, messageOf } from '../../../schemas/errors.ts';
import { HEARTBEAT_SECONDS } from '../../store/job-queue.ts';
import type { Services } from '../services.ts';

/** Keeps a fetched job's heartbeat going while `work` runs, then completes it, or hands it back if `work` threw. */
export async function holdJob({ store, log }: Services, job: FetchedJob, work: () => Promise<void>): Promise<void> {
  const { boss } = store;
  const attempt = { id: job.id, retryCount: job.retryCount };
  const unsettled = (error: unknown): void => log.warn({ reason: messageOf(error) }, 'The job queue was not reached');
  const heartbeat = setInterval(() => boss.touch(job.name, attempt).catch(unsettled), (HEARTBEAT_SECONDS * 1000) / 4);
  try {
    await work();
    // The event log is the record; a finished job would only slow the queue's table down.
    await boss.deleteJob(job.name, attempt);
  } catch (error) {
    const reason = messageOf(error);
    const expected = isTransient(error) || (error instanceof Error && error.name === 'AbortError');
    log.warn(expected ? { reason } : { err: error }, 'A job will run again');
    await boss.fail(job.name, attempt, { reason: store.secrets.redact(reason) }).catch(unsettled);
  } finally {
    clearInterval(heartbeat);
  }
}
