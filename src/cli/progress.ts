import type { Issue } from '../../schemas/issue.ts';
import type { Terminal } from '../commands/terminal.ts';
import { doingText, progressLines, stamp } from '../render/terminal-progress.ts';

const REDRAW_MS = 1000;
/** A log gets a line after this long without one, so that slow work can be told from work that is stuck. */
const SILENCE_MS = 30_000;

type Output = Pick<Terminal, 'say' | 'warn' | 'showLive'>;

/** Says what changes, each line with the time and the cost so far. A terminal also has a last line that is redrawn. */
export class ProgressDisplay {
  readonly #terminal: Output;
  readonly #started = Date.now();
  readonly #seen = new Map<string, Issue>();
  costUsd: number | null = null;
  /** Work that is not an issue's steps. */
  #announced = '';
  #saidAt = Date.now();
  #timer: NodeJS.Timeout | undefined;

  constructor(terminal: Output) {
    this.#terminal = terminal;
  }

  get elapsedMs(): number {
    return Date.now() - this.#started;
  }

  update(issues: Issue[], costUsd: number): void {
    this.costUsd = costUsd;
    for (const issue of issues) {
      for (const line of progressLines(this.#seen.get(issue.id) ?? null, issue)) {
        this.#say(issues.length > 1 && !line.startsWith(issue.id) ? `${issue.id}${line}` : line);
      }
      this.#seen.set(issue.id, issue);
    }
    this.#timer ??= setInterval(() => this.#tick(), REDRAW_MS).unref();
  }

  /** Its lines go to standard error, since the command's result follows on standard output. */
  announce(doing: string): void {
    this.#announced = doing;
    this.#say(doing);
    this.#timer ??= setInterval(() => this.#tick(), REDRAW_MS).unref();
  }

  /** Call it before a question, and at the end. The next update starts it again. */
  pause(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#announced = '';
    this.#terminal.showLive('');
  }

  #say(line: string): void {
    this.#saidAt = Date.now();
    this.#terminal[this.#announced ? 'warn' : 'say'](`${stamp(this.elapsedMs, this.costUsd)} ${line}`);
  }

  #tick(): void {
    const busy = [...this.#seen.values()].filter(({ active, state }) => active.length > 0 || state === 'waiting');
    const doing = this.#announced || busy.map(doingText).join(' | ');
    if (!doing) return;
    const isDrawn = this.#terminal.showLive(`${stamp(this.elapsedMs, this.costUsd)} ${doing}`);
    if (!isDrawn && Date.now() - this.#saidAt >= SILENCE_MS) this.#say(doing);
  }
}
