import { z } from 'zod';
import { InputError, TransientError } from '../../schemas/errors.ts';
import { networkAdvice } from '../network/explain.ts';

const DEFAULT_WAIT_SECONDS = 60;
const LONGEST_REASON = 400;

/** GitHub understood the request and said no. Asking again will not help. */
export class GitHubRefusal extends InputError {
  readonly status: number;

  constructor(message: string, status: number) {
    super(message);
    this.status = status;
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is GitHubRefusal {
  return error instanceof GitHubRefusal && statuses.includes(error.status);
}

/** Null where the thing was deleted, was never there, or is not offered by this GitHub. */
export async function unlessGone<T>(request: Promise<T>): Promise<T | null> {
  try {
    return await request;
  } catch (error) {
    if (hasStatus(error, 404, 410)) return null;
    throw error;
  }
}

export function isGraphQlError(error: unknown): error is Error & { errors?: { type?: string }[] } {
  return error instanceof Error && error.name === 'GraphqlResponseError';
}

export type ReplyHeaders = Record<string, string | number | undefined>;

const Failure = z.object({
  status: z.number(),
  message: z.string(),
  response: z.object({ headers: z.record(z.string(), z.string()) }).optional(),
});

export function rateLimited(headers: ReplyHeaders): TransientError {
  const untilReset = Number(headers['x-ratelimit-reset']) - Date.now() / 1000;
  const asked = Number(headers['retry-after'] ?? (headers['x-ratelimit-remaining'] === '0' ? untilReset : Number.NaN));
  const seconds = Number.isFinite(asked) ? Math.max(1, Math.ceil(asked)) : DEFAULT_WAIT_SECONDS;
  return new TransientError(`GitHub's rate limit is reached. It asks for a pause of ${seconds} s.`, {
    retryAfterSeconds: seconds,
  });
}

/** Sorts Octokit's errors into those that pass and those that a person must mend. Neither keeps the request. */
export function explainFailure(error: unknown, route: string): unknown {
  const failure = Failure.safeParse(error);
  if (!failure.success) return error;
  const { status, response } = failure.data;
  const reason = failure.data.message.replace(/ - https?:\/\/\S+$/, '').slice(0, LONGEST_REASON);
  if (!response)
    return new TransientError(`GitHub could not be reached for ${route}: ${networkAdvice(error) ?? reason}`);
  if (status >= 500 || status === 408) return new TransientError(`GitHub answered ${status} to ${route}.`);

  const { headers } = response;
  const limited = 'retry-after' in headers || headers['x-ratelimit-remaining'] === '0' || /rate limit/i.test(reason);
  if (status === 429 || (status === 403 && limited)) return rateLimited(headers);
  if (status === 403 && /not accessible by integration/i.test(reason)) {
    const needed = headers['x-accepted-github-permissions'] ?? 'see app.yml';
    return new GitHubRefusal(
      `The GitHub App lacks a permission for ${route} (${needed}). Add it in the App's settings, have the installation's owner accept it, then retry.`,
      status,
    );
  }
  return new GitHubRefusal(`GitHub refused ${route} with ${status}: ${reason}`, status);
}
