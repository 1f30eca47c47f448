import { z } from 'zod';
import { Failure } from '../../schemas/evidence.ts';
import { saveBuildCache } from '../environment/build-cache.ts';
import { type CheckContext, cacheKey, digest } from '../environment/check-context.ts';
import { CheckRunner, type Command } from './check-runner.ts';
import { CommandResult, mergeResults } from './command-result.ts';

const StoredRun = z.object({
  setup: z.object({ failure: Failure.nullable(), seconds: z.number(), refusedHosts: z.array(z.string()) }),
  notes: z.array(z.string()),
  results: z.record(z.string(), CommandResult),
});

/** What is known of the commands on one tree. */
export type Run = z.infer<typeof StoredRun>;

function commandKey({ command, cwd, report }: Command): string {
  return digest([command, cwd, report]);
}

export function resultOf(run: Run, command: Command): CommandResult {
  const result = run.results[commandKey(command)];
  if (!result) throw new Error(`${command.command} was not part of this run`);
  return result;
}

export function runRemarks(run: Run, checks: (Command & { name: string })[]): string[] {
  const edits = checks.flatMap((check) => {
    const paths = resultOf(run, check).edited.map((path) => `\`${path}\``);
    const said = `The check \`${check.name}\` edits tracked files: ${paths.join(', ')}. Swell undid that after it ran.`;
    return paths.length > 0 ? [said] : [];
  });
  return [...run.notes, ...edits];
}

interface Options {
  base: string;
  /** Forget what was known of each tree before. */
  afresh?: boolean;
  /** No agent wrote the base, so what its checks build may serve later runs. */
  trusted?: boolean;
}

/** Runs of commands in fresh checkouts, remembered by tree, command and environment. One instance serves one job. */
export class RememberedRuns {
  readonly #context: CheckContext;
  readonly #options: Options;
  /** With what could not run, which lasts no longer than the job. */
  readonly #seen = new Map<string, Run>();

  constructor(context: CheckContext, options: Options) {
    this.#context = context;
    this.#options = options;
  }

  async known(commit: string, commands: Command[]): Promise<Run | null> {
    const run = await this.#load(await this.#key(commit));
    return run && commands.every((command) => commandKey(command) in run.results) ? run : null;
  }

  get(commit: string, commands: Command[]): Promise<Run> {
    return this.#ensure(commit, commands, () => false);
  }

  /** Runs these once more, in a clean state. What cannot run is left alone: to wait for it again would tell little. */
  again(commit: string, commands: Command[], repeated: Command[]): Promise<Run> {
    const keys = new Set(repeated.map(commandKey));
    return this.#ensure(commit, commands, (key, { cannotRun }) => keys.has(key) && !cannotRun);
  }

  async #ensure(
    commit: string,
    commands: Command[],
    isDue: (key: string, known: CommandResult) => boolean,
  ): Promise<Run> {
    const key = await this.#key(commit);
    const unique = [...new Map(commands.map((command) => [commandKey(command), command]))];
    const work = async (): Promise<Run> => {
      const known = await this.#load(key);
      const last = unique.findLastIndex(([id]) => !known?.results[id] || isDue(id, known.results[id]));
      if (known && last < 0) return known;
      // A command may need what those before it build, so they run too.
      const run = await this.#execute(commit, unique.slice(0, last + 1), known);
      this.#seen.set(key, run);
      if (!run.setup.failure) await this.#context.cache.set(key, JSON.stringify(lasting(run)));
      return run;
    };
    return this.#context.mirror.inTurn(key, work, this.#context.signal);
  }

  async #execute(commit: string, commands: [string, Command][], known: Run | null): Promise<Run> {
    const { base, trusted } = this.#options;
    const runner = new CheckRunner(this.#context, { commit, base });
    try {
      const started = performance.now();
      const ready = await runner.ready();
      const seconds = (performance.now() - started) / 1000;
      const results = { ...known?.results };
      const checks = new Set(this.#context.policy.commands.checks.map(commandKey));
      for (const [id, command] of commands) {
        const earlier = results[id];
        if (earlier?.cannotRun) continue;
        const result = await runner.run(command, { keepEdits: id === commands.at(-1)?.[0] && !checks.has(id) });
        results[id] = earlier ? (result.cannotRun ? earlier : mergeResults(earlier, result)) : result;
      }
      // A criterion is a model's command, and must not write what later runs start from.
      const onlyChecks = commands.length > 0 && commands.every(([id]) => checks.has(id));
      if (trusted && commit === base && !known && onlyChecks && !ready.setupFailure) {
        await saveBuildCache(this.#context, ready);
      }
      return {
        setup: {
          failure: ready.setupFailure,
          seconds: known?.setup.seconds ?? seconds,
          refusedHosts: ready.refusedHosts,
        },
        notes: [...new Set([...ready.workspace.notes, ...ready.notes])],
        results,
      };
    } finally {
      await runner.close();
    }
  }

  async #key(commit: string): Promise<string> {
    return cacheKey(this.#context, 'run', await this.#context.mirror.readTreeId(commit));
  }

  async #load(key: string): Promise<Run | null> {
    const seen = this.#seen.get(key);
    if (seen || this.#options.afresh) return seen ?? null;
    return StoredRun.safeParse(JSON.parse((await this.#context.cache.get(key)) ?? 'null')).data ?? null;
  }
}

/** Without what could not run, and without later failures, which may follow from that. */
function lasting(run: Run): Run {
  const entries = Object.entries(run.results);
  const first = entries.findIndex(([, { cannotRun }]) => cannotRun);
  const kept = entries.filter(([, { passed }], index) => first < 0 || index < first || passed);
  return { ...run, results: Object.fromEntries(kept) };
}
