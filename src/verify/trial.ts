import { type Bench, memoKey } from './bench.ts';
import { type CommandRun, runInWorkspace } from './command.ts';
import { type ReadyWorkspace, readyWorkspace } from './setup.ts';

export interface Verdict extends CommandRun {
  /** It passed only on a second try. The output is then that of the first. */
  flaky: boolean;
}

/** Commands on one commit, one at a time. The workspace opens on first need, and each command runs once. */
export class Trial {
  readonly refusedHosts = new Set<string>();
  readonly #bench: Bench;
  readonly #commits: { commit: string; base: string };
  readonly #verdicts = new Map<string, Verdict>();
  #ready: ReadyWorkspace | null = null;

  constructor(bench: Bench, commits: { commit: string; base: string }) {
    this.#bench = bench;
    this.#commits = commits;
  }

  async ready(): Promise<ReadyWorkspace> {
    this.#ready ??= await readyWorkspace(this.#bench, this.#commits);
    for (const host of this.#ready.refusedHosts) this.refusedHosts.add(host);
    return this.#ready;
  }

  async run(command: string): Promise<Verdict> {
    const known = this.#verdicts.get(command);
    if (known) return known;
    const { workspace } = await this.ready();
    const first = await runInWorkspace(this.#bench, workspace, command);
    // Waiting out the deadline a second time would tell little.
    const last = first.passed || first.timedOut ? first : await runInWorkspace(this.#bench, workspace, command);
    const flaky = last.passed && !first.passed;
    const verdict = { ...last, flaky, output: flaky ? first.output : last.output };
    for (const host of [...first.refusedHosts, ...last.refusedHosts]) this.refusedHosts.add(host);
    this.#verdicts.set(command, verdict);
    return verdict;
  }

  /** Like `run`, but remembered by tree and command. */
  async passes(command: string): Promise<boolean> {
    const { memo, mirror } = this.#bench;
    const key = memoKey(this.#bench, 'outcome', [await mirror.treeOf(this.#commits.commit), command]);
    const remembered = await memo.get(key);
    if (remembered !== null) return remembered === 'passed';
    const { passed, timedOut, refusedHosts } = await this.run(command);
    // A failure that may be the machine's would otherwise excuse this check for as long as the base stands.
    const circumstantial = timedOut || refusedHosts.length > 0 || (await this.ready()).setupGap !== null;
    if (passed || !circumstantial) await memo.set(key, passed ? 'passed' : 'failed');
    return passed;
  }

  async close(): Promise<void> {
    await this.#ready?.workspace.dispose();
    this.#ready = null;
  }
}
