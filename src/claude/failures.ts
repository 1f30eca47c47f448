import type { AgentFailure } from './request.ts';
import type { ResultLine } from './stream.ts';

const REASON_CHARS = 1000;
/** A 429 gets this far only when the CLI's own retries did not outlast it. */
const REFUSING_STATUSES = [401, 402, 403, 429];
const SPENT = /credit balance|usage limit|spend(?:ing)? limit|quota|billing|organization has been disabled/i;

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

export function apiFailure(status: number | null, message: string): AgentFailure {
  const detail = message.trim().slice(0, REASON_CHARS).replace(/\.$/, '');
  if (status !== null && (REFUSING_STATUSES.includes(status) || (status === 400 && SPENT.test(message)))) {
    const fix =
      status === 401 || status === 403
        ? 'Check ANTHROPIC_API_KEY or CLAUDE_CODE_OAUTH_TOKEN'
        : "Check the account's credit and limits";
    return { outcome: 'refused', reason: `The model refused the request (${status}): ${detail}. ${fix}.` };
  }
  return { outcome: 'failed', reason: `The agent failed: ${detail}.` };
}

/** Null if the CLI ended its turn in order, with or without an answer. `subtype` says `success` on API errors too. */
export function failureOf(result: ResultLine, host: string): AgentFailure | null {
  if (result.subtype === 'error_max_budget_usd') return OVER_BUDGET;
  if (result.subtype === 'error_max_structured_output_retries') return null;
  if (result.subtype === 'success' && !result.is_error) return null;
  const message = [result.result, ...result.errors].join(' ').trim() || result.subtype;
  if (message.startsWith('No conversation found')) return lost(host);
  return apiFailure(result.api_error_status, message);
}

/** A failed compaction still ends in `success`, and states the API's status only in words, if at all. */
export function compactionFailure(error: string | null): AgentFailure | null {
  if (!error || error.includes('Not enough messages')) return null;
  if (/Invalid API key|Failed to authenticate|Not logged in/.test(error)) return apiFailure(401, error);
  return apiFailure(Number(/API Error: (?:[^(\d]*\()?(\d{3})\b/.exec(error)?.[1] ?? 400), error);
}

export function crashed(exitCode: number | null, stderr: string): AgentFailure {
  const how = exitCode === null ? 'was killed' : `exited with code ${exitCode}`;
  const detail = stderr.trim().slice(-REASON_CHARS);
  const cause = detail ? `: ${detail}` : '. Run `swell doctor` to check the host.';
  return { outcome: 'failed', reason: `Claude Code ${how} before it gave a result${cause}` };
}
