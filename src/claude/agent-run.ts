import { randomUUID } from 'node:crypto';
import { messageOf } from '../../schemas/errors.ts';
import type { Conversation } from '../../schemas/execution.ts';
import { HostLostError } from '../host/host.ts';
import type { Setup } from './command-line.ts';
import { ABORTED, lost, OVER_BUDGET } from './failures.ts';
import { type Folders, foldersOf } from './home.ts';
import type { AgentFailure, AgentResult, ConversationRequest, Ending, Usage } from './request.ts';
import { type Cli, startCli, supervise } from './supervise.ts';
import { Tally } from './tally.ts';
import type { WaitingCli } from './waiting-cli.ts';

/** Some messages in one conversation, under one deadline and one budget. */
export class Run {
  readonly folders: Folders;
  readonly #request: ConversationRequest;
  readonly #waiting: WaitingCli | undefined;
  readonly #id: string;
  readonly #deadline: number;
  #usage: Usage = { costUsd: 0, inputTokens: 0, outputTokens: 0 };
  readonly #refusedHosts = new Set<string>();
  #conversation: Conversation | null;

  constructor(request: ConversationRequest, waiting?: WaitingCli) {
    this.#waiting = waiting;
    this.#request = request;
    this.#conversation = request.conversation;
    this.#id = request.conversation?.id ?? waiting?.conversationId ?? randomUUID();
    this.#deadline = performance.now() + request.deadlineMs;
    this.folders = foldersOf(request.host, this.#id);
  }

  get hasBegun(): boolean {
    return this.#conversation !== null;
  }

  /** Opens the conversation for `work`, and accounts for what was spent however that ends. */
  async conduct<T>(work: () => Promise<Ending<T>>): Promise<AgentResult<T>> {
    let ending: Ending<T>;
    try {
      ending = this.#obstacle() ?? (await this.#open()) ?? (await work());
    } catch (error) {
      if (error instanceof HostLostError) throw error;
      ending = { outcome: 'failed', reason: `The agent could not be run: ${messageOf(error)}` };
    }
    const conversation = ending.outcome === 'lost' ? null : this.#conversation;
    return { ...this.#usage, conversation, refusedHosts: [...this.#refusedHosts], ...ending };
  }

  /** It is stopped `spareMs` before the deadline, which leaves that time for a further message. */
  async send(setup: Setup, content: string | { command: string }, spareMs = 0): Promise<Tally | AgentFailure> {
    const obstacle = this.#obstacle();
    if (obstacle) return obstacle;
    const request = this.#request;
    const literal = typeof content === 'string';
    // `client_composed` keeps text as text: else `@path` would attach that file, and a leading slash run a command.
    const message = {
      type: 'user',
      client_composed: literal,
      message: { role: 'user', content: literal ? content : content.command },
    };
    const tally = new Tally();
    const cli = this.#waiting?.take() ?? (await this.#start(setup));
    try {
      const onLine = (): void => {
        request.onUsage?.(this.#usageWith(tally));
        if (tally.started) request.onConversation?.(this.#conversationWith(tally));
      };
      const deadline = this.#deadline - spareMs;
      const { failure, refusedHosts } = await supervise(request, cli, { message, deadline, tally, onLine });
      for (const host of refusedHosts) this.#refusedHosts.add(host);
      return failure ?? tally;
    } finally {
      cli.pass.revoke();
      this.#account(tally);
    }
  }

  async #start(setup: Setup): Promise<Cli> {
    const request = this.#request;
    return startCli(request, {
      ...setup,
      id: this.#id,
      runId: randomUUID(),
      resume: this.#conversation !== null,
      folders: this.folders,
      pass: await request.proxy.admit(request.host),
      budgetUsd: request.maxBudgetUsd - this.#usage.costUsd,
    });
  }

  #obstacle(): AgentFailure | null {
    if (this.#request.signal.aborted) return ABORTED;
    return this.#usage.costUsd < this.#request.maxBudgetUsd ? null : OVER_BUDGET;
  }

  async #open(): Promise<AgentFailure | null> {
    const { host, conversation } = this.#request;
    if (conversation) {
      return conversation.host === host.name && (await host.exists(this.folders.home)) ? null : lost(host.name);
    }
    await host.makeFolder(this.folders.home);
    await host.makeFolder(this.folders.given);
    return null;
  }

  #usageWith(tally: Tally): Usage {
    const { costUsd, inputTokens, outputTokens } = tally.usage(this.#conversation?.costUsd ?? 0);
    return {
      costUsd: this.#usage.costUsd + costUsd,
      inputTokens: this.#usage.inputTokens + inputTokens,
      outputTokens: this.#usage.outputTokens + outputTokens,
    };
  }

  #account(tally: Tally): void {
    this.#usage = this.#usageWith(tally);
    if (tally.started) this.#conversation = this.#conversationWith(tally);
  }

  #conversationWith(tally: Tally): Conversation {
    const before = this.#conversation;
    return {
      id: this.#id,
      host: this.#request.host.name,
      costUsd: tally.result?.total_cost_usd ?? before?.costUsd ?? 0,
      contextTokens: tally.contextTokens ?? before?.contextTokens ?? 0,
      heardAt: this.#request.heardAt,
    };
  }
}
