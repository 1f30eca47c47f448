import type { z } from 'zod';
import type { Conversation } from '../../schemas/execution.ts';
import type { Confinement, Host } from '../host/host.ts';
import type { Attachment, Prompt } from './prompts/prompt.ts';
import type { ModelProxy } from './proxy.ts';

export interface Activity {
  /** What the agent said, a tool that it called, or what the tool gave back. */
  kind: 'text' | 'tool' | 'result';
  text: string;
}

/** What decides how the CLI is started. */
export interface CliSetting {
  host: Host;
  proxy: ModelProxy;
  cwd: string;
  /** Further folders on the host that the agent may read. */
  readable: string[];
  /** Where the repository's `setup` left its caches, and the variables by which the toolchains find them. */
  caches?: { folder: string; env: Record<string, string>; pathPrefix: string[] };
  network: string[];
  /** What its commands get, if it may run any. */
  shell?: Pick<Confinement, 'credentials' | 'services' | 'image'>;
  labels: { issue: string; role: string; task?: string };
  model?: string;
  fallbackModel?: string;
  effort?: string;
  /** As in `.mcp.json`. They start only for an agent that has a shell. */
  mcpServers?: Record<string, unknown>;
  /** For this run alone. The CLI checks it after each request, so the last one can overshoot. */
  maxBudgetUsd: number;
  deadlineMs: number;
  idleMs: number;
}

export interface ConversationRequest extends CliSetting {
  /** The conversation to continue, from any working directory; null starts one. */
  conversation: Conversation | null;
  /** What the conversation has heard once the prompt has reached it. */
  heardAt?: number;
  signal: AbortSignal;
  onActivity(activity: Activity): void;
  /** An estimate of this run's usage so far, for when it never gets to state it. */
  onUsage?(usage: Usage): void;
  /** The prompt has reached this conversation, which can be continued even if the run never returns. */
  onConversation?(conversation: Conversation): void;
  /** The agent has answered. `gone` settles once its process and all that it started have ended. */
  onAnswer?(gone: Promise<unknown>): void;
}

export interface AgentRequest<T> extends ConversationRequest {
  /** `read-only` has neither edit tools nor a shell. `try` has a shell, and is for a sandboxed host only. */
  access: 'read-only' | 'try' | 'edit';
  prompt: Prompt;
  /** Besides those of the prompt. */
  attachments?: Attachment[];
  schema: z.ZodType<T>;
}

export interface Usage {
  costUsd: number;
  /** Cached tokens included. */
  inputTokens: number;
  outputTokens: number;
}

export interface AgentFailure {
  /**
   * `refused`: the key was refused, or its credit is gone. `limited`: the model is overloaded, or a rate limit or
   * a usage window is spent. `unreachable`: any other fault of the service or the network. `overflow`: the
   * conversation has outgrown the context. `lost`: the host has no such conversation. `killed`: something else ended
   * the process, such as a machine that was out of memory.
   */
  outcome:
    | 'budget'
    | 'refused'
    | 'limited'
    | 'unreachable'
    | 'overflow'
    | 'lost'
    | 'idle'
    | 'killed'
    | 'deadline'
    | 'aborted'
    | 'failed';
  reason: string;
  /** When the model said to try again. */
  retryAt?: number;
}

export type Ending<T> = { outcome: 'answered'; answer: T } | AgentFailure;

/** The usage is that of this run alone, however it ended. */
export type AgentResult<T> = Usage & { conversation: Conversation | null; refusedHosts: string[] } & Ending<T>;
