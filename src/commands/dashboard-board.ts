import { z } from 'zod';
import type { TaskStatus } from '../../schemas/execution.ts';
import { type Issue, type IssueState, issueLabel } from '../../schemas/issue.ts';
import { repositoryName } from '../../schemas/repository.ts';
import { questionOf } from '../domain/tasks.ts';
import { type Verdict, verdictOf } from '../render/verdict-text.ts';
import { loadUsage } from '../store/agent-runs.ts';
import { boardColumns, MOST_COUNTED } from '../store/board-columns.ts';
import { jobGroups } from '../store/job-queue.ts';
import { EVERY_QUEUE, readPause } from '../store/queues.ts';
import { listRepositories } from '../store/repositories.ts';
import { liveRunners, type RunnerStatus } from '../store/runners.ts';
import { costsOfIssues } from '../store/statistics.ts';
import { viewOf } from '../workflows/report-text.ts';
import { defineCommand } from './command.ts';

const DAY_MS = 24 * 3600 * 1000;
const NOTE_CHARS = 200;

type ColumnName = 'backlog' | 'attention' | 'working' | 'reviewing' | 'done';

const COLUMNS: { name: ColumnName; states: IssueState[] }[] = [
  { name: 'backlog', states: ['registered', 'planning'] },
  { name: 'attention', states: ['planned', 'needs-input', 'paused', 'failed'] },
  { name: 'working', states: ['queued', 'executing', 'verifying', 'waiting'] },
  { name: 'reviewing', states: ['in-review'] },
  { name: 'done', states: ['completed', 'cancelled'] },
];

interface Card extends Pick<Issue, 'id' | 'repositoryId' | 'state' | 'priority' | 'updatedAt'> {
  label: string;
  title: string;
  /** Why it stands still. */
  note: string | null;
  tasks: TaskStatus[];
  pull: number | null;
  stacked: boolean;
  verdict: Verdict['verdict'] | null;
  costUsd: number;
}

interface Board {
  /** `capped`: there may be more than `count`. */
  columns: { name: ColumnName; count: number; capped: boolean; cards: Card[] }[];
  repositories: { id: string; name: string }[];
}

function noteOf({ suspension, phase, questions, placement, execution, workflowReport }: Issue): string | undefined {
  if (suspension) return suspension.reason;
  if (phase === 'planned' && workflowReport) return viewOf(workflowReport).summary(workflowReport);
  if (phase === 'planning') return questions[0]?.question;
  if (phase === 'queued' && placement && placement.kind !== 'go') return placement.reason;
  return execution?.tasks.map(questionOf).find((question) => question !== null);
}

function cardOf(issue: Issue, costUsd: number): Card {
  const { id, repositoryId, state, priority, updatedAt, execution, proposal } = issue;
  const proposed = issue.phase === 'planned' ? proposal?.solutions[0]?.tasks : undefined;
  const publication = execution?.publication;
  return {
    id,
    repositoryId,
    state,
    priority,
    updatedAt,
    label: issueLabel(issue),
    title: issue.snapshot.title,
    note: noteOf(issue)?.slice(0, NOTE_CHARS) ?? null,
    tasks: proposed?.map(() => 'pending') ?? execution?.tasks.map(({ state }) => state.status) ?? [],
    pull: issue.pull?.number ?? null,
    stacked: Boolean(execution?.parents.length),
    verdict: publication ? verdictOf(publication.evidence, publication.missing).verdict : null,
    costUsd,
  };
}

export const showBoard = defineCommand({
  summary: 'The issues that changed last, in columns by state',
  permission: 'read',
  input: z.object({
    repositoryId: z.string().optional(),
    search: z.string().max(200).optional(),
    shown: z.int().min(1).max(MOST_COUNTED).default(12).describe('Issues in each column'),
  }),
  async run({ store: { db } }, { shown, ...filter }): Promise<Board> {
    const groups = COLUMNS.map(({ states }) => states);
    const found = await db.transaction().execute((transaction) => boardColumns(transaction, groups, filter, shown));
    const ids = found.flatMap(({ issues }) => issues.map(({ id }) => id));
    const costs = await costsOfIssues(db, ids);
    return {
      columns: COLUMNS.map(({ name }, index) => {
        const { count = 0, issues = [] } = found[index] ?? {};
        const cards = issues.map((issue) => cardOf(issue, costs.get(issue.id) ?? 0));
        return { name, count, capped: count === MOST_COUNTED, cards };
      }),
      repositories: (await listRepositories(db)).map((one) => ({ id: one.id, name: repositoryName(one) })),
    };
  },
});

interface Status {
  runners: RunnerStatus[];
  /** Steps that wait for a slot. */
  waiting: number;
  todayUsd: number;
  dayCapUsd: number | null;
  /** Why no agent can run anywhere. */
  pause: string | null;
}

export const showStatus = defineCommand({
  summary: "Runners, their slots and today's spend",
  permission: 'read',
  input: z.object({}),
  async run({ store: { db }, settings }): Promise<Status> {
    const now = Date.now();
    const steps = (await jobGroups(db)).filter(({ queue }) => queue === 'host-steps' || queue === 'train-steps');
    return {
      runners: await liveRunners(db),
      waiting: steps.reduce((sum, { ready }) => sum + ready, 0),
      todayUsd: (await loadUsage(db, { since: now - (now % DAY_MS) })).spentUsd,
      dayCapUsd: settings.maxDayUsd,
      pause: (await readPause(db, EVERY_QUEUE))?.reason ?? null,
    };
  },
});
