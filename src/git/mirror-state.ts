import { createHash } from 'node:crypto';
import { Mutex } from 'async-mutex';
import { LRUCache } from 'lru-cache';

/** What the mirrors of one process share: their locks, and the answers that never change. */
export class MirrorState {
  readonly #locks = new Map<string, Mutex>();
  /** Listings and contents grow with the repository, so only a few are kept. */
  readonly caches = {
    answers: new LRUCache<string, Promise<unknown>>({ max: 2000 }),
    listings: new LRUCache<string, Promise<unknown>>({ max: 12 }),
    contents: new LRUCache<string, Promise<unknown>>({ max: 40 }),
  };

  /** Callers must not modify an answer. One that failed is not kept. */
  remember<T>(kind: keyof MirrorState['caches'], question: (string | Buffer)[], compute: () => Promise<T>): Promise<T> {
    const cache = this.caches[kind];
    const hash = createHash('sha256');
    for (const part of question) hash.update('\0').update(part);
    const key = hash.digest('base64');
    const known = cache.get(key) as Promise<T> | undefined;
    if (known) return known;
    const answer = compute();
    cache.set(key, answer);
    answer.catch(() => cache.delete(key));
    return answer;
  }

  /** The signal ends only the wait for the lock; `work` has to watch it too. */
  exclusively<T>(key: string, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const lock = this.#locks.get(key) ?? new Mutex();
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const abort = (): void => reject(signal?.reason);
      signal?.addEventListener('abort', abort, { once: true });
      this.#locks.set(key, lock);
      void lock
        .runExclusive(() => {
          signal?.removeEventListener('abort', abort);
          signal?.throwIfAborted();
          return work();
        })
        .then(resolve, reject)
        .finally(() => !lock.isLocked() && this.#locks.get(key) === lock && this.#locks.delete(key));
    });
  }
}
