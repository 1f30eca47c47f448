import { createInterface, type Interface } from 'node:readline';
import { stripVTControlCharacters } from 'node:util';

export const EXIT = { done: 0, failed: 1, badInput: 2, waiting: 3, interrupted: 130 } as const;

/** Text from a user or a model must not move the cursor or retitle the window. */
export function printable(text: string): string {
  return stripVTControlCharacters(text).replace(/[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu, '');
}

/** Results go to standard output. With `--json` that holds one value, and all else goes to standard error. */
export class Terminal {
  readonly json: boolean;
  #reader: { lines: AsyncIterator<string>; input: Interface } | null = null;

  constructor(json: boolean) {
    this.json = json;
  }

  say(text: string): void {
    (this.json ? process.stderr : process.stdout).write(`${printable(text)}\n`);
  }

  warn(text: string): void {
    process.stderr.write(`${printable(text)}\n`);
  }

  result(value: unknown, text: string): void {
    if (this.json) process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
    else this.say(text);
  }

  /** Null when standard input has ended, so that nobody is there to answer. */
  async ask(question: string): Promise<string | null> {
    if (!this.#reader) {
      const input = createInterface({ input: process.stdin, terminal: false });
      this.#reader = { input, lines: input[Symbol.asyncIterator]() };
    }
    process.stderr.write(`${printable(question)} `);
    const { value, done } = await this.#reader.lines.next();
    if (done || !process.stdin.isTTY) process.stderr.write('\n');
    return done ? null : value.trim();
  }

  close(): void {
    this.#reader?.input.close();
  }
}
