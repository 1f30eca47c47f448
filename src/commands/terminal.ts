import { createInterface, type Interface } from 'node:readline';
import { spellCommands } from '../render/terminal-commands.ts';
import { printable } from '../render/terminal-table.ts';
import { readInvocation } from '../settings/invocation.ts';

/** Long enough for an answer that is piped in to arrive. */
const PIPE_PATIENCE_MS = 3000;

export const YES = /^y(es)?$/i;

export const EXIT = { done: 0, failed: 1, badInput: 2, waiting: 3, interrupted: 130 } as const;

/** One of Swell's own sentences, with each `swell …` in it spelled so that it works where this command was given. */
export function typed(text: string, { avoidsServer = false } = {}): string {
  return text.includes('swell ') ? spellCommands(text, { ...readInvocation(), avoidsServer }) : text;
}

/** Results go to standard output. With `--json` that holds one value, and all else goes to standard error. */
export class Terminal {
  readonly json: boolean;
  readonly #unattended: boolean;
  #hasLiveLine = false;
  #reader: { lines: AsyncIterator<string>; input: Interface } | null = null;

  constructor(json: boolean, { unattended = false } = {}) {
    this.json = json;
    this.#unattended = unattended && !process.stdin.isTTY;
  }

  /** Whether a person sits at it, so that a question that nobody expects will be seen. */
  get isAttended(): boolean {
    return Boolean(process.stdin.isTTY && process.stderr.isTTY);
  }

  /** Draws a last line, which the next output replaces. It gives false in a log, where nothing can be redrawn. */
  showLive(text: string): boolean {
    const { stderr } = process;
    if (!stderr.isTTY) return false;
    // A line that wraps could not be taken back, and a character outside Latin may be two columns wide.
    const line = [...printable(text).replace(/\s+/g, ' ')];
    const room = (stderr.columns || 80) - 1 - line.filter((character) => character > '\u02ff').length;
    if (this.#hasLiveLine || text) stderr.write(`\r\u001b[K${line.slice(0, Math.max(0, room)).join('')}`);
    this.#hasLiveLine = text !== '';
    return true;
  }

  say(text: string): void {
    this.showLive('');
    (this.json ? process.stderr : process.stdout).write(`${printable(text)}\n`);
  }

  warn(text: string): void {
    this.showLive('');
    process.stderr.write(`${printable(text)}\n`);
  }

  result(value: unknown, text: string): void {
    if (this.json) process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
    else this.say(text);
  }

  /** A file that is piped away must read back as it was written. */
  file(text: string): void {
    process.stdout.write(process.stdout.isTTY ? printable(text) : text);
  }

  /** Null when nobody is there to answer: standard input has ended, or is a silent pipe in an unattended run. */
  async ask(question: string): Promise<string | null> {
    if (!this.#reader) {
      const input = createInterface({ input: process.stdin, terminal: false });
      this.#reader = { input, lines: input[Symbol.asyncIterator]() };
    }
    process.stderr.write(`${printable(question)} `);
    // Closing the reader ends the wait for its next line.
    const timer = this.#unattended ? setTimeout(() => this.close(), PIPE_PATIENCE_MS) : undefined;
    const { value, done } = await this.#reader.lines.next();
    clearTimeout(timer);
    if (done || !process.stdin.isTTY) process.stderr.write('\n');
    return done ? null : value.trim();
  }

  async agrees(question: string): Promise<boolean> {
    return YES.test((await this.ask(`${question} [y/N]`)) ?? '');
  }

  close(): void {
    this.showLive('');
    this.#reader?.input.close();
  }
}

/** A summary as `--help` shows it. */
export function uncapitalised(text: string): string {
  return text.charAt(0).toLowerCase() + text.slice(1);
}
