import type { Evidence } from '../../../schemas/evidence.ts';
import { withAssertions } from '../../workflow/builtin/assertions.ts';
import { isOpen } from '../../workflow/tasks.ts';
import { boundOf, type StepContext } from '../steps/context.ts';
import { treeAt } from './tree.ts';

/** Adds Swell's own verdicts on a workflow's criteria. `task` is the one that `head` is the work of, if any. */
export async function judgeAssertions(
  { issue, mirror }: StepContext,
  head: string,
  evidence: Evidence,
  task?: string,
): Promise<Evidence> {
  if (issue.assertions.length === 0) return evidence;
  const { work, line } = boundOf(issue);
  const others = work.tasks.filter((run) => isOpen(run) && run.task.id !== task).flatMap((run) => run.task.files);
  const planned = work.tasks.flatMap((run) => run.task.files);
  return withAssertions(evidence, issue.assertions, {
    base: await treeAt(mirror, line.base),
    head: await treeAt(mirror, head),
    changed: await mirror.changedFiles(line.base, head),
    unwritten: others.filter(({ action }) => action !== 'delete').map(({ path }) => path),
    revised: work.tasks.some(({ requests }) => requests.some(({ source }) => source !== 'ci')),
    deletable: planned.filter(({ action }) => action === 'delete').map(({ path }) => path),
  });
}
