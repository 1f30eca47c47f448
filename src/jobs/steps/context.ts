import { z } from 'zod';
import type { Policy } from '../../../schemas/config.ts';
import type { Hold, Issue } from '../../../schemas/issue.ts';
import type { Repository } from '../../../schemas/repository.ts';
import type { Conversation, Line, Work } from '../../../schemas/work.ts';
import type { ModelProxy } from '../../agent/proxy.ts';
import type { Mirror } from '../../git/mirror.ts';
import type { Host } from '../../host/host.ts';
import type { HostPool } from '../../host/pool.ts';
import { readMemo, writeMemo } from '../../store/memos.ts';
import type { Bench } from '../../verify/setup.ts';
import type { Services } from '../services.ts';

export const CACHE_MS = 7 * 24 * 3600 * 1000;

export interface StepContext extends Services {
  /** As it was when the step started. */
  issue: Issue;
  repository: Repository;
  mirror: Mirror;
  attempt: number;
  claim: string;
  /** Aborts when the step is cancelled or taken over. */
  signal: AbortSignal;
}

/** For a step that holds a slot on a host. */
export interface HostContext extends StepContext {
  host: Host;
  pool: HostPool;
  proxy: ModelProxy;
}

/** The agent did not manage, through no mistake of the user's. The message says what to do next. */
export class WorkFailedError extends Error {
  override readonly name: string = 'WorkFailedError';
}

/** Stops a step without failing it: it goes on after `resume`. */
export class HeldError extends Error {
  override readonly name: string = 'HeldError';
  readonly hold: Hold;
  readonly conversation: Conversation | null;

  constructor(cause: 'budget' | 'model', reason: string, conversation: Conversation | null) {
    super(reason);
    this.hold = { kind: 'paused', cause, reason };
    this.conversation = conversation;
  }
}

/** The parts of an issue that every step after `prepare` can count on. */
export function boundOf({ id, work, policy, branch }: Issue): {
  work: Work;
  line: Line;
  policy: Policy;
  branch: string;
} {
  if (!work?.line || !policy || !branch) throw new Error(`${id} has no prepared work`);
  return { work, line: work.line, policy, branch };
}

export function benchOf({ host, mirror, secrets, signal, store, issue }: HostContext, policy: Policy): Bench {
  const scoped = (key: string): string => `check:${issue.repositoryId}:${key}`;
  const memo: Bench['memo'] = {
    get: (key) => readMemo(store.db, scoped(key), z.string()),
    set: (key, value) => writeMemo(store.db, scoped(key), value, CACHE_MS),
  };
  return { host, mirror, policy, secrets, signal, memo, stacked: issue.work?.line?.target !== policy.baseBranch };
}
