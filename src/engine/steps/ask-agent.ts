import type { z } from 'zod';
import { TransientError } from '../../../schemas/errors.ts';
import { Conversation } from '../../../schemas/execution.ts';
import { continuePrompt, withEarlierEdits, withLaterComments } from '../../claude/prompts/continue-prompt.ts';
import type { Prompt } from '../../claude/prompts/prompt.ts';
import { type AgentRequest, compactConversation, runAgent } from '../../claude/run-agent.ts';
import type { WaitingCli } from '../../claude/waiting-cli.ts';
import { unheardComments } from '../../domain/planning.ts';
import { digest } from '../../environment/check-context.ts';
import { openWorkspace, type Workspace } from '../../git/workspace.ts';
import type { Host } from '../../host/host.ts';
import { deleteCache, readCache, writeCache } from '../../store/cache.ts';
import { findIssue } from '../../store/issue-documents.ts';
import { pauseModel } from '../model-pause.ts';
import { meteredRun, type RunSetting } from './metered-run.ts';
import { type HostContext, SuspendedError, WorkFailedError } from './step-context.ts';

/** After a silent stream or a killed process. */
const RETRIES = 2;
const OVERFLOWS = 3;
/** As long as a host keeps a conversation that no task names. */
const INTERRUPTED_MS = 24 * 3600_000;

export class AgentFailedError extends WorkFailedError {
  override readonly name: string = 'AgentFailedError';
}

export interface Question<T> extends RunSetting {
  access: AgentRequest<T>['access'];
  schema: z.ZodType<T>;
  prompt: Prompt;
  /** Stands in for `prompt` when the conversation that it continues is lost. */
  afresh?: Prompt;
  waiting?: WaitingCli | undefined;
}

export interface Answered<T> {
  answer: T;
  conversation: Conversation | null;
  refusedHosts: string[];
}

/** The conversation with its history summed up; null if it cannot be made shorter. */
async function shorten(context: HostContext, setting: RunSetting): Promise<Conversation | null> {
  const result = await meteredRun(context, { ...setting, role: 'compact' }, compactConversation);
  // Any other fault is met again by the next run, which deals with it.
  return result.outcome === 'overflow' || result.outcome === 'failed' ? null : result.conversation;
}

async function converse<T>(context: HostContext, question: Question<T>): Promise<Answered<T>> {
  const { access, schema, workspace, afresh = question.prompt } = question;
  const reachable = question.conversation === null || question.conversation.host === workspace.host.name;
  let conversation = reachable ? question.conversation : null;
  let prompt = reachable ? question.prompt : afresh;
  let [mishaps, overflows] = [0, 0];
  const refusedHosts = new Set<string>();
  for (;;) {
    const result = await meteredRun(context, { ...question, conversation }, async (basics) => {
      // Read anew, since a maintainer may have written while the step ran.
      const issue = (await findIssue(context.store.db, context.issue.id)) ?? context.issue;
      const unheard = unheardComments(issue, basics.conversation);
      const heardAt = unheard.at(-1)?.at ?? basics.conversation?.heardAt;
      return runAgent(
        { ...basics, access, schema, heardAt, prompt: withLaterComments(prompt, unheard) },
        question.waiting,
      );
    });
    for (const host of result.refusedHosts) refusedHosts.add(host);
    if (result.outcome === 'answered') {
      return {
        answer: context.secrets.redactAll(result.answer),
        conversation: result.conversation,
        refusedHosts: [...refusedHosts],
      };
    }
    context.signal.throwIfAborted();
    const { outcome, reason, retryAt } = result;
    if (outcome === 'refused' || outcome === 'limited') {
      throw new SuspendedError(await pauseModel(context.store, { reason, retryAt, refused: outcome === 'refused' }));
    }
    if (outcome === 'unreachable') {
      throw new TransientError(reason, { retryAfterSeconds: retryAt && (retryAt - Date.now()) / 1000 });
    }
    if (outcome === 'lost' && conversation) {
      [conversation, prompt] = [null, afresh];
    } else if (outcome === 'overflow' && ++overflows <= OVERFLOWS) {
      // Where a summary was not enough, only a new conversation is.
      conversation =
        overflows < OVERFLOWS ? await shorten(context, { ...question, conversation: result.conversation }) : null;
      prompt = conversation ? continuePrompt(prompt) : question.task ? withEarlierEdits(afresh) : afresh;
    } else if (outcome === 'budget' || ((outcome === 'idle' || outcome === 'killed') && mishaps++ < RETRIES)) {
      conversation = result.conversation;
      prompt = conversation ? continuePrompt(prompt) : afresh;
    } else {
      throw new AgentFailedError(reason);
    }
  }
}

/**
 * Gets a typed answer from the agent, across a spent share of the budget, a silent stream, a full context or a lost
 * conversation. After a wait, the same question goes on in the conversation that was interrupted.
 */
export async function askAgent<T>(context: HostContext, question: Question<T>): Promise<Answered<T>> {
  // Whoever listens for the conversation keeps it in a better place.
  if (question.onConversation || question.conversation) return converse(context, question);
  const { db } = context.store;
  const { role, prompt } = question;
  const key = `interrupted:${context.issue.id}:${digest([role, prompt.text])}`;
  let conversation = await readCache(db, key, Conversation);
  if (conversation) await deleteCache(db, key);
  const onConversation = (latest: Conversation): void => {
    conversation = latest;
  };
  try {
    const resumed = conversation && { conversation, prompt: continuePrompt(prompt), afresh: prompt };
    return await converse(context, { ...question, ...resumed, onConversation });
  } catch (error) {
    if (conversation && !(error instanceof AgentFailedError)) await writeCache(db, key, conversation, INTERRUPTED_MS);
    throw error;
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
