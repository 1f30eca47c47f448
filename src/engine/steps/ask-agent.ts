import type { z } from 'zod';
import type { Conversation } from '../../../schemas/execution.ts';
import { continuePrompt } from '../../claude/prompts/continue.ts';
import type { Prompt } from '../../claude/prompts/prompt.ts';
import { runAgent } from '../../claude/run-agent.ts';
import { openWorkspace, type Workspace } from '../../git/workspace.ts';
import type { Host } from '../../host/host.ts';
import { meteredRun, type RunSetting } from './metered-run.ts';
import { type HostContext, SuspendedError, WorkFailedError } from './step-context.ts';

const IDLE_RETRIES = 2;

export class AgentFailedError extends WorkFailedError {
  override readonly name: string = 'AgentFailedError';
  readonly conversation: Conversation | null;

  constructor(reason: string, conversation: Conversation | null) {
    super(reason);
    this.conversation = conversation;
  }
}

export interface Question<T> extends RunSetting {
  access: 'read-only' | 'edit';
  schema: z.ZodType<T>;
  prompt: Prompt;
  /** Stands in for `prompt` when the conversation that it continues is lost. */
  afresh?: Prompt;
}

export interface Answered<T> {
  answer: T;
  conversation: Conversation | null;
  refusedHosts: string[];
}

/** Gets a typed answer from the agent, across a spent share of the budget, a silent stream or a lost conversation. */
export async function askAgent<T>(context: HostContext, question: Question<T>): Promise<Answered<T>> {
  const { access, schema, workspace, afresh = question.prompt } = question;
  const reachable = question.conversation === null || question.conversation.host === workspace.host.name;
  let conversation = reachable ? question.conversation : null;
  let prompt = reachable ? question.prompt : afresh;
  let silences = 0;
  const refusedHosts = new Set<string>();
  for (;;) {
    const result = await meteredRun(context, { ...question, conversation }, (basics) =>
      runAgent({ ...basics, access, schema, prompt }),
    );
    for (const host of result.refusedHosts) refusedHosts.add(host);
    if (result.outcome === 'answered') {
      return {
        answer: context.secrets.redactAll(result.answer),
        conversation: result.conversation,
        refusedHosts: [...refusedHosts],
      };
    }
    context.signal.throwIfAborted();
    if (result.outcome === 'refused') {
      const reason = `${result.reason} The whole queue is paused until \`resume\`.`;
      throw new SuspendedError({ kind: 'paused', cause: 'model', reason }, result.conversation);
    }
    if (result.outcome === 'lost' && conversation) {
      [conversation, prompt] = [null, afresh];
    } else if (result.outcome === 'budget' || (result.outcome === 'idle' && silences++ < IDLE_RETRIES)) {
      conversation = result.conversation;
      prompt = conversation ? continuePrompt(prompt) : afresh;
    } else {
      throw new AgentFailedError(result.reason, result.conversation);
    }
  }
}

/** Lends `use` a workspace of the commit, without the repository's `setup`. */
export async function inWorkspace<T>(
  context: HostContext,
  commit: string,
  use: (workspace: Workspace) => Promise<T>,
  host: Host = context.host,
): Promise<T> {
  const workspace = await openWorkspace({
    host,
    mirror: context.mirror,
    commit,
    signal: context.signal,
    policy: context.issue.policy ?? undefined,
  });
  try {
    return await use(workspace);
  } finally {
    await workspace.dispose();
  }
}

/** One question to a read-only agent in a conversation of its own. */
export async function askReader<T>(
  context: HostContext,
  commit: string,
  question: Omit<Question<T>, 'workspace' | 'conversation' | 'access'>,
  host: Host = context.host,
): Promise<T> {
  const ask = (workspace: Workspace): Promise<Answered<T>> =>
    askAgent(context, { ...question, workspace, conversation: null, access: 'read-only' });
  return (await inWorkspace(context, commit, ask, host)).answer;
}

/** Works through `items` in the step's own slot, and in as many further slots as are free now. */
export async function acrossSlots<Item, T>(
  context: HostContext,
  items: Item[],
  work: (item: Item, host: Host) => Promise<T>,
): Promise<T[]> {
  const results: T[] = [];
  const waiting = [...items.entries()];
  const drain = async (host: Host): Promise<void> => {
    for (let next = waiting.shift(); next; next = waiting.shift()) results[next[0]] = await work(next[1], host);
  };
  const slots = items.slice(1).flatMap(() => context.pool.tryAcquire() ?? []);
  const workers = [drain(context.host), ...slots.map((slot) => drain(slot.host).finally(() => slot.release()))];
  for (const worker of await Promise.allSettled(workers)) if (worker.status === 'rejected') throw worker.reason;
  return results;
}
