import { setTimeout as delay } from 'node:timers/promises';
import type { Config, Policy } from '../../../schemas/config.ts';
import type { Conversation } from '../../../schemas/execution.ts';
import type { Issue } from '../../../schemas/issue.ts';
import type { CliSetting } from '../../claude/request.ts';
import type { AgentRequest, AgentResult } from '../../claude/run-agent.ts';
import { type BudgetUse, budgetsOf, type Grant, grantFrom } from '../../domain/budget.ts';
import { serve } from '../../environment/start-services.ts';
import type { Workspace } from '../../git/workspace.ts';
import { endRun, loadUsage, noteCost, startRun, withBudgetLock } from '../../store/agent-runs.ts';
import { untilStored } from '../../store/connection.ts';
import { findIssue } from '../../store/issue-documents.ts';
import type { Db } from '../../store/tables.ts';
import { admitRun, liftModelPause } from '../model-pause.ts';
import { type HostContext, isApproved, isSandboxed, SuspendedError } from './step-context.ts';
import { openTranscript } from './transcript.ts';

const MINUTE_MS = 60_000;
const BUDGET_WAIT_MS = 500;
const COST_NOTE_MS = 3000;
const READING_ROLES = ['explore', 'plan', 'compare'];
const ENGINEERS = ['execute', 'repair', 'revise', 'resolve', 'bare'];

export interface RunSetting {
  config: Config;
  /** Where it is newer than the issue's own. */
  policy?: Policy;
  role: string;
  access?: AgentRequest<unknown>['access'];
  /** In place of the role's. */
  model?: string;
  task?: string;
  workspace: Workspace;
  conversation: Conversation | null;
  /** How many runs of this issue may be under way at once; default: its active steps. */
  parallel?: number;
  onConversation?(conversation: Conversation): void;
  onAnswer?(gone: Promise<unknown>): void;
}

type Basics = Omit<AgentRequest<unknown>, 'prompt' | 'schema' | 'access'>;

interface Reservation {
  runId: string;
  usd: number;
  /** It finds out for the whole fleet whether the model serves again. */
  probe: boolean;
}

async function loadGrant(
  { settings, pool }: HostContext,
  db: Db,
  issue: Issue,
  { config, parallel = issue.active.length }: Pick<RunSetting, 'config' | 'parallel'>,
): Promise<Grant> {
  const uses: BudgetUse[] = [];
  for (const budget of budgetsOf(issue, config, settings, Date.now())) {
    uses.push({ budget, ...(await loadUsage(db, budget.scope)) });
  }
  return grantFrom(uses, parallel, pool.slots);
}

/** What a run would be granted now, or null if nothing. It reserves nothing. */
export async function foreseeGrant(context: HostContext, config: Config): Promise<number | null> {
  const grant = await loadGrant(context, context.store.db, context.issue, { config });
  return grant.kind === 'granted' ? grant.usd : null;
}

async function reserve(context: HostContext, setting: RunSetting): Promise<Reservation> {
  const { issue, store, attempt, lease, signal } = context;
  const { role, task = null, workspace } = setting;
  const run = { issue_id: issue.id, repository_id: issue.repositoryId, attempt, lease, role, task };
  for (;;) {
    const reserved = await withBudgetLock(store.db, async (db) => {
      // A `resume` may have renewed the budgets since the step began.
      const current = (await findIssue(db, issue.id)) ?? issue;
      const grant = await loadGrant(context, db, current, setting);
      if (grant.kind === 'spent') throw new SuspendedError(grant.suspension);
      if (grant.kind === 'wait') return null;
      const admission = await admitRun(db);
      if (admission === 'wait') return null;
      if (typeof admission !== 'string') throw new SuspendedError(admission);
      const runId = await startRun(db, { ...run, host: workspace.host.name }, grant.usd);
      return { runId, usd: grant.usd, probe: admission === 'probe' };
    });
    if (reserved) return reserved;
    await delay(BUDGET_WAIT_MS, undefined, { signal });
  }
}

/** Starts the workspace's services too, since the agent's sandbox is linked to them. */
export async function cliSetting(
  context: HostContext,
  setting: Omit<RunSetting, 'conversation'>,
): Promise<Omit<CliSetting, 'maxBudgetUsd'>> {
  const { config, role, task, workspace } = setting;
  // A workflow's own agent has its name as the role, and takes the planner's place.
  const plans = READING_ROLES.includes(role) || role === context.issue.request.workflow?.kind;
  const kind = role === 'review' ? role : plans ? 'plan' : 'execute';
  // An agent starts without one that does not come up, since it may be there to mend that.
  const services = setting.access === 'read-only' ? [] : (await serve(context, config, workspace)).links;
  return {
    host: workspace.host,
    proxy: context.proxy,
    cwd: workspace.path,
    readable: workspace.readable,
    caches: { folder: workspace.home, env: workspace.env, pathPrefix: workspace.pathPrefix },
    network: config.network,
    shell: {
      credentials: ENGINEERS.includes(role) && isApproved(context.issue),
      services,
      image: workspace.image,
    },
    labels: { issue: context.issue.id, role, task },
    model: setting.model ?? config.models[kind] ?? (kind === 'review' ? config.models.plan : undefined),
    fallbackModel: config.models.fallback,
    effort: config.effort[kind],
    mcpServers: isSandboxed(context, workspace.host) ? (setting.policy ?? context.issue.policy)?.mcpServers : undefined,
    deadlineMs: config.timeouts.agent_minutes * MINUTE_MS,
    idleMs: config.timeouts.idle_minutes * MINUTE_MS,
  };
}

/** Runs the CLI once within the budgets and the model's limits, and records its cost and its transcript. */
export async function meteredRun<T>(
  context: HostContext,
  setting: RunSetting,
  start: (basics: Basics) => Promise<AgentResult<T>>,
): Promise<AgentResult<T>> {
  const { role, task, conversation } = setting;
  const cli = await cliSetting(context, setting);
  const { runId, usd, probe } = await reserve(context, setting);
  let lifting: Promise<void> | undefined;
  const transcript = openTranscript(context, runId);
  let end = { outcome: 'interrupted', costUsd: 0, inputTokens: 0, outputTokens: 0 };
  // A note that is lost is made up for by the next.
  const noting = setInterval(() => noteCost(context.store.db, runId, end.costUsd).catch(() => {}), COST_NOTE_MS);
  try {
    const result = await start({
      ...cli,
      conversation,
      maxBudgetUsd: usd,
      signal: context.signal,
      onActivity: transcript.add,
      onConversation: setting.onConversation,
      onAnswer: setting.onAnswer,
      onUsage(usage) {
        end = { ...end, ...usage };
        if (!probe || usage.inputTokens === 0) return;
        // Should this fail, the next probe makes up for it.
        lifting ??= liftModelPause(context.store).catch(() => {});
      },
    });
    end = result;
    return result;
  } finally {
    clearInterval(noting);
    await transcript.close();
    await lifting;
    await untilStored(() => endRun(context.store.db, runId, end), context.signal);
    context.log.info({ role, task, outcome: end.outcome, costUsd: end.costUsd }, 'An agent run ended');
  }
}
