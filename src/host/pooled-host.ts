import type { Logger } from 'pino';
import { InputError, messageOf } from '../../schemas/errors.ts';
import type { OpenHost } from './host.ts';

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 30_000;

interface PooledHostOptions {
  name: string;
  slots: number;
  log: Logger;
  open(signal: AbortSignal): Promise<OpenHost>;
  /** Called when the host turns healthy or unhealthy. */
  onChange(): void;
}

/** One host of the pool: its slots, its health, and the attempts to get it back after a loss. */
export class PooledHost {
  readonly name: string;
  readonly slots: number;
  busy = 0;
  busySpares = 0;
  readonly #options: PooledHostOptions;
  readonly #closing = new AbortController();
  #host: OpenHost | null = null;
  #problem: Error | null = null;
  #retryMs = FIRST_RETRY_MS;
  #retry: NodeJS.Timeout | undefined;
  #checking: Promise<void> = Promise.resolve();

  constructor(options: PooledHostOptions) {
    this.name = options.name;
    this.slots = options.slots;
    this.#options = options;
  }

  /** Null while it is unhealthy. */
  get host(): OpenHost | null {
    return this.#problem ? null : this.#host;
  }

  get problem(): Error | null {
    return this.#problem;
  }

  get free(): number {
    return this.host ? this.slots - this.busy : 0;
  }

  /** Whether a person has to act before it can work. */
  get misconfigured(): boolean {
    return this.#problem instanceof InputError;
  }

  check(): Promise<void> {
    this.#checking = this.#checking.then(() => this.#probe()).catch((error: unknown) => this.markLost(error));
    return this.#checking;
  }

  markLost(cause: unknown): void {
    if (this.#closing.signal.aborted) return;
    const message = messageOf(cause);
    if (this.#problem?.message !== message) this.#options.log.warn({ host: this.name }, message);
    this.#problem = cause instanceof Error ? cause : new Error(message);
    this.#retry ??= setTimeout(() => {
      this.#retry = undefined;
      this.#retryMs = Math.min(2 * this.#retryMs, LONGEST_RETRY_MS);
      void this.check();
    }, this.#retryMs);
    this.#options.onChange();
  }

  async close(): Promise<void> {
    this.#closing.abort();
    clearTimeout(this.#retry);
    const host = this.#host;
    await Promise.all([host?.close(), this.#checking]);
    if (this.#host !== host) await this.#host?.close();
    this.#host = null;
  }

  async #probe(): Promise<void> {
    if (this.#closing.signal.aborted) return;
    if (this.#host) await this.#host.makeFolder(this.#host.root);
    else {
      this.#host = await this.#options.open(this.#closing.signal);
      void this.#host.lost.then((reason) => {
        this.#host = null;
        this.markLost(reason);
      });
    }
    if (this.#problem) this.#options.log.info({ host: this.name }, `${this.name} is back.`);
    this.#problem = null;
    this.#retryMs = FIRST_RETRY_MS;
    this.#options.onChange();
  }
}
