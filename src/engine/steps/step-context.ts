import { z } from 'zod';
import type { Policy } from '../../../schemas/config.ts';
import type { BranchState, Execution } from '../../../schemas/execution.ts';
import type { Issue, Suspension } from '../../../schemas/issue.ts';
import type { Repository } from '../../../schemas/repository.ts';
import type { ModelProxy } from '../../claude/proxy.ts';
import type { CheckContext } from '../../environment/check-context.ts';
import type { Mirror } from '../../git/mirror.ts';
import type { Host } from '../../host/host.ts';
import type { HostPool } from '../../host/pool.ts';
import { readCache, writeCache } from '../../store/cache.ts';
import type { Services } from '../services.ts';

export const CACHE_MS = 7 * 24 * 3600 * 1000;

export interface StepContext extends Services {
  /** As it was when the step started. */
  issue: Issue;
  repository: Repository;
  mirror: Mirror;
  attempt: number;
  lease: string;
  /** Aborts when the step is cancelled or taken over. */
  signal: AbortSignal;
}

/** For a step that holds a slot on a host. */
export interface HostContext extends StepContext {
  host: Host;
  pool: HostPool;
  proxy: ModelProxy;
  /** Lets work outlive the step, until the runner stops. It must be work that nothing is lost without. */
  inBackground(work: (signal: AbortSignal) => Promise<unknown>): void;
}

/** The agent did not manage, through no mistake of the user's. The message says what to do next. */
export class WorkFailedError extends Error {
  override readonly name: string = 'WorkFailedError';
}

/** Stops a step without failing it: it goes on once the suspension ends. */
export class SuspendedError extends Error {
  override readonly name: string = 'SuspendedError';
  readonly suspension: Suspension;

  constructor(suspension: Suspension) {
    super(suspension.reason);
    this.suspension = suspension;
  }
}

/** The parts of an issue that every step after `prepare` can count on. */
export function approvedOf({ id, execution, policy, branch }: Issue): {
  execution: Execution;
  branchState: BranchState;
  policy: Policy;
  branch: string;
} {
  if (!execution?.branchState || !policy || !branch) throw new Error(`${id} has no prepared execution`);
  return { execution, branchState: execution.branchState, policy, branch };
}

/** Plans are public, so until one is approved nothing that a model wrote gets the operator's credentials. */
export function isApproved({ phase, request }: Issue): boolean {
  // A bare run has no plan, and the operator has started it.
  return request.bare === true || ['queued', 'executing', 'verifying', 'in-review'].includes(phase);
}

export function checkContextOf(
  { host, mirror, secrets, signal, store, issue, inBackground }: HostContext,
  policy: Policy,
): CheckContext {
  const scoped = (key: string): string => `check:${issue.repositoryId}:${key}`;
  const cache: CheckContext['cache'] = {
    get: (key) => readCache(store.db, scoped(key), z.string()),
    set: (key, value) => writeCache(store.db, scoped(key), value, CACHE_MS),
  };
  return {
    host,
    mirror,
    policy,
    secrets,
    signal,
    cache,
    inBackground,
    credentials: isApproved(issue) ? 'all' : policy.commands.proposed ? undefined : 'configured',
    stacked: issue.execution?.branchState?.target !== policy.baseBranch,
  };
}

export function isSandboxed({ pool }: HostContext, host: Host): boolean {
  return pool.status().some(({ name, sandboxed }) => name === host.name && sandboxed);
}
