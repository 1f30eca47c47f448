import { availableParallelism } from 'node:os';
import type { Evidence } from '../../../schemas/evidence.ts';
import type { Task } from '../../../schemas/plan.ts';
import { runOf } from '../../domain/tasks.ts';
import { ownCommits } from '../../store/own-commits.ts';
import { collectEvidence } from '../../verify/collect-evidence.ts';
import { approvedOf, checkContextOf, type HostContext } from './step-context.ts';

/** Verifications under way on this machine. The other busy slots mostly wait for the model, which takes no core. */
let examining = 0;

/** Whether a person has asked for changes since the plan was approved, or has pushed some. */
async function isRevised({ issue, mirror, store }: HostContext): Promise<boolean> {
  const { execution, branchState } = approvedOf(issue);
  const requests = execution.tasks.flatMap((run) => run.requests);
  if (issue.adopted || requests.some(({ source }) => source !== 'ci')) return true;
  if (branchState.start === branchState.base) return false;
  const own = await ownCommits(store.db, issue.id);
  return (await mirror.commitsBetween([branchState.base], branchState.start)).some(({ sha }) => !own.has(sha));
}

/** Two runs of one suite would fight over its ports without a sandbox, and over a database that `network` names. */
function hasRoomSideBySide({ issue, host, pool }: HostContext): boolean {
  const status = pool.status().find(({ name }) => name === host.name);
  const sharesService = approvedOf(issue).policy.config.network.some((entry) => /:\d+$/.test(entry));
  return host.local && status?.sandboxed === true && !sharesService && availableParallelism() >= 2 * examining;
}

async function observe(context: HostContext, head: string, tasks: Task[], task?: string): Promise<Evidence> {
  const { policy, branchState, execution } = approvedOf(context.issue);
  const approved = execution.tasks.filter(({ origin }) => origin === 'plan').map((run) => run.task);
  const sideBySide = hasRoomSideBySide(context);
  const observed = await collectEvidence(checkContextOf(context, policy), {
    base: branchState.base,
    head,
    tasks: tasks.filter(({ id }) => approved.some((planned) => planned.id === id)),
    approved,
    // A plan's only task is the whole change, so its proof can run beside it.
    final: !task || (sideBySide && execution.tasks.length === 1),
    afresh: task
      ? Boolean(runOf(execution, task)?.previousError)
      : branchState.status === 'unverified' && branchState.afresh,
    revised: await isRevised(context),
    sideBySide,
  });
  return context.issue.assertions.length > 0 ? context.workflows.judge(context, head, observed, task) : observed;
}

/** Runs the checks and the tasks' criteria on a commit: the work of `task`, or else the combined head. */
export async function examine(context: HostContext, head: string, tasks: Task[], task?: string): Promise<Evidence> {
  const here = Number(context.host.local);
  examining += here;
  try {
    return await observe(context, head, tasks, task);
  } finally {
    examining -= here;
  }
}
