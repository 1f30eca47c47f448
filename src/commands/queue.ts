import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { IssueCommand } from '../../schemas/event.ts';
import { type Issue, issueLabel } from '../../schemas/issue.ts';
import type { Conflict, Queue } from '../../schemas/queue.ts';
import { type Repository, repositoryName } from '../../schemas/repository.ts';
import { moveInQueue } from '../domain/queue/move.ts';
import { liftModelPause } from '../engine/model-pause.ts';
import { currentQueue } from '../engine/sync/reform-queue.ts';
import { issuesInStates, queueEntries } from '../store/issues.ts';
import { addSyncJob } from '../store/job-queue.ts';
import { EVERY_QUEUE, readPause, readQueue, setPause } from '../store/queues.ts';
import { readPassages } from '../store/records.ts';
import { getRepository, listRepositories, saveRepository } from '../store/repositories.ts';
import { type ActionContext, defineAction } from './action.ts';
import { limitField, RepoOrEvery, RepoOrHere } from './fields.ts';
import { attendTo, issueByRef, order } from './lookup.ts';
import { idsInScope, scopeOf } from './repositories.ts';
import { ONE_ISSUE, oneOrAll, steer } from './selection.ts';
import { type IssueSummary, isoTime, loadSummaries } from './shapes.ts';

export interface QueueView {
  repository: string;
  /** Why it is paused. */
  paused: string | null;
  items: {
    position: number;
    id: string;
    label: string;
    title: string;
    priority: number;
    stage: string;
    /** Set while it is paused or failed. */
    hold: string | null;
    group: number;
    after: string[];
    stack_on: string | null;
    /** Why it waits. */
    reason: string | null;
  }[];
  conflicts: Conflict[];
}

export interface Queues {
  queues: QueueView[];
  /** Why no agent runs anywhere. */
  model_pause: string | null;
}

/** Without the App, dependencies on GitHub cannot be looked up, so the queue is as the server last formed it. */
async function queueOf(context: ActionContext, repository: Repository): Promise<Queue> {
  if (repository.kind === 'github' && !context.github) return readQueue(context.store.db, repository.id);
  return (await currentQueue(context, repository)).queue;
}

async function loadQueueView(context: ActionContext, repository: Repository): Promise<QueueView> {
  const { items, conflicts } = await queueOf(context, repository);
  return {
    repository: repositoryName(repository),
    paused: (await readPause(context.store.db, repository.id))?.reason ?? null,
    items: items.map(({ id, label, title, priority, stage, halted, group, after, placement }, index) => {
      const [stack_on, reason] = placement.kind === 'go' ? [placement.stackOn, null] : [null, placement.reason];
      const hold = halted === 'needs-input' ? null : halted;
      return { position: index + 1, id, label, title, priority, stage, hold, group, after, stack_on, reason };
    }),
    conflicts,
  };
}

async function queuesOf(context: ActionContext, repositories: Repository[]): Promise<Queues> {
  const queues: QueueView[] = [];
  for (const repository of repositories) queues.push(await loadQueueView(context, repository));
  return {
    queues: queues.filter(({ items, paused }) => items.length > 0 || paused),
    model_pause: (await readPause(context.store.db, EVERY_QUEUE))?.reason ?? null,
  };
}

async function pauseOrResume(
  { store }: ActionContext,
  repositories: Repository[],
  reason: string | null,
): Promise<void> {
  for (const repository of repositories) {
    await saveRepository(store.db, repository);
    await setPause(store.db, repository.id, reason);
    await addSyncJob(store, { kind: 'queue', repositoryId: repository.id });
  }
}

export const showQueue = defineAction({
  summary: 'Show the queues: order, dependencies, stacks and conflicts',
  effect: 'read',
  input: z.strictObject({ repo: RepoOrEvery }),
  async run(context, { repo }): Promise<Queues> {
    return queuesOf(context, await (repo ? scopeOf(context, repo) : listRepositories(context.store.db)));
  },
});

export const addToQueue = defineAction({
  summary: 'Queue a planned issue with its recommended solution',
  effect: 'write',
  operands: ['id'],
  input: z.strictObject(oneOrAll('planned')),
  run(context, input) {
    const seenAt = Date.now();
    const commandFor = (issue: Issue): IssueCommand => {
      if (issue.phase === 'planned') return { type: 'approve', solution: null, seenAt };
      throw new InputError(`Only a planned issue can be queued, and ${issueLabel(issue)} is ${issue.state}.`);
    };
    return steer(context, input, { states: ['planned'], starts: true, commandFor });
  },
});

export const removeFromQueue = defineAction({
  summary: 'Take a waiting issue out of the queue; its plan stays',
  effect: 'write',
  operands: ['id'],
  input: z.strictObject(oneOrAll('waiting')),
  run: (context, input) =>
    steer(context, input, { states: ['queued'], starts: false, commandFor: () => ({ type: 'dequeue' }) }),
});

export const moveIssue = defineAction({
  summary: 'Move a waiting issue to another position, unless a dependency forbids it',
  effect: 'write',
  operands: ['id', 'position'],
  input: z.strictObject({ ...ONE_ISSUE, position: z.int().describe('Counted from 1') }),
  async run(context, input): Promise<Queues> {
    const { db } = context.store;
    const { id, repositoryId } = await issueByRef(context, input);
    const repository = await getRepository(db, repositoryId);
    const moved = moveInQueue(
      await queueOf(context, repository),
      await queueEntries(db, repositoryId),
      id,
      input.position,
    );
    if ('refusal' in moved) throw new InputError(moved.refusal);
    await order(context, id, { type: 'prioritise', ...moved });
    return queuesOf(context, [repository]);
  },
});

export const pauseQueue = defineAction({
  summary: 'Let no further issue of a repository start',
  effect: 'write',
  input: z.strictObject({ repo: RepoOrHere }),
  async run(context, { repo }): Promise<Queues> {
    const repositories = await scopeOf(context, repo);
    await pauseOrResume(context, repositories, 'Paused by the operator.');
    return queuesOf(context, repositories);
  },
});

export const resumeQueue = defineAction({
  summary: "Let a repository's issues start again, and lift the pause that a refused model key caused",
  effect: 'write',
  input: z.strictObject({ repo: RepoOrHere }),
  async run(context, { repo }): Promise<Queues> {
    const { db } = context.store;
    const modelPause = await readPause(db, EVERY_QUEUE);
    const repositories = modelPause && !repo ? [] : await scopeOf(context, repo);
    const ids = new Set(repositories.map(({ id }) => id));
    const unfinished = await issuesInStates(db, ['planning', 'queued', 'executing', 'verifying', 'waiting', 'paused']);
    // The model's pause held back the steps of every repository, also those of issues that it did not meet.
    const freed = unfinished.filter(({ suspension, state, repositoryId }) => {
      if (suspension) return suspension.cause === 'model';
      return state === 'queued' ? ids.has(repositoryId) : modelPause !== null;
    });
    await attendTo(context, freed);
    await liftModelPause(context.store);
    await pauseOrResume(context, repositories, null);
    return queuesOf(context, repositories);
  },
});

export const queueHistory = defineAction({
  summary: 'List the issues that went through the queue, the latest first',
  effect: 'read',
  input: z.strictObject({ repo: RepoOrEvery, limit: limitField(50) }),
  async run(
    context,
    { repo, limit },
  ): Promise<{ issues: (IssueSummary & { queued_at: string; started_at: string | null })[] }> {
    const { db } = context.store;
    const passages = await readPassages(db, await idsInScope(context, repo), limit);
    const summaries = new Map(
      (
        await loadSummaries(
          db,
          passages.map(({ id }) => id),
        )
      ).map((row) => [row.id, row]),
    );
    const issues = passages.flatMap(({ id, queued_at, started_at }) => {
      const summary = summaries.get(id);
      const times = { queued_at: isoTime(queued_at), started_at: started_at === null ? null : isoTime(started_at) };
      return summary ? { ...summary, ...times } : [];
    });
    return { issues };
  },
});
