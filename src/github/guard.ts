import { setTimeout as delay } from 'node:timers/promises';
import { Octokit } from '@octokit/rest';
import type { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { TransientError } from '../../schemas/errors.ts';
import type { Secrets } from '../settings/secrets.ts';
import { FULL_PAGE } from './client.ts';
import type { Pace } from './pace.ts';
import { explainFailure, hasStatus, type ReplyHeaders, rateLimited } from './refusals.ts';

const API_VERSION = '2022-11-28';
const TIMEOUT_MS = 30_000;
const RETRY_DELAYS_MS = [200, 1000];
const TRANSPORT_KEYS = ['method', 'baseUrl', 'url', 'headers', 'mediaType', 'request'];
const NOTIFYING_ROUTE = /\/(issues|pulls|comments|replies|reviews|requested_reviewers)$/;
const GraphQlErrors = z.object({ errors: z.array(z.object({ type: z.string().optional() })) });

type Options = ReturnType<Octokit['request']['endpoint']['merge']> & { url?: string };
interface Reply {
  status: number;
  headers: ReplyHeaders;
  data: unknown;
}

interface Guard {
  secrets: Secrets;
  pace: Pace;
  /** Absent where the Octokit signs its own requests. `refused` is a token that GitHub has just turned down. */
  token?: (refused: string | null) => Promise<string | null>;
  /** With it, each read is conditional, and one that finds no change costs no quota. */
  replies?: ReplyCache;
}

/** Replies as JSON, by URL. */
export type ReplyCache = LRUCache<string, string>;

function redacted(value: unknown, secrets: Secrets): unknown {
  if (typeof value === 'string') return secrets.redact(value);
  if (Array.isArray(value)) return value.map((item) => redacted(item, secrets));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, redacted(item, secrets)]));
}

function kindOf({ method, url = '', query }: Options): 'read' | 'write' | 'notifying' {
  if (method === 'GET' || url.endsWith('/access_tokens')) return 'read';
  if (url.endsWith('/graphql')) return /^\s*mutation\b/.test(String(query)) ? 'write' : 'read';
  return method === 'POST' && NOTIFYING_ROUTE.test(url) ? 'notifying' : 'write';
}

/** Octokit takes a cut-off body, and GraphQL's rate limit, for successes. */
function rejectFalseSuccess({ status, headers, data }: Reply, route: string): void {
  const promisedJson = String(headers['content-type']).startsWith('application/json') && [200, 201].includes(status);
  if (promisedJson && typeof data === 'string') throw new TransientError(`GitHub's answer to ${route} was cut off.`);
  const errors = route.endsWith('/graphql') ? GraphQlErrors.safeParse(data).data?.errors : undefined;
  if (errors?.some(({ type }) => type === 'RATE_LIMITED')) throw rateLimited(headers);
}

async function sendOnce<R extends Reply>(send: () => R | Promise<R>, options: Options, pace: Pace): Promise<R> {
  const route = `${options.method} ${options.url?.replace(options.baseUrl, '').replace(/\?.*/, '')}`;
  await pace.admit(kindOf(options));
  options.request = { ...options.request, signal: AbortSignal.timeout(TIMEOUT_MS) };
  try {
    const reply = await send();
    pace.observe(reply.headers);
    rejectFalseSuccess(reply, route);
    return reply;
  } catch (cause) {
    const error = explainFailure(cause, route);
    if (error instanceof TransientError && error.retryAfterSeconds) await pace.closeFor(error.retryAfterSeconds);
    throw error;
  }
}

/**
 * Gives every request a timeout, its turn, a live token and redacted text.
 * Only reads are sent again after a failure: a write that got a 502 may have worked.
 */
export function guardRequests(octokit: Pick<Octokit, 'hook'>, { secrets, pace, token }: Guard): void {
  // Inner hooks are bound to this very object, so it is changed in place.
  octokit.hook.wrap('request', async (request, options) => {
    for (const key of Object.keys(options)) {
      if (!TRANSPORT_KEYS.includes(key)) options[key] = redacted(options[key], secrets);
    }
    options.headers['x-github-api-version'] = API_VERSION;
    const delays = kindOf(options) === 'read' ? [...RETRY_DELAYS_MS] : [];
    let refused: string | null = null;
    for (;;) {
      const current: string | null = (await token?.(refused)) ?? null;
      if (current) options.headers.authorization = `token ${current}`;
      try {
        return await sendOnce(() => request(options), options, pace);
      } catch (error) {
        if (hasStatus(error, 401) && current && !refused) {
          refused = current;
          continue;
        }
        const wait = error instanceof TransientError && error.retryAfterSeconds === null ? delays.shift() : undefined;
        if (wait === undefined) throw error;
        await delay(wait);
      }
    }
  });
}

export function guardedOctokit(baseUrl: string, guard: Guard): Octokit {
  // Whoever catches a failure reports it, and a 404 is often the expected answer.
  const quiet = (): void => {};
  const log = { debug: quiet, info: quiet, warn: quiet, error: quiet };
  const octokit = new Octokit({ baseUrl, userAgent: 'swellbot', log });
  guardRequests(octokit, guard);
  const { replies } = guard;
  if (!replies) return octokit;
  octokit.hook.wrap('request', async (request, options) => {
    if (options.method !== 'GET') return request(options);
    const { url } = octokit.request.endpoint.parse(options);
    const known: Awaited<ReturnType<typeof request>> | null = JSON.parse(replies.get(url) ?? 'null');
    if (known) options.headers['if-none-match'] = known.headers.etag;
    try {
      const reply = await request(options);
      // A tag covers only the body, so a full last page would stay the last one however many items follow.
      const mayGrow = reply.data?.length === FULL_PAGE.per_page && !reply.headers.link?.includes('rel="next"');
      if (reply.headers.etag && !mayGrow) replies.set(url, JSON.stringify(reply));
      return reply;
    } catch (error) {
      if (known && hasStatus(error, 304)) return known;
      throw error;
    }
  });
  return octokit;
}
