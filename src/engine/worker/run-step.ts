import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { hasCode, InputError, isTransient, messageOf, TransientError } from '../../../schemas/errors.ts';
import type { StepResult } from '../../../schemas/event.ts';
import type { Issue } from '../../../schemas/issue.ts';
import type { Step, StepJob } from '../../../schemas/job.ts';
import { conversationFor, latestConversation, runOf } from '../../domain/tasks.ts';
import { HostLostError } from '../../host/host.ts';
import type { Slot } from '../../host/pool.ts';
import { closeAbandonedRuns } from '../../store/agent-runs.ts';
import { dispatch, UnknownIssueError } from '../../store/dispatch.ts';
import { findIssue } from '../../store/issues.ts';
import { EVERY_QUEUE, setPause } from '../../store/queues.ts';
import { getRepository } from '../../store/repositories.ts';
import { openMirror, type Services } from '../services.ts';
import { compact } from '../steps/compact.ts';
import { compare } from '../steps/compare.ts';
import { integrate } from '../steps/integrate.ts';
import { plan } from '../steps/plan.ts';
import { prepare } from '../steps/prepare.ts';
import { publish } from '../steps/publish.ts';
import { type HostContext, type StepContext, SuspendedError, WorkFailedError } from '../steps/step-context.ts';
import { task } from '../steps/task.ts';
import { update } from '../steps/update.ts';
import { verify } from '../steps/verify.ts';

const TRIES = 10;
const LONGEST_WAIT_SECONDS = 60;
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

/** Runs the step until it has a result. Faults that may pass are tried again, on another host where one was lost. */
async function resultOf(
  base: Omit<StepContext, 'repository' | 'mirror'>,
  resources: RunnerResources,
  assignment: Assignment,
): Promise<StepResult> {
  const { issue, signal, log } = base;
  const { step } = assignment.job;
  const prefer = conversationHost(issue, step);
  for (let tries = 1; ; tries++) {
    try {
      const repository = await getRepository(base.store.db, issue.repositoryId);
      const context = { ...base, repository, mirror: await openMirror(base, repository) };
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
      if (!isTransient(error) || hasCode(error, 'ENOSPC') || tries >= TRIES) {
        log.error({ err: error }, 'A step failed');
        return failure(`The ${step.kind} step failed: ${messageOf(error)}`);
      }
      log.warn({ reason: error.message, tries }, 'A step will try again');
      if (error instanceof HostLostError && assignment.slot) {
        resources.pool.markLost(assignment.slot.host.name);
        assignment.slot.release();
        assignment.slot = null;
      }
      const told = error instanceof TransientError ? error.retryAfterSeconds : null;
      const seconds = told ?? Math.min(LONGEST_WAIT_SECONDS, 2 ** (tries - 2));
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
  const { store } = services;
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
        ? await resultOf({ ...services, issue, attempt, lease, signal }, resources, assignment)
        : failure(`The ${step.kind} step was cut off ${TAKEOVERS} times. See the runners' logs for why they stop.`);
  } catch (error) {
    if (lost.aborted) return;
    throw error;
  } finally {
    stopWatching();
  }
  if (result.kind === 'suspended' && result.suspension.cause === 'model')
    await setPause(store.db, EVERY_QUEUE, result.suspension.reason);
  await dispatch(store, issueId, { type: 'step-finished', attempt, lease, result }, SWELL);
}

/** Leases a step, runs it and reports its result. Throws when another runner should take it over. */
export async function runStep(services: Services, resources: RunnerResources, assignment: Assignment): Promise<void> {
  try {
    await leaseAndRun(services, resources, assignment);
  } catch (error) {
    if (!(error instanceof UnknownIssueError)) throw error;
  } finally {
    assignment.slot?.release();
  }
}
