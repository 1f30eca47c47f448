import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import { type IssueState, issueLabel } from '../../schemas/issue.ts';
import type { Conflict, Queue } from '../../schemas/queue.ts';
import { type Repository, repositoryName } from '../../schemas/repository.ts';
import { itsStateIs, STATE_NAMES } from '../../schemas/state-names.ts';
import { moveInQueue } from '../domain/queue/move.ts';
import { liftModelPause } from '../engine/model-pause.ts';
import { currentQueue } from '../engine/sync/reform-queue.ts';
import { counted, firstLine, priorityIn } from '../intake/command-arguments.ts';
import { dollars } from '../render/layout.ts';
import { queueText } from '../render/queue-text.ts';
import { shortened, shortTime, table } from '../render/terminal-table.ts';
import { issuesInStates, queueEntries } from '../store/issue-documents.ts';
import { readPassages } from '../store/issue-history.ts';
import { addSyncJob } from '../store/job-queue.ts';
import { EVERY_QUEUE, readPause, readQueue, setPause } from '../store/queues.ts';
import { getRepository, listRepositories, saveRepository } from '../store/repositories.ts';
import { type CommandContext, defineCommand } from './command.ts';
import { limitField, ONE_ISSUE, oneOrAll, RepoOrEvery, RepoOrHere } from './input-fields.ts';
import { defineIssueCommand, issueSlash } from './issue-command.ts';
import { type IssueSummary, isoTime, loadSummaries } from './issue-json.ts';
import { attendTo, idsInScope, issueByRef, loadScope, sendAsOperator } from './lookup.ts';
import { typed } from './terminal.ts';

interface QueueView {
  repository: string;
  /** Why it is paused. */
  paused: string | null;
  items: {
    position: number;
    id: string;
    label: string;
    title: string;
    priority: number;
    /** Null for an issue that was deleted meanwhile. `stage` and `hold` are the queue's coarser view of it. */
    state: IssueState | null;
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

interface Queues {
  queues: QueueView[];
  /** Why no agent runs anywhere. */
  model_pause: string | null;
}

/** Without the App, dependencies on GitHub cannot be looked up, so the queue is as the server last formed it. */
async function loadQueue(context: CommandContext, repository: Repository): Promise<Queue> {
  if (repository.kind === 'github' && !context.github) return readQueue(context.store.db, repository.id);
  return (await currentQueue(context, repository)).queue;
}

async function loadQueueView(context: CommandContext, repository: Repository): Promise<QueueView> {
  const { items, conflicts } = await loadQueue(context, repository);
  const ids = items.map(({ id }) => id);
  const states = new Map((await loadSummaries(context.store.db, ids)).map(({ id, state }) => [id, state]));
  return {
    repository: repositoryName(repository),
    paused: (await readPause(context.store.db, repository.id))?.reason ?? null,
    items: items.map(({ id, label, title, priority, stage, halted, group, after, placement }, index) => {
      const [stack_on, reason] = placement.kind === 'go' ? [placement.stackOn, null] : [null, placement.reason];
      const hold = halted === 'needs-input' ? null : halted;
      const state = states.get(id) ?? null;
      return { position: index + 1, id, label, title, priority, state, stage, hold, group, after, stack_on, reason };
    }),
    conflicts,
  };
}

async function loadQueues(context: CommandContext, repositories: Repository[]): Promise<Queues> {
  const queues: QueueView[] = [];
  for (const repository of repositories) queues.push(await loadQueueView(context, repository));
  return {
    queues: queues.filter(({ items, paused }) => items.length > 0 || paused),
    model_pause: (await readPause(context.store.db, EVERY_QUEUE))?.reason ?? null,
  };
}

async function pauseOrResume(
  { store }: CommandContext,
  repositories: Repository[],
  reason: string | null,
): Promise<void> {
  for (const repository of repositories) {
    await saveRepository(store.db, repository);
    await setPause(store.db, repository.id, reason);
    await addSyncJob(store, { kind: 'queue', repositoryId: repository.id });
  }
}

function queueTable({ repository, paused, items, conflicts }: QueueView): string {
  const labels = new Map(items.map(({ id, label }) => [id, label]));
  const label = (id: string): string => labels.get(id) ?? id;
  const rows = items.map((item) => {
    const { position, group, priority, state, title } = item;
    const after = item.after.map((id) => `${label(id)}${id === item.stack_on ? ' (stacked)' : ''}`).join(', ');
    return [position, item.label, group, priority, state && STATE_NAMES[state], after, shortened(title)];
  });
  return [
    paused ? `${repository}: ${paused}` : repository,
    ...(rows.length > 0 ? [table(['NO', 'ISSUE', 'GROUP', 'P', 'STATE', 'AFTER', 'TITLE'], rows)] : []),
    ...items.flatMap((item) => (item.reason && !paused ? `${item.label}: ${item.reason}` : [])),
    ...conflicts.map(({ first, second, kind, severity, reason, resolution }) => {
      const settled = resolution ?? 'A maintainer must give the order.';
      return `${label(first)} → ${label(second)}, ${kind} conflict (${severity}): ${reason} ${settled}`;
    }),
  ].join('\n');
}

function queuesText({ queues, model_pause }: Queues): string {
  const text = queues.map(queueTable).join('\n\n') || 'Nothing is queued. An issue joins when its plan is approved.';
  return model_pause
    ? `No agent runs for now. ${model_pause} ${typed('Swell tries again by itself, and at once on `swell queue resume`.')}\n\n${text}`
    : text;
}

export const showQueue = defineCommand({
  summary: 'Show the queues: order, dependencies, stacks and conflicts',
  permission: 'read',
  input: z.strictObject({ repo: RepoOrEvery }),
  async run(context, { repo }): Promise<Queues> {
    return loadQueues(context, await (repo ? loadScope(context, repo) : listRepositories(context.store.db)));
  },
  cli: { text: queuesText },
  mcp: true,
  slash: {
    usage: 'queue',
    summary: 'Show the queue, its conflicts and the reasons for its order',
    alias: '/issue:queue',
    run: async ({ services, client }) => queueText((await currentQueue(services, client.repository)).queue),
  },
});

export const addToQueue = defineIssueCommand({
  summary: 'Queue a planned issue with its recommended solution',
  input: z.strictObject(oneOrAll('planned')),
  states: ['planned'],
  needsRunner: true,
  event(_, { issue, seenAt }) {
    if (issue.phase === 'planned') return { type: 'approve', solution: null, seenAt };
    throw new InputError(
      `Only a planned issue can be queued. ${issueLabel(issue)} is not: ${itsStateIs(issue.state)}.`,
    );
  },
});

export const removeFromQueue = defineIssueCommand({
  summary: 'Take a queued issue out of the queue; its plan stays',
  input: z.strictObject(oneOrAll('queued')),
  states: ['queued'],
  needsRunner: false,
  event: () => ({ type: 'dequeue' }),
});

export const priority = {
  slash: issueSlash({
    usage: 'priority 1-5',
    summary: 'Place the issue in the queue; 1 is the highest',
    reach: 'new',
    read: (argument) => ({ priority: priorityIn(firstLine(argument)) }),
    event: ({ priority }) => ({ type: 'prioritise', priority }),
  }),
};

function readAfter(argument: string): { issues: number[] } {
  const problem = 'Name the issues of this repository that come first, such as `#12`.';
  const words = firstLine(argument).split(/[\s,;&]+|\.$/);
  if (words[0]?.toLowerCase() === 'none') return { issues: [] };
  const listed = words.filter((word) => word !== '' && word.toLowerCase() !== 'and');
  const end = listed.findIndex((word) => !/\d/.test(word));
  const issues = listed.slice(0, end === -1 ? undefined : end).map((word) => counted(word, problem));
  if (issues.length === 0) throw new InputError(problem);
  return { issues: [...new Set(issues)] };
}

export const after = {
  slash: issueSlash({
    usage: 'after #N',
    summary: 'Let another issue go first; `after none` drops the dependencies',
    reach: 'new',
    read: readAfter,
    event({ issues }, { issue }) {
      const add = issues.map((number) => `#${number}`);
      return { type: 'depend', add, remove: add.length === 0 ? issue.after : [] };
    },
  }),
};

export const moveIssue = defineCommand({
  summary: 'Move a queued issue to another position, unless a dependency forbids it',
  permission: 'write',
  input: z.strictObject({ ...ONE_ISSUE, position: z.int().describe('Counted from 1') }),
  async run(context, input): Promise<Queues> {
    const { db } = context.store;
    const { id, repositoryId } = await issueByRef(context, input);
    const repository = await getRepository(db, repositoryId);
    const queue = await loadQueue(context, repository);
    const moved = moveInQueue(queue, await queueEntries(db, repositoryId), id, input.position);
    if ('refusal' in moved) throw new InputError(moved.refusal);
    await sendAsOperator(context, id, { type: 'prioritise', ...moved });
    return loadQueues(context, [repository]);
  },
  cli: { operands: ['id', 'position'], text: queuesText },
  mcp: true,
});

export const pauseQueue = defineCommand({
  summary: 'Let no further issue of a repository start',
  permission: 'write',
  input: z.strictObject({ repo: RepoOrHere }),
  async run(context, { repo }): Promise<Queues> {
    const repositories = await loadScope(context, repo);
    await pauseOrResume(context, repositories, 'Paused by the operator.');
    return loadQueues(context, repositories);
  },
  cli: { text: queuesText },
  mcp: true,
});

export const resumeQueue = defineCommand({
  summary: "Let a repository's issues start again, and lift the pause that a refused model key caused",
  permission: 'write',
  input: z.strictObject({ repo: RepoOrHere }),
  async run(context, { repo }): Promise<Queues> {
    const { db } = context.store;
    const modelPause = await readPause(db, EVERY_QUEUE);
    const repositories = modelPause && !repo ? [] : await loadScope(context, repo);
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
    return loadQueues(context, repositories);
  },
  cli: { text: (queues) => `Resumed.\n${queuesText(queues)}` },
  mcp: true,
});

interface History {
  issues: (IssueSummary & { queued_at: string; started_at: string | null })[];
}

function historyText({ issues }: History): string {
  if (issues.length === 0) return 'No issue has been queued yet.';
  return table(
    ['ID', 'QUEUED', 'STARTED', 'NOW', 'COST', 'TITLE'],
    issues.map(({ id, queued_at, started_at, state, cost_usd, title }) => {
      return [id, shortTime(queued_at), shortTime(started_at), STATE_NAMES[state], dollars(cost_usd), shortened(title)];
    }),
  );
}

export const queueHistory = defineCommand({
  summary: 'List the issues that went through the queue, the latest first',
  permission: 'read',
  input: z.strictObject({ repo: RepoOrEvery, limit: limitField(50) }),
  async run(context, { repo, limit }): Promise<History> {
    const { db } = context.store;
    const passages = await readPassages(db, await idsInScope(context, repo), limit);
    const ids = passages.map(({ id }) => id);
    const summaries = new Map((await loadSummaries(db, ids)).map((row) => [row.id, row]));
    const issues = passages.flatMap(({ id, queued_at, started_at }) => {
      const summary = summaries.get(id);
      const times = { queued_at: isoTime(queued_at), started_at: started_at === null ? null : isoTime(started_at) };
      return summary ? { ...summary, ...times } : [];
    });
    return { issues };
  },
  cli: { text: historyText },
  mcp: true,
});
