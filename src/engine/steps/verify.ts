import type { StepResult } from '../../../schemas/event.ts';
import type { Evidence } from '../../../schemas/evidence.ts';
import type { TaskRun } from '../../../schemas/execution.ts';
import { isCompleted } from '../../domain/tasks.ts';
import { admitsUnfinished } from '../../domain/verdict.ts';
import { rebuild } from './commits.ts';
import { examine } from './examine.ts';
import { reviewChange } from './review-change.ts';
import { approvedOf, type HostContext } from './step-context.ts';

/** Findings are for later tasks. The last task has none, so what it admits there would reach nobody. */
function caveatsOf(completed: TaskRun[]): NonNullable<Evidence['caveats']> {
  return completed.flatMap((run) => {
    const isLast = run === completed.at(-1);
    const said = isLast && admitsUnfinished(run.findings) && !run.caveats.some(admitsUnfinished) ? [run.findings] : [];
    return [...run.caveats, ...said].filter((text) => text.trim()).map((text) => ({ task: run.task.id, text }));
  });
}

/** Checks the combined head and, once the commands have nothing to object, has the reviewer read it. */
export async function verify(context: HostContext): Promise<StepResult> {
  const { execution, branchState, policy } = approvedOf(context.issue);
  const { head } = await rebuild(context, branchState);
  const completed = execution.tasks.filter(isCompleted);
  const tasks = completed.map(({ task }) => task);
  const observed = await examine(context, head, tasks);
  // Edits outside the plan, and hosts that an agent was refused, can only be seen while a task runs.
  const earlier = completed.flatMap((run) => run.evidence ?? []);
  const evidence: Evidence = {
    ...observed,
    flags: [...observed.flags, ...earlier.flatMap(({ flags }) => flags.filter(({ kind }) => kind === 'outside-plan'))],
    refusedHosts: [...new Set([observed, ...earlier].flatMap(({ refusedHosts }) => refusedHosts))],
    caveats: caveatsOf(completed),
    amendments: completed.flatMap((run) => run.amendments),
  };
  // With no completed task it is a person's own work, which they asked only to have checked.
  const reviews = policy.config.review && evidence.failures.length === 0 && completed.length > 0;
  return { kind: 'verified', evidence: reviews ? await reviewChange(context, head, evidence) : evidence };
}
