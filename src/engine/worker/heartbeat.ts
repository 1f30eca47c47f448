import { sql } from 'kysely';
import type { Job as FetchedJob } from 'pg-boss';
import { isTransient, messageOf } from '../../../schemas/errors.ts';
import { HEARTBEAT_SECONDS } from '../../store/job-queue.ts';
import type { Store } from '../../store/store.ts';
import type { Services } from '../services.ts';

/** Keeps a fetched job's heartbeat going while `work` runs, then completes it, or hands it back if `work` threw. */
export async function holdJob({ store, log }: Services, job: FetchedJob, work: () => Promise<void>): Promise<void> {
  const { boss } = store;
  const attempt = { id: job.id, retryCount: job.retryCount };
  const unsettled = (error: unknown): void => log.warn({ reason: messageOf(error) }, 'The job queue was not reached');
  const heartbeat = setInterval(() => boss.touch(job.name, attempt).catch(unsettled), (HEARTBEAT_SECONDS * 1000) / 5);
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

/**
 * Gives the function that hands the jobs of dead runners back to the queue. Nobody can send a heartbeat while the
 * database is away, so none counts as missing until the database has been back for as long as one may take.
 */
export function jobSupervisor({ db, boss }: Store): () => Promise<void> {
  let reachedAt: number | null = null;
  return async () => {
    try {
      const { rows } = await sql<{ seconds: number }>`
        select extract(epoch from now() - pg_postmaster_start_time())::float8 as seconds`.execute(db);
      reachedAt ??= Date.now();
      const backFor = Math.min(rows[0]?.seconds ?? 0, (Date.now() - reachedAt) / 1000);
      if (backFor >= HEARTBEAT_SECONDS) await boss.supervise();
    } catch (error) {
      reachedAt = null;
      if (!isTransient(error)) throw error;
    }
  };
}
