import { InputError } from '../../schemas/errors.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Plan } from '../../schemas/plan.ts';
import { errorOf } from '../domain/tasks.ts';
import type { TaskResult } from './write.ts';

/** The approved plan with the result of each task so far, as an export gives it. */
export function approvedPlan(issue: Issue | null): { id: string; plan: Plan; results: TaskResult[] } {
  const execution = issue?.execution;
  const runs = execution?.tasks.filter(({ origin }) => origin === 'plan') ?? [];
  if (!execution || runs.length === 0) throw new InputError('There is no approved plan to export. Approve one first.');
  return {
    id: issue.id,
    plan: { ...execution.plan, tasks: runs.map(({ task }) => task) },
    results: runs.map((run) => ({
      id: run.task.id,
      status: run.state.status,
      wave: run.wave,
      findings: run.findings,
      error: errorOf(run),
    })),
  };
}
