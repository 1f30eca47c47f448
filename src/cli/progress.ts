import type { Issue } from '../../schemas/issue.ts';
import type { Terminal } from '../commands/terminal.ts';
import { doingText, progressLines, stamp } from '../render/terminal-progress.ts';

const REDRAW_MS = 1000;
/** A log gets a line after this long without one, so that slow work can be told from work that is stuck. */
const SILENCE_MS = 30_000;

/** Says what changes, each line with the time and the cost so far. A terminal also has a last line that is redrawn. */
export class ProgressDisplay {
  readonly #terminal: Pick<Terminal, 'say' | 'showLive'>;
  readonly #started = Date.now();
  readonly #seen = new Map<string, Issue>();
  #costUsd = 0;
  #saidAt = Date.now();
  #timer: NodeJS.Timeout | undefined;

  constructor(terminal: Pick<Terminal, 'say' | 'showLive'>) {
    this.#terminal = terminal;
  }

  get elapsedMs(): number {
    return Date.now() - this.#started;
  }

  update(issues: Issue[], costUsd: number): void {
    this.#costUsd = costUsd;
    for (const issue of issues) {
      for (const line of progressLines(this.#seen.get(issue.id) ?? null, issue)) {
        this.#say(issues.length > 1 && !line.startsWith(issue.id) ? `${issue.id}${line}` : line);
      }
      this.#seen.set(issue.id, issue);
    }
    this.#timer ??= setInterval(() => this.#tick(), REDRAW_MS).unref();
  }

  /** Call it before a question, and at the end. The next update starts it again. */
  pause(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#terminal.showLive('');
  }

  #say(line: string): void {
    this.#saidAt = Date.now();
    this.#terminal.say(`${stamp(this.elapsedMs, this.#costUsd)} ${line}`);
  }

  #tick(): void {
    const busy = [...this.#seen.values()].filter(({ active, state }) => active.length > 0 || state === 'waiting');
    if (busy.length === 0) return;
    const doing = busy.map(doingText).join(' | ');
    const isDrawn = this.#terminal.showLive(`${stamp(this.elapsedMs, this.#costUsd)} ${doing}`);
    if (!isDrawn && Date.now() - this.#saidAt >= SILENCE_MS) this.#say(doing);
  }
}
