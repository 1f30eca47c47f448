/** Keeps the most recently used answers that never change. Callers must not modify them. */
export class AnswerCache {
  readonly #answers = new Map<string, Promise<unknown>>();
  readonly #capacity: number;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get<T>(key: string, compute: () => Promise<T>): Promise<T> {
    const answer = (this.#answers.get(key) as Promise<T> | undefined) ?? this.#start(key, compute);
    this.#answers.delete(key);
    this.#answers.set(key, answer);
    const [oldest] = this.#answers.keys();
    if (this.#answers.size > this.#capacity && oldest !== undefined) this.#answers.delete(oldest);
    return answer;
  }

  clear(): void {
    this.#answers.clear();
  }

  #start<T>(key: string, compute: () => Promise<T>): Promise<T> {
    const answer = compute();
    answer.catch(() => this.#answers.delete(key));
    return answer;
  }
}
