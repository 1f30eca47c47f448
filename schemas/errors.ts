/** A mistake that the user can mend. Its message names the cause and the fix, and is shown without a stack. */
export class InputError extends Error {
  override readonly name: string = 'InputError';
}

/** A fault that may pass by itself: a 5xx, a rate limit, a lost host. The job that met it runs again. */
export class TransientError extends Error {
  override readonly name: string = 'TransientError';
  readonly retryAfterSeconds: number | null;

  constructor(message: string, options: { cause?: unknown; retryAfterSeconds?: number } = {}) {
    super(message, { cause: options.cause });
    this.retryAfterSeconds = options.retryAfterSeconds ?? null;
  }
}

export function hasCode(error: unknown, code: string): boolean {
  return error instanceof Error && 'code' in error && error.code === code;
}

export function messageOf(error: unknown): string {
  if (hasCode(error, 'ENOSPC')) return 'The disk is full. Free some space under SWELL_DATA_DIR, then retry.';
  return error instanceof Error ? error.message : String(error);
}

/** PostgreSQL's classes for a lost connection, a deadlock, a lack of room and a shutdown; then the system's. */
const PASSING_CODE = /^(?:08|40|53|57P|25P03|ECONN|EPIPE|ETIMEDOUT|ENOSPC)/;
const PASSING_MESSAGE = /^Connection terminated|^timeout exceeded when trying to connect|is not queryable$/;

/** Also true for the database's passing faults, which can come from any query. */
export function isTransient(error: unknown): error is Error {
  if (!(error instanceof Error)) return false;
  const code = 'code' in error ? String(error.code) : '';
  return error instanceof TransientError || PASSING_CODE.test(code) || PASSING_MESSAGE.test(error.message);
}
