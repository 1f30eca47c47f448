import { type CheckContext, cacheKey } from '../environment/check-context.ts';
import { type CommandRun, runInWorkspace } from '../environment/run-in-workspace.ts';
import { type ReadyWorkspace, readyWorkspace } from '../environment/setup.ts';

export interface Verdict extends CommandRun {
  /** It passed only on a second try. The output is then that of the first. */
  flaky: boolean;
}

/** Commands on one commit, one at a time. The workspace opens on first need, and each command runs once. */
export class CheckRunner {
  readonly refusedHosts = new Set<string>();
  readonly #context: CheckContext;
  readonly #commits: { commit: string; base: string };
  readonly #verdicts = new Map<string, Verdict>();
  #ready: ReadyWorkspace | null = null;

  constructor(context: CheckContext, commits: { commit: string; base: string }) {
    this.#context = context;
    this.#commits = commits;
  }

  async ready(): Promise<ReadyWorkspace> {
    this.#ready ??= await readyWorkspace(this.#context, this.#commits);
    for (const host of this.#ready.refusedHosts) this.refusedHosts.add(host);
    return this.#ready;
  }

  async run(command: string): Promise<Verdict> {
    const known = this.#verdicts.get(command);
    if (known) return known;
    const { workspace } = await this.ready();
    const first = await runInWorkspace(this.#context, workspace, command);
    // Waiting out the deadline a second time would tell little.
    const last = first.passed || first.timedOut ? first : await runInWorkspace(this.#context, workspace, command);
    const flaky = last.passed && !first.passed;
    const verdict = { ...last, flaky, output: flaky ? first.output : last.output };
    for (const host of [...first.refusedHosts, ...last.refusedHosts]) this.refusedHosts.add(host);
    this.#verdicts.set(command, verdict);
    return verdict;
  }

  /** Like `run`, but remembered by tree and command. */
  async passes(command: string): Promise<boolean> {
    const { cache, mirror } = this.#context;
    const key = cacheKey(this.#context, 'outcome', [await mirror.treeOf(this.#commits.commit), command]);
    const remembered = await cache.get(key);
    if (remembered !== null) return remembered === 'passed';
    const { passed, timedOut, refusedHosts } = await this.run(command);
    // A failure that may be the machine's would otherwise excuse this check for as long as the base stands.
    const circumstantial = timedOut || refusedHosts.length > 0 || (await this.ready()).setupFailure !== null;
    if (passed || !circumstantial) await cache.set(key, passed ? 'passed' : 'failed');
    return passed;
  }

  async close(): Promise<void> {
    await this.#ready?.workspace.dispose();
    this.#ready = null;
  }
}
