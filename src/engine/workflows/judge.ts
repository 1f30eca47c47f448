import type { Evidence } from '../../../schemas/evidence.ts';
import { isOpen } from '../../domain/tasks.ts';
import { withAssertions } from '../../workflows/builtin/assertions.ts';
import { approvedOf, type StepContext } from '../steps/step-context.ts';
import { treeAt } from './tree.ts';

/** Adds Swell's own verdicts on a workflow's criteria. `task` is the one that `head` is the work of, if any. */
export async function judgeAssertions(
  { issue, mirror }: StepContext,
  head: string,
  evidence: Evidence,
  task?: string,
): Promise<Evidence> {
  if (issue.assertions.length === 0) return evidence;
  const { execution, branchState } = approvedOf(issue);
  const others = execution.tasks.filter((run) => isOpen(run) && run.task.id !== task).flatMap((run) => run.task.files);
  const planned = execution.tasks.flatMap((run) => run.task.files);
  return withAssertions(evidence, issue.assertions, {
    base: await treeAt(mirror, branchState.base),
    head: await treeAt(mirror, head),
    changed: await mirror.changedFiles(branchState.base, head),
    unwritten: others.filter(({ action }) => action !== 'delete').map(({ path }) => path),
    revised: execution.tasks.some(({ requests }) => requests.some(({ source }) => source !== 'ci')),
    deletable: planned.filter(({ action }) => action === 'delete').map(({ path }) => path),
  });
}
