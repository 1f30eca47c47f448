import { setImmediate as nextTurn } from 'node:timers/promises';

/** Hands items that arrive together, or while an earlier batch is at work, to `work` as one batch. */
export class Batcher<Item, Result> {
  readonly #work: (items: Item[]) => Promise<Result>;
  #open: { items: Item[]; result: Promise<Result> } | null = null;
  #previous: Promise<unknown> = Promise.resolve();

  constructor(work: (items: Item[]) => Promise<Result>) {
    this.#work = work;
  }

  /** Settles as the item's batch does. */
  add(item: Item): Promise<Result> {
    if (!this.#open) {
      const items: Item[] = [];
      const result = this.#previous.then(async () => {
        await nextTurn();
        this.#open = null;
        return this.#work(items);
      });
      this.#open = { items, result };
      this.#previous = result.catch(() => {});
    }
    this.#open.items.push(item);
    return this.#open.result;
  }
}
