import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { z } from 'zod';
import { hasCode, InputError, isTransient, messageOf, TransientError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { Issue } from '../../../schemas/issue.ts';
import type { Step, StepJob } from '../../../schemas/job.ts';
import { backOff } from '../../domain/back-off.ts';
import { conversationFor, latestConversation, runOf } from '../../domain/tasks.ts';
import { HostLostError } from '../../host/host.ts';
import type { HostPool, Slot } from '../../host/pool.ts';
import { closeAbandonedRuns } from '../../store/agent-runs.ts';
import { deleteCache, readCache, writeCache } from '../../store/cache.ts';
import { untilStored } from '../../store/connection.ts';
import { dispatch, UnknownIssueError } from '../../store/dispatch.ts';
import { findIssue } from '../../store/issue-documents.ts';
import { EVERY_QUEUE, readPause } from '../../store/queues.ts';
import { getRepository } from '../../store/repositories.ts';
import { openMirror, type Services } from '../services.ts';
import { answerInquiry } from '../steps/answer-inquiry.ts';
import { compact } from '../steps/compact.ts';
import { compare } from '../steps/compare.ts';
import { integrate } from '../steps/integrate.ts';
import { plan } from '../steps/plan-issue.ts';
import { prepare } from '../steps/prepare.ts';
import { publish } from '../steps/publish.ts';
import { type HostContext, type StepContext, SuspendedError, WorkFailedError } from '../steps/step-context.ts';
import { task } from '../steps/task.ts';
import { update } from '../steps/update.ts';
import { verify } from '../steps/verify.ts';
import { noteRepair } from './sweep.ts';

/** Seconds before each further try that is made in the step's slot. A fault that outlasts them is waited out. */
const QUICK_RETRIES = [0.5, 1, 2];
/** A fault that has lasted this long will not pass by itself. */
const PATIENCE_MS = 24 * 3600_000;
const LEASE_POLL_MS = 3000;
/** A step whose runner has died this often is more likely the cause than the victim. */
const TAKEOVERS = 25;
const SWELL = { actor: 'swell' };

export type RunnerResources = Pick<HostContext, 'pool' | 'proxy' | 'inBackground'>;

export interface Assignment {
  job: StepJob;
  /** How many runners had it before. */
  takeovers: number;
  fetchedAt: number;
  /** The slot that it was fetched for. Null for a step that needs no host. */
  slot: Slot | null;
  signal: AbortSignal;
}

async function perform(context: StepContext, step: Step, onHost: () => Promise<HostContext>): Promise<StepResult> {
  switch (step.kind) {
    case 'prepare':
      return prepare(context);
    case 'publish':
      return publish(context);
    case 'file':
      return context.workflows.file(context);
    case 'plan':
      return plan(await onHost());
    case 'ask':
      return answerInquiry(await onHost(), step.key);
    case 'compare':
      return compare(await onHost(), step.peers);
    case 'task':
      return task(await onHost(), step.task);
    case 'verify':
      return verify(await onHost());
    case 'integrate':
      return integrate(await onHost(), step.place);
    case 'update':
      return update(await onHost());
    case 'compact':
      return compact(await onHost());
  }
}

function conversationHost({ execution }: Issue, step: Step): string | null {
  const run = execution && step.kind === 'task' ? runOf(execution, step.task) : undefined;
  if (execution && run) return conversationFor(execution, run)?.host ?? null;
  return execution && step.kind === 'compact' ? (latestConversation(execution)?.host ?? null) : null;
}

function failure(reason: string, cause: 'input' | 'error' = 'error'): StepResult {
  return { kind: 'suspended', suspension: { kind: 'failed', cause, reason } };
}

type BaseContext = Omit<StepContext, 'repository' | 'mirror'>;

function faultKey(issueId: string, step: Step): string {
  return `fault-since:${issueId}:${step.kind}`;
}

async function waitOut(
  { store, issue }: BaseContext,
  step: Step,
  error: Error,
  told: number | null,
): Promise<StepResult> {
  const [key, now] = [faultKey(issue.id, step), Date.now()];
  const since = (await readCache(store.db, key, z.number())) ?? now;
  if (now - since > PATIENCE_MS) return failure(`The ${step.kind} step has failed for a day: ${error.message}`);
  const until = told && told > 0 ? Math.ceil(now + told * 1000) : backOff(since, now, Math.random());
  await writeCache(store.db, key, since, until - now + 3600_000);
  return { kind: 'suspended', suspension: { kind: 'waiting', cause: 'network', reason: error.message, until } };
}

/** Runs the step until it has a result. Faults that may pass are tried again, on another host where one was lost. */
async function runToResult(base: BaseContext, resources: RunnerResources, assignment: Assignment): Promise<StepResult> {
  const { signal, log } = base;
  const { step } = assignment.job;
  let { issue } = base;
  for (let tries = 0; ; tries++) {
    try {
      // A task goes on from what the try before it saved.
      if (tries > 0 && step.kind === 'task') issue = (await findIssue(base.store.db, issue.id)) ?? issue;
      const prefer = conversationHost(issue, step);
      const repository = await getRepository(base.store.db, issue.repositoryId);
      const context = { ...base, issue, repository, mirror: await openMirror(base, repository) };
      return await perform(context, step, async () => {
        if (!assignment.slot || (prefer && prefer !== assignment.slot.host.name)) {
          assignment.slot?.release();
          assignment.slot = await resources.pool.acquire({ prefer, signal });
        }
        return { ...context, ...resources, host: assignment.slot.host };
      });
    } catch (error) {
      signal.throwIfAborted();
      if (error instanceof SuspendedError) return { kind: 'suspended', suspension: error.suspension };
      if (error instanceof WorkFailedError) return failure(error.message);
      if (error instanceof InputError) return failure(error.message, 'input');
      // Waiting does not empty a disk, and a person should hear of it at once.
      if (!isTransient(error) || hasCode(error, 'ENOSPC')) {
        log.error({ err: error }, 'A step failed');
        return failure(`The ${step.kind} step failed: ${messageOf(error)}`);
      }
      log.warn({ reason: error.message, tries: tries + 1 }, 'A step will try again');
      if (error instanceof HostLostError && assignment.slot) {
        resources.pool.markLost(assignment.slot.host.name);
        assignment.slot.release();
        assignment.slot = null;
      }
      const told = error instanceof TransientError ? error.retryAfterSeconds : null;
      const seconds = told ?? QUICK_RETRIES[tries];
      const quick = tries < QUICK_RETRIES.length && seconds !== undefined && seconds <= Math.max(...QUICK_RETRIES);
      if (!quick) return waitOut(base, step, error, told);
      await delay(seconds * 1000, undefined, { signal });
    }
  }
}

/** Aborts once the lease no longer stands. Returns the signal, and the way to stop watching. */
function watchLease({ store, log }: Services, issueId: string, lease: string): [AbortSignal, () => void] {
  const lost = new AbortController();
  const look = async (): Promise<void> => {
    try {
      const issue = await findIssue(store.db, issueId);
      if (!issue?.active.some((active) => active.lease === lease)) lost.abort();
    } catch (error) {
      log.warn({ reason: messageOf(error) }, 'A lease could not be checked');
    }
  };
  const timer = setInterval(look, LEASE_POLL_MS);
  const unsubscribe = store.subscribe((signal) => {
    if (signal.kind === 'issue' && signal.issueId === issueId) void look();
  });
  const stop = (): void => {
    clearInterval(timer);
    unsubscribe();
  };
  return [lost.signal, stop];
}

async function leaseAndRun(services: Services, resources: RunnerResources, assignment: Assignment): Promise<void> {
  const store = { ...services.store, db: services.store.waitingDb(assignment.signal) };
  const { issueId, attempt, step } = assignment.job;
  const lease = randomUUID();
  const { issue, refusal } = await dispatch(
    store,
    issueId,
    { type: 'step-started', attempt, lease, fetchedAt: assignment.fetchedAt },
    SWELL,
  );
  const holder = issue.active.find((active) => active.attempt === attempt)?.lease ?? lease;
  if (assignment.takeovers > 0) await closeAbandonedRuns(store.db, issueId, attempt, holder);
  if (refusal) return;
  const [lost, stopWatching] = watchLease(services, issueId, lease);
  let result: StepResult;
  try {
    const signal = AbortSignal.any([lost, assignment.signal]);
    result =
      assignment.takeovers < TAKEOVERS
        ? await runToResult({ ...services, store, issue, attempt, lease, signal }, resources, assignment)
        : failure(`The ${step.kind} step was cut off ${TAKEOVERS} times. See the runners' logs for why they stop.`);
  } catch (error) {
    if (lost.aborted) return;
    throw error;
  } finally {
    stopWatching();
  }
  await untilStored(async () => {
    const suspension = result.kind === 'suspended' ? result.suspension : null;
    if (suspension?.cause !== 'network') await deleteCache(store.db, faultKey(issueId, step));
    await dispatch(store, issueId, { type: 'step-finished', attempt, lease, result }, SWELL);
    // The model's pause may have been lifted while this step wound down.
    if (suspension?.cause === 'model' && !(await readPause(store.db, EVERY_QUEUE))) {
      await dispatch(store, issueId, { type: 'woken', early: true }, SWELL);
    }
  }, assignment.signal);
}

/** The pool as one step sees it: `held` has the slots that the step took and has not given back. */
function watchSlots(pool: HostPool, held: Set<Slot>): HostPool {
  const watched = (slot: Slot): Slot => {
    held.add(slot);
    return { host: slot.host, release: () => void (held.delete(slot) && slot.release()) };
  };
  return {
    ...pool,
    acquire: async (options) => watched(await pool.acquire(options)),
    tryAcquire(host) {
      const slot = pool.tryAcquire(host);
      return slot && watched(slot);
    },
  };
}

/** Leases a step, runs it and reports its result. Throws when another runner should take it over. */
export async function runStep(services: Services, resources: RunnerResources, assignment: Assignment): Promise<void> {
  const held = new Set<Slot>();
  try {
    await leaseAndRun(services, { ...resources, pool: watchSlots(resources.pool, held) }, assignment);
  } catch (error) {
    if (!(error instanceof UnknownIssueError)) throw error;
  } finally {
    assignment.slot?.release();
    for (const slot of held) slot.release();
    if (held.size > 0) await noteRepair(services, 'leaked-slot', assignment.job.issueId);
  }
}
