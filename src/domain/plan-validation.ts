import type { Config } from '../../schemas/config.ts';
import { LIMITS } from '../../schemas/limits.ts';
import type { Plan, Task } from '../../schemas/plan.ts';
import { cleanPath, matching } from './path-matcher.ts';
import { dependantsOf, graphErrors, orderTasks } from './task-graph.ts';

interface PlanSetting {
  /** Every file of the commit that the plan starts from. */
  files: ReadonlySet<string>;
  config: Config;
  /** The model wrote it. A person's own plan is held to less. */
  planned: boolean;
}

function isOutside(path: string): boolean {
  const slashed = path.replaceAll('\\', '/');
  const names = cleanPath(slashed).toLowerCase().split('/');
  return /^(\/|~\/|[a-z]:\/)/i.test(slashed) || names[0] === '..' || names.includes('.git');
}

/** A wide scope may reach protected paths, which the patch gate guards. Only one that lies within them is a fault. */
export function pathErrors(task: Task, config: Config): string[] {
  return [...task.files.map((file) => file.path), ...task.scope].flatMap((path) => {
    const names = `Task ${task.id} names ${path}, which is`;
    if (isOutside(path)) return [`${names} outside the repository's files. Use a path from the repository's root.`];
    if (!matching(config.protected, { anyCase: true })(path)) return [];
    return [`${names} protected. Leave it out of the plan, or change "protected" in .github/swell.yml.`];
  });
}

function missingFileErrors(tasks: readonly Task[], files: ReadonlySet<string>): string[] {
  const ordered = orderTasks(tasks);
  const creates = (task: Task, path: string): boolean =>
    task.files.some((file) => file.action === 'create' && cleanPath(file.path) === path);
  const exists = (path: string, id: string): boolean =>
    files.has(path) ||
    ordered.some((other) => creates(other, path) && (other.id === id || dependantsOf(ordered, other.id).has(id))) ||
    [...files].some((file) => file.startsWith(`${path}/`));
  return tasks.flatMap((task) =>
    task.files
      .filter((file) => file.action !== 'create' && !isOutside(file.path) && !exists(cleanPath(file.path), task.id))
      .map(
        (file) =>
          `Task ${task.id} would ${file.action} ${file.path}, which does not exist and which no earlier task creates. ` +
          'Correct the path or the action.',
      ),
  );
}

function plannerErrors(tasks: readonly Task[], files: ReadonlySet<string>): string[] {
  const errors = missingFileErrors(tasks, files);
  for (const task of tasks) {
    if (task.criteria.some((criterion) => criterion.text.trim() !== '')) continue;
    errors.push(`Task ${task.id} has no criterion. Add a measurable one, with a command where possible.`);
  }
  if (tasks.length > LIMITS.plannedTasks) {
    errors.push(`The plan has ${tasks.length} tasks, and the limit is ${LIMITS.plannedTasks}. Combine related tasks.`);
  }
  return errors;
}

/** Why a plan cannot be offered for approval; empty when it can. */
export function planErrors({ tasks }: Plan, { files, config, planned }: PlanSetting): string[] {
  const errors = [
    ...graphErrors(tasks),
    ...tasks.flatMap((task) => pathErrors(task, config)),
    ...(planned ? plannerErrors(tasks, files) : []),
  ];
  return [...new Set(errors)];
}
