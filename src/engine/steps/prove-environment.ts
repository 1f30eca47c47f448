import { z } from 'zod';
import type { Policy } from '../../../schemas/config.ts';
import type { Baseline } from '../../../schemas/evidence.ts';
import type { Task } from '../../../schemas/plan.ts';
import { digest, imageKey } from '../../environment/check-context.ts';
import { cannotRunReason } from '../../render/baseline-text.ts';
import { deleteCache, readCache, writeCache } from '../../store/cache.ts';
import type { Db } from '../../store/tables.ts';
import { runBaseline } from '../../verify/baseline.ts';
import { namesProse } from '../../verify/change-parts.ts';
import { approvedOf, checkContextOf, type HostContext, SuspendedError } from './step-context.ts';

const PROVED_MS = 90 * 24 * 3600_000;

const GO_ON =
  'No agent was paid to work without checks. Mend that and `resume`. If mending it is what this issue is about, ' +
  '`resume` goes on all the same, and a check that still cannot run is then a reservation.';

/** The same for every base on which the same commands run. */
function provedKey(repositoryId: string, policy: Policy): string {
  const { commands, config } = policy;
  return `proved:${repositoryId}:${digest([commands.setup, commands.checks, config.env, config.network, config.services, imageKey(policy)])}`;
}

/** Decides whether the next planner waits for its baseline. */
export async function recordProof(db: Db, repositoryId: string, policy: Policy, baseline: Baseline): Promise<void> {
  const key = provedKey(repositoryId, policy);
  await (cannotRunReason(baseline) ? deleteCache(db, key) : writeCache(db, key, true, PROVED_MS));
}

async function tryBaseline(context: HostContext, policy: Policy, base: string, stacked: boolean): Promise<Baseline> {
  const baseline = await runBaseline({ ...checkContextOf(context, policy), stacked }, base);
  await recordProof(context.store.db, context.repository.id, policy, baseline);
  return baseline;
}

export function stopUnlessRuns(baseline: Baseline | null): void {
  const reason = baseline && cannotRunReason(baseline);
  if (reason) throw new SuspendedError({ kind: 'paused', cause: 'environment', reason: `${reason}\n\n${GO_ON}` });
}

/** The first baseline of a repository comes before its planner. Later ones run beside it, and give null. */
export async function loadFirstBaseline(context: HostContext, policy: Policy): Promise<Baseline | null> {
  if (context.issue.baselineWaived) return null;
  const proved = await readCache(context.store.db, provedKey(context.repository.id, policy), z.boolean());
  if (!proved) return tryBaseline(context, policy, policy.commit, false);
  context.inBackground((signal) => tryBaseline({ ...context, signal }, policy, policy.commit, false));
  return null;
}

export async function proveBeforePlanning(context: HostContext, policy: Policy): Promise<void> {
  stopUnlessRuns(await loadFirstBaseline(context, policy));
}

function changesOnlyProse({ files, scope }: Task): boolean {
  return files.length > 0 && [...files.map(({ path }) => path), ...scope].every(namesProse);
}

/** No engineer starts on a base where a check cannot run, unless a maintainer has said so. */
export async function proveBeforeTask(context: HostContext, task: Task): Promise<void> {
  const { policy, branchState } = approvedOf(context.issue);
  const { baselineWaived, request } = context.issue;
  // A repair or a revision names no files, so only its issue tells that it is about a manual.
  if (baselineWaived || context.workflows.changes(request.workflow) === 'prose' || changesOnlyProse(task)) return;
  stopUnlessRuns(await tryBaseline(context, policy, branchState.base, branchState.target !== policy.baseBranch));
}
