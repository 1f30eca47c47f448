/** Runs work of the same key one after another. */
export class Turns {
  readonly #last = new Map<string, Promise<unknown>>();

  /** The signal ends only the wait for the turn; `work` has to watch it too. */
  async take<T>(key: string, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const previous = this.#last.get(key) ?? Promise.resolve();
    const result = waitFor(previous, signal).then(work);
    const done = Promise.allSettled([previous, result]).then(() => {
      if (this.#last.get(key) === done) this.#last.delete(key);
    });
    this.#last.set(key, done);
    return result;
  }
}

function waitFor(previous: Promise<unknown>, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => reject(signal?.reason);
    signal?.addEventListener('abort', abort, { once: true });
    void previous.then(() => {
      signal?.removeEventListener('abort', abort);
      resolve();
    });
  });
}
