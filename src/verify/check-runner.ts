import type { Check } from '../../schemas/config.ts';
import type { CheckContext } from '../environment/check-context.ts';
import { excerpt } from '../environment/run-in-workspace.ts';
import { type ReadyWorkspace, readyWorkspace } from '../environment/setup.ts';
import { findAnnotations } from './annotations.ts';
import { setupFailed, whyCannotRun } from './cannot-run.ts';
import type { CommandResult } from './command-result.ts';
import { runWithResults } from './results/run-with-results.ts';

const LISTED_EDITS = 10;

export type Command = Pick<Check, 'command' | 'cwd' | 'report'>;

export function plainCommand(command: string): Command {
  return { command, cwd: '', report: null };
}

/** Commands in one fresh checkout, one at a time. Each sees what the earlier ones built, and none of their edits. */
export class CheckRunner {
  readonly #context: CheckContext;
  readonly #commits: { commit: string; base: string };
  #ready: ReadyWorkspace | null = null;

  constructor(context: CheckContext, commits: { commit: string; base: string }) {
    this.#context = context;
    this.#commits = commits;
  }

  async ready(): Promise<ReadyWorkspace> {
    this.#ready ??= await readyWorkspace(this.#context, this.#commits);
    return this.#ready;
  }

  /** With `keepEdits` nobody asks what it edited, and nothing more may be run. */
  async run(command: Command | string, { keepEdits = false } = {}): Promise<CommandResult> {
    const { workspace, setupFailure } = await this.ready();
    const once = { flaky: false, times: 1, unsteady: [] };
    if (setupFailure) {
      const nothing = { log: '', seconds: 0, annotations: [], refusedHosts: [], report: null, coverage: null };
      const cannotRun = setupFailed(setupFailure.actual);
      return { ...once, ...nothing, passed: false, ending: cannotRun.detail, edited: [], cannotRun };
    }
    const run = await runWithResults(
      this.#context,
      workspace,
      typeof command === 'string' ? plainCommand(command) : command,
    );
    const { passed, ending, seconds, refusedHosts, report, coverage, output } = run;
    const files = passed ? [] : await this.#context.mirror.listFiles(this.#commits.commit);
    const paths = files.map(({ path }) => path);
    return {
      ...{ ...once, passed, ending, seconds, refusedHosts, report, coverage },
      log: excerpt(output),
      annotations: passed ? [] : findAnnotations(output, paths),
      edited: keepEdits ? [] : (await workspace.undoEdits()).slice(0, LISTED_EDITS),
      cannotRun: await whyCannotRun(workspace.host, run, report),
    };
  }

  async close(): Promise<void> {
    const workspace = this.#ready?.workspace;
    this.#ready = null;
    if (workspace && this.#context.inBackground) this.#context.inBackground(() => workspace.dispose());
    else await workspace?.dispose();
  }
}
