import type { z } from 'zod';
import type { Plan } from '../../../schemas/plan.ts';

export interface ToolResult {
  text: string;
  isError: boolean;
}

export type Step =
  | { kind: 'tool'; name: string; input: unknown }
  | { kind: 'write'; path: string; text: string }
  | { kind: 'read'; path: string }
  | { kind: 'say'; text: string }
  | { kind: 'think'; ms: number }
  | { kind: 'stall' }
  | { kind: 'api-error'; status: number; message: string; times: number; headers?: Record<string, string> }
  | { kind: 'cut' }
  | { kind: 'costs'; tokens: number }
  | ((last: ToolResult) => Step | Step[] | Promise<Step | Step[]>);

export const tool = (name: string, input: unknown): Step => ({ kind: 'tool', name, input });
export const bash = (command: string) => tool('Bash', { command });
export const answer = (value: object) => tool('StructuredOutput', value);

/** The path is relative to the workspace. The CLI denies tool settings such as `.npmrc`, `.husky/` and `.mcp.json`. */
export const write = (path: string, text: string): Step => ({ kind: 'write', path, text });
export const read = (path: string): Step => ({ kind: 'read', path });

/** Text that goes with the next tool call. As the last step, it ends the turn without a typed answer. */
export const say = (text: string): Step => ({ kind: 'say', text });

/** Delays the next reply. */
export const think = (ms: number): Step => ({ kind: 'think', ms });

/** Never replies. */
export const stall = (): Step => ({ kind: 'stall' });

/** Fails every further request of this prompt; or only `times` of them, which the CLI then retries. */
export const apiError = (status: number, message: string, times = Number.POSITIVE_INFINITY): Step => ({
  kind: 'api-error',
  status,
  message,
  times,
});

/** A rate limit, which holds for the rest of this prompt and says when to come back. */
export const rateLimit = (seconds: number): Step => limit({ 'retry-after': String(seconds) });

/** A subscription's usage window, which is spent until `resetAt`. */
export const usageWindow = (resetAt: number): Step =>
  limit({
    'anthropic-ratelimit-unified-status': 'rejected',
    'anthropic-ratelimit-unified-reset': String(Math.ceil(resetAt / 1000)),
  });

function limit(headers: Record<string, string>): Step {
  const message = 'This request would exceed your rate limit';
  return { kind: 'api-error', status: 429, message, times: Number.POSITIVE_INFINITY, headers };
}

/** Drops the connection in the middle of every further reply to this prompt. */
export const cutOff = (): Step => ({ kind: 'cut' });

/** Adds input tokens to the next reply. On the CLI's default model, a million cost $4 and a plain reply $0.006. */
export const costs = (tokens: number): Step => ({ kind: 'costs', tokens });

export const done = (findings = '') => answer({ status: 'done', findings });
export const blocked = (question: string) => answer({ status: 'blocked', findings: question });

/** A reviewer who finds every criterion of its prompt met, and has nothing else to say unless `more` does. */
export function approve({ prompt }: { prompt: string }, more: object = {}) {
  const length = Number(/numbered criterion \((\d+) in all\)/.exec(prompt)?.[1] ?? 0);
  return answer({
    verdicts: Array.from({ length }, (_, n) => ({ id: n + 1, met: true, evidence: 'I read it' })),
    ...more,
  });
}

type PlanInput = z.input<typeof Plan>;

export const planOf = (tasks: PlanInput['tasks'], rest: Omit<PlanInput, 'tasks'> = {}) =>
  answer({ questions: [], solutions: [{ summary: tasks[0]?.title, ...rest, tasks }] });
