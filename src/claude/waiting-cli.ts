import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { commandFor, type Invocation, jsonSchemaOf } from './command-line.ts';
import { foldersOf, handOver } from './home.ts';
import type { AgentRequest, CliSetting } from './request.ts';
import { type Cli, startCli } from './supervise.ts';

type Expected = CliSetting & Pick<AgentRequest<unknown>, 'access' | 'schema'> & { system: string };

/**
 * Claude Code, started ahead of a new conversation, since starting takes most of a short run. It cannot reach the
 * model until it is taken.
 */
export class WaitingCli {
  readonly conversationId: string;
  readonly #expected: Expected;
  readonly #invocation: Invocation;
  #cli: Cli | null;

  static async start(expected: Expected): Promise<WaitingCli> {
    const { host, proxy, access, schema, system, maxBudgetUsd: budgetUsd } = expected;
    const id = randomUUID();
    const folders = foldersOf(host, id);
    await host.makeFolder(folders.home);
    const [systemFile = null] = await handOver(host, folders, [{ name: 'system.md', data: system }]);
    const pass = await proxy.admit(host, { held: true });
    const setup = { access, systemFile, jsonSchema: jsonSchemaOf(schema) };
    const invocation = { ...setup, id, runId: randomUUID(), resume: false, folders, pass, budgetUsd };
    return new WaitingCli(expected, invocation, await startCli(expected, invocation));
  }

  private constructor(expected: Expected, invocation: Invocation, cli: Cli) {
    this.conversationId = invocation.id;
    this.#expected = expected;
    this.#invocation = invocation;
    this.#cli = cli;
    // Its home stays, since a run that found it fitting goes on there with a new process.
    const forget = (): void => {
      this.#cli = null;
    };
    cli.child.ended.then(forget, forget);
  }

  /** Whether the request would start just this process. A smaller budget will do: a run that spends it asks again. */
  fits(request: AgentRequest<unknown>): boolean {
    const [expected, invocation] = [this.#expected, this.#invocation];
    const wanted = { ...invocation, access: request.access, jsonSchema: jsonSchemaOf(request.schema) };
    return (
      this.#cli !== null &&
      request.conversation === null &&
      request.host === expected.host &&
      request.prompt.system === expected.system &&
      request.maxBudgetUsd >= expected.maxBudgetUsd &&
      isDeepStrictEqual(commandFor(request, wanted), commandFor(expected, invocation))
    );
  }

  /** Hands the process over, once. */
  take(): Cli | null {
    const cli = this.#cli;
    this.#cli = null;
    cli?.pass.release();
    return cli;
  }

  /** Ends it unless it was taken. Never throws: housekeeping removes what is left. */
  async close(): Promise<void> {
    const cli = this.#cli;
    this.#cli = null;
    if (!cli) return;
    await cli.child.stop().catch(() => {});
    for (const stream of [cli.input, cli.child.stdout, cli.child.stderr]) stream.destroy();
    await this.#expected.host.remove(posix.dirname(this.#invocation.folders.home)).catch(() => {});
  }
}
