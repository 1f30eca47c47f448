import type { StepResult } from '../../../schemas/event.ts';
import { isCompleted } from '../../domain/tasks.ts';
import { rebuild } from './commits.ts';
import { examine } from './examine.ts';
import { approvedOf, type HostContext } from './step-context.ts';

/** Checks the combined head once more, in a fresh checkout. */
export async function verify(context: HostContext): Promise<StepResult> {
  const { execution, branchState } = approvedOf(context.issue);
  const { head } = await rebuild(context, branchState);
  const completed = execution.tasks.filter(isCompleted);
  const tasks = completed.map(({ task }) => task);
  const evidence = await examine(context, head, tasks);
  // These two can only be seen while a task runs.
  const earlier = completed.flatMap((run) => run.evidence ?? []);
  const outsidePlan = earlier.flatMap(({ flags }) => flags.filter(({ kind }) => kind === 'outside-plan'));
  const refusedHosts = [...new Set([evidence, ...earlier].flatMap((each) => each.refusedHosts))];
  return { kind: 'verified', evidence: { ...evidence, flags: [...evidence.flags, ...outsidePlan], refusedHosts } };
}
