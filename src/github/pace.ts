import { TransientError } from '../../schemas/errors.ts';
import type { ReplyHeaders } from './errors.ts';

const NOTIFYING_FACTOR = 3;
const HOUR_MS = 3_600_000;
/** Half of the 500 writes that GitHub allows in an hour. */
const BUSY_WRITES = 250;

export interface Quota {
  limit: number;
  remaining: number;
}

/** Lets callers through one at a time, a fixed gap apart. */
class Turnstile {
  readonly #gapMs: number;
  #lastPassed: Promise<number> = Promise.resolve(Number.NEGATIVE_INFINITY);

  constructor(gapMs: number) {
    this.#gapMs = gapMs;
  }

  /** The gap to the next caller counts from when `inner` has let this one through too. */
  async pass(inner?: Turnstile): Promise<void> {
    this.#lastPassed = this.#lastPassed.then(async (previous) => {
      const wait = previous + this.#gapMs - performance.now();
      if (wait > 0) await new Promise((resolve) => setTimeout(resolve, wait));
      await inner?.pass();
      return performance.now();
    });
    await this.#lastPassed;
  }
}

/** Keeps all requests that share one quota within GitHub's limits. */
export class Pace {
  quota: Quota | null = null;
  readonly #writes: Turnstile;
  readonly #notifications: Turnstile;
  readonly #spaced: boolean;
  readonly #latestWrites: number[] = [];
  #closedUntil = 0;

  constructor(writeSpacingMs: number) {
    this.#writes = new Turnstile(writeSpacingMs);
    this.#notifications = new Turnstile(writeSpacingMs * NOTIFYING_FACTOR);
    this.#spaced = writeSpacingMs > 0;
  }

  /** The rest of this hour's writes are needed for what people wait for. */
  get isBusy(): boolean {
    return this.#spaced && (this.#latestWrites.at(-BUSY_WRITES) ?? 0) > Date.now() - HOUR_MS;
  }

  async admit(kind: 'read' | 'write' | 'notifying'): Promise<void> {
    this.#refuseWhileClosed();
    if (kind === 'read') return;
    await (kind === 'notifying' ? this.#notifications.pass(this.#writes) : this.#writes.pass());
    if (this.#latestWrites.push(Date.now()) > BUSY_WRITES) this.#latestWrites.shift();
    this.#refuseWhileClosed();
  }

  closeFor(seconds: number): void {
    this.#closedUntil = Math.max(this.#closedUntil, Date.now() + seconds * 1000);
  }

  observe(headers: ReplyHeaders): void {
    const isCore = (headers['x-ratelimit-resource'] ?? 'core') === 'core';
    if (!isCore || headers['x-ratelimit-remaining'] === undefined) return;
    this.quota = { limit: Number(headers['x-ratelimit-limit']), remaining: Number(headers['x-ratelimit-remaining']) };
  }

  #refuseWhileClosed(): void {
    const seconds = Math.ceil((this.#closedUntil - Date.now()) / 1000);
    if (seconds <= 0) return;
    throw new TransientError(`GitHub's rate limit holds for another ${seconds} s.`, { retryAfterSeconds: seconds });
  }
}
