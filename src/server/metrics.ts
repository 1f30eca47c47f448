import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import { IssueState } from '../../schemas/issue.ts';
import type { Services } from '../engine/services.ts';
import { jobGroups, QUEUES } from '../store/job-queue.ts';
import { liveRunners } from '../store/runners.ts';
import { issueCounts, runGroups } from '../store/statistics.ts';
import type { Db } from '../store/tables.ts';
import { loadRepairCounts } from '../store/upkeep.ts';

const JOB_SECONDS = [0.05, 0.25, 1, 5, 15, 60, 300, 900, 3600];
const AGENT_SECONDS = [5, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600];

export interface Metrics {
  observeJob(kind: string, seconds: number): void;
  scrape(): Promise<{ type: string; text: string }>;
}

function gauge(registry: Registry, name: string, help: string, ...labelNames: string[]): Gauge {
  return new Gauge({ name, help, labelNames, registers: [registry] });
}

function counter(registry: Registry, name: string, help: string, ...labelNames: string[]): Counter {
  return new Counter({ name, help, labelNames, registers: [registry] });
}

/** Operators' dashboards know the `sync` queue by the name that it had in the first release. */
function queueLabel(queue: string): string {
  return queue === 'sync' ? 'chores' : queue;
}

async function measureLoad(registry: Registry, db: Db): Promise<void> {
  const jobs = gauge(registry, 'swell_jobs', 'Jobs that are ready or running', 'queue', 'state');
  const groups = await jobGroups(db);
  for (const state of ['ready', 'running'] as const) {
    for (const queue of QUEUES) jobs.set({ queue: queueLabel(queue), state }, 0);
    for (const group of groups) jobs.inc({ queue: queueLabel(group.queue), state }, group[state]);
  }
  const issues = gauge(registry, 'swell_issues', 'Stored issues', 'state');
  for (const state of IssueState.options) issues.set({ state }, 0);
  for (const { state, count } of await issueCounts(db)) issues.set({ state }, count);

  const slots = gauge(registry, 'swell_slots', 'Agent slots of all runners', 'state');
  for (const state of ['busy', 'free']) slots.set({ state }, 0);
  for (const host of (await liveRunners(db)).flatMap(({ hosts }) => hosts)) {
    slots.inc({ state: 'busy' }, host.busy);
    if (host.healthy) slots.inc({ state: 'free' }, host.slots - host.busy);
  }
}

async function measureAgents(registry: Registry, db: Db): Promise<void> {
  const runs = counter(registry, 'swell_agent_runs_total', 'Agent runs that have ended', 'role', 'outcome');
  const spend = counter(registry, 'swell_spend_usd_total', 'What agent runs have cost, in US dollars', 'role');
  const tokens = counter(registry, 'swell_tokens_total', 'Tokens of agent runs', 'direction');
  const durations = new Histogram({
    name: 'swell_agent_duration_seconds',
    help: 'How long agent runs took',
    labelNames: ['role'],
    buckets: AGENT_SECONDS,
    registers: [registry],
  });
  for (const { role, outcome, ...group } of await runGroups(db, AGENT_SECONDS)) {
    runs.inc({ role, outcome }, group.count);
    spend.inc({ role }, group.costUsd);
    tokens.inc({ direction: 'input' }, group.inputTokens);
    tokens.inc({ direction: 'output' }, group.outputTokens);
    // A group lies within one bucket, so its mean gives the same buckets and sum as its members.
    for (let run = 0; run < group.count; run++) durations.observe({ role }, group.meanSeconds);
  }
}

async function measureRepairs(registry: Registry, db: Db): Promise<void> {
  const repairs = counter(registry, 'swell_repairs_total', 'Stalls that Swell found and repaired', 'kind');
  for (const [kind, count] of await loadRepairCounts(db)) repairs.inc({ kind }, count);
}

function measureQuota(registry: Registry, github: Services['github']): void {
  const remaining = gauge(registry, 'swell_github_quota_remaining', 'GitHub requests left this hour', 'installation');
  const limit = gauge(registry, 'swell_github_quota_limit', 'GitHub requests allowed in an hour', 'installation');
  for (const quota of github?.quota() ?? []) {
    remaining.set({ installation: quota.installationId }, quota.remaining);
    limit.set({ installation: quota.installationId }, quota.limit);
  }
}

/** What the database knows is read at each scrape, so it covers every runner and survives a restart. */
export function openMetrics({ store, github }: Pick<Services, 'store' | 'github'>): Metrics {
  const own = new Registry();
  collectDefaultMetrics({ register: own, eventLoopMonitoringPrecision: 100 });
  const jobs = new Histogram({
    name: 'swell_job_duration_seconds',
    help: 'How long the jobs of this process took',
    labelNames: ['kind'],
    buckets: JOB_SECONDS,
    registers: [own],
  });
  return {
    observeJob: (kind, seconds) => jobs.observe({ kind }, seconds),
    async scrape() {
      const stored = new Registry();
      await measureLoad(stored, store.db);
      await measureAgents(stored, store.db);
      await measureRepairs(stored, store.db);
      measureQuota(stored, github);
      return { type: own.contentType, text: await Registry.merge([stored, own]).metrics() };
    },
  };
}
