import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import type { Spend } from '../../schemas/issue.ts';
import { signal } from './signals.ts';
import { type Db, storable, type Tables } from './tables.ts';

type AgentRun = Tables['agent_runs'];
type NewRun = Pick<AgentRun, 'issue_id' | 'repository_id' | 'attempt' | 'lease' | 'role' | 'task' | 'host'>;

/** The runs that count against one budget. */
interface SpendScope {
  issueId?: string;
  repositoryId?: string;
  since: number;
}

export interface Usage {
  spentUsd: number;
  /** What the runs that are under way may still spend. */
  reservedUsd: number;
  running: number;
}

export function loadUsage(db: Db, { issueId, repositoryId, since }: SpendScope): Promise<Usage> {
  let query = db
    .selectFrom('agent_runs')
    .select([
      sql<number>`coalesce(sum(cost_usd), 0)`.as('spentUsd'),
      sql<number>`coalesce(sum(greatest(reserved_usd - cost_usd, 0)) filter (where ended_at is null), 0)`.as(
        'reservedUsd',
      ),
      sql<number>`count(*) filter (where ended_at is null)::int`.as('running'),
    ])
    .where('started_at', '>=', since);
  if (issueId) query = query.where('issue_id', '=', issueId);
  if (repositoryId) query = query.where('repository_id', '=', repositoryId);
  return query.executeTakeFirstOrThrow();
}

/** Runs `decide` while nobody else can reserve, so that parallel runs cannot promise the same dollar twice. */
export function withBudgetLock<T>(db: Db, decide: (transaction: Db) => Promise<T>): Promise<T> {
  return db.transaction().execute(async (transaction) => {
    await sql`select pg_advisory_xact_lock(hashtext('budget'))`.execute(transaction);
    return decide(transaction);
  });
}

export async function startRun(db: Db, run: NewRun, reservedUsd: number): Promise<string> {
  const id = randomUUID();
  const blank = { cost_usd: 0, input_tokens: 0, output_tokens: 0 };
  const task = run.task && storable(run.task);
  await db
    .insertInto('agent_runs')
    .values({ ...run, ...blank, id, task, started_at: Date.now(), reserved_usd: reservedUsd })
    .execute();
  return id;
}

/** What a run has spent so far, which stands if its runner dies. */
export async function noteCost(db: Db, id: string, costUsd: number): Promise<void> {
  await db
    .updateTable('agent_runs')
    .set({ cost_usd: costUsd })
    .where('id', '=', id)
    .where('ended_at', 'is', null)
    .execute();
}

export async function endRun(
  db: Db,
  id: string,
  end: { outcome: string; costUsd: number; inputTokens: number; outputTokens: number },
): Promise<void> {
  await db
    .updateTable('agent_runs')
    .set({
      ended_at: Date.now(),
      outcome: end.outcome,
      cost_usd: end.costUsd,
      input_tokens: end.inputTokens,
      output_tokens: end.outputTokens,
    })
    .where('id', '=', id)
    .execute();
}

/** Frees the reservations of a step's runs under earlier leases, whose runners died. */
export async function closeAbandonedRuns(db: Db, issueId: string, attempt: number, lease: string): Promise<void> {
  await db
    .updateTable('agent_runs')
    .set({ ended_at: Date.now(), outcome: 'abandoned' })
    .where('issue_id', '=', issueId)
    .where('ended_at', 'is', null)
    .where('attempt', '=', attempt)
    .where('lease', '!=', lease)
    .execute();
}

export async function loadSpend(db: Db, issueId: string): Promise<Spend> {
  const runs = await db
    .selectFrom('agent_runs')
    .select(['task', 'cost_usd', 'input_tokens', 'output_tokens'])
    .where('issue_id', '=', issueId)
    .orderBy('started_at')
    .execute();
  const byTask = new Map<string, number>();
  const spend: Spend = { totalUsd: 0, inputTokens: 0, outputTokens: 0, byTask: [] };
  for (const run of runs) {
    spend.totalUsd += run.cost_usd;
    spend.inputTokens += run.input_tokens;
    spend.outputTokens += run.output_tokens;
    if (run.task !== null) byTask.set(run.task, (byTask.get(run.task) ?? 0) + run.cost_usd);
  }
  return { ...spend, byTask: [...byTask].map(([task, costUsd]) => ({ task, costUsd })) };
}

export interface ActivityLine {
  at: number;
  kind: string;
  text: string;
}

export async function saveActivity(db: Db, issueId: string, runId: string, lines: ActivityLine[]): Promise<void> {
  const rows = lines.map((line) => ({ ...line, text: storable(line.text), run_id: runId }));
  await db.insertInto('activity').values(rows).execute();
  await signal(db, { kind: 'activity', issueId });
}
