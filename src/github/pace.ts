import { TransientError } from '../../schemas/errors.ts';
import type { ReplyHeaders } from './refusals.ts';

const NOTIFYING_FACTOR = 3;
const HOUR_MS = 3_600_000;
/** Half of the 500 writes that GitHub allows in an hour. */
const BUSY_WRITES = 250;

export interface Quota {
  limit: number;
  remaining: number;
}

/** What the processes of a fleet keep in common. Times are in milliseconds from now. */
export interface FleetPace {
  takeTurn(key: string, gapMs: number): Promise<number>;
  hold(key: string, ms: number): Promise<void>;
  readHold(key: string): Promise<number>;
}

const sleep = (ms: number): Promise<unknown> => new Promise((resolve) => setTimeout(resolve, ms));

/** Lets callers through one at a time, a fixed gap apart. */
class Turnstile {
  readonly #gapMs: number;
  readonly #takeTurn?: (gapMs: number) => Promise<number>;
  #lastPassed: Promise<number> = Promise.resolve(Number.NEGATIVE_INFINITY);

  constructor(gapMs: number, takeTurn?: (gapMs: number) => Promise<number>) {
    this.#gapMs = gapMs;
    this.#takeTurn = takeTurn;
  }

  /** The gap to the next caller counts from when `inner` has let this one through too. */
  async pass(inner?: Turnstile): Promise<void> {
    this.#lastPassed = this.#lastPassed.then(async (previous) => {
      const wait = previous + this.#gapMs - performance.now();
      if (wait > 0) await sleep(wait);
      if (this.#takeTurn && this.#gapMs > 0) await sleep(await this.#takeTurn(this.#gapMs));
      await inner?.pass();
      return performance.now();
    });
    await this.#lastPassed;
  }
}

/** Keeps all requests that share one quota within GitHub's limits. While a fleet's database is away, each process keeps its own. */
export class Pace {
  quota: Quota | null = null;
  readonly #writes: Turnstile;
  readonly #notifications: Turnstile;
  readonly #fleet?: { pace: FleetPace; key: string };
  readonly #spaced: boolean;
  readonly #latestWrites: number[] = [];
  #closedUntil = 0;

  constructor(writeSpacingMs: number, fleet?: { pace: FleetPace; key: string }) {
    const turns = (kind: string): ((gapMs: number) => Promise<number>) | undefined =>
      fleet && ((gapMs) => fleet.pace.takeTurn(`${fleet.key}/${kind}`, gapMs).catch(() => 0));
    this.#fleet = fleet;
    this.#writes = new Turnstile(writeSpacingMs, turns('write'));
    this.#notifications = new Turnstile(writeSpacingMs * NOTIFYING_FACTOR, turns('notifying'));
    this.#spaced = writeSpacingMs > 0;
  }

  /** The rest of this hour's writes are needed for what people wait for. */
  get isBusy(): boolean {
    return this.#spaced && (this.#latestWrites.at(-BUSY_WRITES) ?? 0) > Date.now() - HOUR_MS;
  }

  async admit(kind: 'read' | 'write' | 'notifying'): Promise<void> {
    await this.#refuseWhileClosed();
    if (kind === 'read') return;
    await (kind === 'notifying' ? this.#notifications.pass(this.#writes) : this.#writes.pass());
    if (this.#latestWrites.push(Date.now()) > BUSY_WRITES) this.#latestWrites.shift();
    await this.#refuseWhileClosed();
  }

  async closeFor(seconds: number): Promise<void> {
    this.#closedUntil = Math.max(this.#closedUntil, Date.now() + seconds * 1000);
    await this.#fleet?.pace.hold(`${this.#fleet.key}/closed`, seconds * 1000).catch(() => {});
  }

  observe(headers: ReplyHeaders): void {
    const isCore = (headers['x-ratelimit-resource'] ?? 'core') === 'core';
    if (!isCore || headers['x-ratelimit-remaining'] === undefined) return;
    this.quota = { limit: Number(headers['x-ratelimit-limit']), remaining: Number(headers['x-ratelimit-remaining']) };
  }

  async #refuseWhileClosed(): Promise<void> {
    const heldMs = (await this.#fleet?.pace.readHold(`${this.#fleet.key}/closed`).catch(() => 0)) ?? 0;
    const seconds = Math.ceil(Math.max(heldMs, this.#closedUntil - Date.now()) / 1000);
    if (seconds <= 0) return;
    throw new TransientError(`GitHub's rate limit holds for another ${seconds} s.`, { retryAfterSeconds: seconds });
  }
}
