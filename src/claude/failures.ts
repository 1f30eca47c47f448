import type { ProcessEnd } from '../host/host.ts';
import type { ModelFault } from './forward-to-model.ts';
import type { AgentFailure } from './request.ts';
import type { ResultLine } from './stream.ts';

const REASON_CHARS = 1000;
const REFUSING_STATUSES = [401, 402, 403];
const LIMITING_STATUSES = [429, 529];
/** How a shell or the sandbox passes on SIGKILL and SIGTERM. */
const KILLED_CODES = [137, 143];
const TOO_LONG = /prompt is too long|conversation too long/i;
/** A provider's endpoint is reached without the proxy, so there the CLI's words are all that is known. */
const CONNECTION = /connect|socket|timed out|stream|overloaded/i;
const SPENT = /credit balance|usage limit|spend(?:ing)? limit|quota|billing|organization has been disabled/i;
const RATE = /per[ _-]?(?:second|minute|hour|day)/i;

function duration(ms: number): string {
  const [amount, unit] = ms < 60_000 ? [ms / 1000, 'second'] : [ms / 60_000, 'minute'];
  const rounded = Number(amount.toFixed(1));
  return `${rounded} ${unit}${rounded === 1 ? '' : 's'}`;
}

export const ABORTED: AgentFailure = { outcome: 'aborted', reason: 'The agent was stopped.' };
export const OVER_BUDGET: AgentFailure = { outcome: 'budget', reason: 'The agent used up the budget that was left.' };

export const lost = (host: string): AgentFailure => ({
  outcome: 'lost',
  reason: `The conversation is not on the host ${host}.`,
});

export const pastDeadline = (ms: number): AgentFailure => ({
  outcome: 'deadline',
  reason: `The agent did not finish in ${duration(ms)}. Split the work, or raise timeouts.agent_minutes.`,
});

export const fellSilent = (ms: number): AgentFailure => ({
  outcome: 'idle',
  reason: `The agent was silent for ${duration(ms)}. If its commands take that long, raise timeouts.idle_minutes.`,
});

export function apiFailure(status: number | null, message: string, retryAt?: number): AgentFailure {
  const detail = message.trim().slice(0, REASON_CHARS).replace(/\.$/, '');
  if (status === 413 || TOO_LONG.test(message)) {
    return {
      outcome: 'overflow',
      reason: `The conversation does not fit the model's context: ${detail}. Split the work.`,
    };
  }
  if (status === null) return { outcome: 'failed', reason: `The agent failed: ${detail}.` };
  // A quota that names no end is one that a person has to raise.
  const spent =
    (status === 400 || status === 429) && retryAt === undefined && SPENT.test(message) && !RATE.test(message);
  if (spent || REFUSING_STATUSES.includes(status)) {
    const fix =
      status === 401 || status === 403
        ? 'Check ANTHROPIC_API_KEY, ANTHROPIC_AUTH_TOKEN or CLAUDE_CODE_OAUTH_TOKEN'
        : "Check the account's credit and limits";
    return { outcome: 'refused', reason: `The model refused the request (${status}): ${detail}. ${fix}.` };
  }
  if (LIMITING_STATUSES.includes(status)) {
    const what = status === 529 ? 'The model is overloaded' : "The model's rate or usage limit is reached";
    return { outcome: 'limited', reason: `${what} (${status}): ${detail}.`, retryAt };
  }
  if (status >= 500 || status === 408) return unreachable(detail, retryAt);
  return { outcome: 'failed', reason: `The agent failed: ${detail}.` };
}

function unreachable(detail: string, retryAt?: number): AgentFailure {
  return { outcome: 'unreachable', reason: `The model did not answer: ${detail}.`, retryAt };
}

/**
 * Null if the CLI ended its turn in order, with or without an answer. `subtype` says `success` on API errors too.
 * `fault` is what the proxy saw of the last request, since the CLI does not pass on when to try again.
 */
export function failureOf(result: ResultLine, host: string, fault: ModelFault | null): AgentFailure | null {
  if (result.subtype === 'error_max_budget_usd') return OVER_BUDGET;
  if (result.subtype === 'error_max_structured_output_retries') return null;
  if (result.subtype === 'success' && !result.is_error) return null;
  const message = [result.result, ...result.errors].join(' ').trim() || result.subtype;
  if (message.startsWith('No conversation found')) return lost(host);
  const status = result.api_error_status ?? fault?.status ?? null;
  const failure = apiFailure(status, message, fault?.retryAt);
  const cutOff = status === null && failure.outcome === 'failed' && result.terminal_reason === 'api_error';
  return cutOff && CONNECTION.test(message) ? unreachable(message.slice(0, REASON_CHARS)) : failure;
}

/** A failed compaction still ends in `success`, and states the API's status only in words, if at all. */
export function compactionFailure(error: string | null): AgentFailure | null {
  if (!error || error.includes('Not enough messages')) return null;
  if (/Invalid API key|Failed to authenticate|Not logged in/.test(error)) return apiFailure(401, error);
  return apiFailure(Number(/API Error: (?:[^(\d]*\()?(\d{3})\b/.exec(error)?.[1] ?? 400), error);
}

export function crashed({ exitCode, overLimit }: ProcessEnd, stderr: string): AgentFailure {
  const killed = exitCode === null || KILLED_CODES.includes(exitCode);
  const how = killed ? 'was killed' : `exited with code ${exitCode}`;
  const detail = stderr.trim().slice(-REASON_CHARS);
  const cause = detail ? `: ${detail}` : '. Run `swell doctor` to check the host.';
  // A limit of the operator's would be met again.
  const outcome = killed && !overLimit ? 'killed' : 'failed';
  return { outcome, reason: `Claude Code ${how} before it gave a result${cause}` };
}
