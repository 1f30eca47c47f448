import { setTimeout as delay } from 'node:timers/promises';
import { hasCode, isTransient } from '../../schemas/errors.ts';

const RETRY_MS = 500;

/**
 * Repeats `write` for as long as the database is away. Once `signal` has aborted, it tries only once. A write whose
 * reply was lost is sent twice, so it must be one that can be.
 */
export async function untilStored<T>(write: () => Promise<T>, signal: AbortSignal): Promise<T> {
  for (;;) {
    try {
      return await write();
    } catch (error) {
      if (signal.aborted || !isTransient(error) || hasCode(error, 'ENOSPC')) throw error;
      await delay(RETRY_MS);
    }
  }
}
