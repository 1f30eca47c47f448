import { Refusal } from '../state/refusal.ts';
import { seededRandom } from './random.ts';

export interface Fault {
  method?: string;
  /** Part of the path, or a pattern. Git's requests hold `.git/`, and a push ends in `git-receive-pack`. */
  path?: string | RegExp;
  /** `drop` closes the connection with no answer. */
  status?: number | 'drop';
  message?: string;
  times?: number;
  /** The request takes effect, and only its answer is the failure. */
  after?: boolean;
  retryAfter?: number;
}

const SECONDARY = 'You have exceeded a secondary rate limit. Please wait a few minutes before you try again.';
const HOURLY_QUOTA = 5000;

export function refusalFor({ status = 502, message, retryAfter }: Fault) {
  const headers: Record<string, string> = retryAfter === undefined ? {} : { 'retry-after': String(retryAfter) };
  const limited = status === 429 || (status === 403 && retryAfter !== undefined);
  return new Refusal(Number(status), message ?? (limited ? SECONDARY : 'Server Error'), { headers });
}

export function createFaults() {
  const planned = new Set<Fault & { hits: number }>();
  const quotas = new Map<string, { used: number; reset: number }>();
  let chance = { rate: 0, random: seededRandom(0) };
  let limit = { kind: 'primary', until: 0 };

  const controls = {
    fail(fault: Fault) {
      const entry = { times: 1, ...fault, hits: 0, clear: () => planned.delete(entry) };
      planned.add(entry);
      return entry;
    },
    /** That share of all requests gets a 5xx, half of them after taking effect. A rate of 0 ends it. */
    failRandomly({ rate, seed = 1 }: { rate: number; seed?: number }) {
      chance = { rate, random: seededRandom(seed) };
    },
    /** Refuses every API request made with a token for that long. */
    limitRate(kind: 'primary' | 'secondary', { seconds = 2 } = {}) {
      limit = { kind, until: Math.ceil(Date.now() / 1000) + seconds };
    },
    clearFaults() {
      planned.clear();
      chance.rate = 0;
      limit.until = 0;
    },
  };

  function faultFor(method: string, path: string): Fault | undefined {
    for (const fault of planned) {
      const pathMatches = fault.path instanceof RegExp ? fault.path.test(path) : path.includes(fault.path ?? '');
      if (!pathMatches || (fault.method ?? method).toUpperCase() !== method || fault.hits >= fault.times!) continue;
      fault.hits++;
      return fault;
    }
    if (chance.rate === 0 || chance.random() >= chance.rate) return undefined;
    return { status: [500, 502, 503][Math.floor(chance.random() * 3)], after: chance.random() < 0.5 };
  }

  /** Counts a request against its holder's quota, and gives the headers that say so. */
  function spendQuota(holder: string, cost = 1) {
    const now = Date.now() / 1000;
    if ((quotas.get(holder)?.reset ?? 0) <= now) quotas.set(holder, { used: 0, reset: Math.ceil(now) + 3600 });
    const imposed = limit.until > now ? limit.kind : null;
    const quota = imposed === 'primary' ? { used: HOURLY_QUOTA, reset: limit.until } : quotas.get(holder)!;
    quota.used += cost;
    const used = Math.min(quota.used, HOURLY_QUOTA);
    const headers = {
      'x-ratelimit-limit': String(HOURLY_QUOTA),
      'x-ratelimit-remaining': String(HOURLY_QUOTA - used),
      'x-ratelimit-used': String(used),
      'x-ratelimit-reset': String(quota.reset),
      'x-ratelimit-resource': 'core',
    };
    if (quota.used > HOURLY_QUOTA) throw new Refusal(403, `API rate limit exceeded for ${holder}.`, { headers });
    if (imposed === 'secondary') {
      throw new Refusal(403, SECONDARY, {
        headers: { ...headers, 'retry-after': String(Math.ceil(limit.until - now)) },
      });
    }
    return headers;
  }

  return { controls, faultFor, spendQuota };
}
