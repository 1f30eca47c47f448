import { normalize } from 'node:path/posix';
import { InputError } from '../../schemas/errors.ts';
import { DEFAULT_PRIORITY, type IssueDraft } from '../../schemas/issue-text.ts';
import type { Plan, Task } from '../../schemas/plan.ts';
import { shellWord } from '../render/terminal-commands.ts';
import { bullets, headline, paragraphs, quoted } from './loose-fields.ts';
import type { PlanContent, Reading } from './reading.ts';

/** The plan to run: the file's, less the tasks that it marks as done. */
export function unfinishedPlan(reading: Reading, path: string): Plan {
  if (reading.kind === 'issues') {
    throw new InputError(
      `${path} holds issues, not a plan. File them with \`/swell import ${path}\` on GitHub, or with \`swell issue import ${shellWord(path)}\`.`,
    );
  }
  const plan = withoutFinished(reading);
  if (plan) return plan;
  throw new InputError(`Every task in ${path} is marked as done. Set a task's status to pending to run it again.`);
}

/** The issues to file, each after those that it depends on, and MVP epics first. `idea` counts from 1. */
export function draftsToFile(reading: Reading, path: string, idea: number | null): IssueDraft[] {
  if (idea !== null && reading.format !== 'synthesis') {
    throw new InputError(`${path} is not a brainstorm, so it has no idea ${idea}. Leave out --idea.`);
  }
  if (reading.kind === 'plan') return planDrafts(withoutFinished(reading), path);
  const chosen = reading.issues.filter((_, index) => idea === null || index === idea - 1);
  if (chosen.length === 0) {
    throw new InputError(`${path} has no idea ${idea}. Give --idea a number from 1 to ${reading.issues.length}.`);
  }
  const open = chosen.filter(({ finished }) => !finished);
  const ids = new Set(open.map(({ id }) => id));
  const drafts = open.map((draft) => ({ ...draft, depends_on: draft.depends_on.filter((id) => ids.has(id)) }));
  const rank = ({ labels }: IssueDraft): number => (labels.includes('mvp') ? 0 : 1);
  return dependenciesFirst(
    drafts.sort((a, b) => rank(a) - rank(b)),
    path,
  );
}

export function withoutFinished({ plan, finished }: PlanContent): Plan | null {
  const isOpen = (id: string): boolean => !finished.includes(id);
  const tasks = plan.tasks
    .filter(({ id }) => isOpen(id))
    .map(
      (task): Task => ({
        ...task,
        depends_on: task.depends_on.filter(isOpen),
        ...(task.context_from && { context_from: task.context_from.filter(isOpen) }),
      }),
    );
  return tasks.length > 0 ? { ...plan, tasks } : null;
}

function planDrafts(plan: Plan | null, path: string): IssueDraft[] {
  if (!plan) return [];
  const id = normalize(path).replace(/\/$/, '');
  const title = headline(plan.summary) || `Carry out the plan in ${id}`;
  const tasks = `## Tasks\n\n${bullets(plan.tasks.map((task) => `${task.id}: ${task.title}`))}`;
  const body = paragraphs(plan.summary, plan.approach, tasks);
  const priority = DEFAULT_PRIORITY;
  return [{ id, title, body, status: 'planned', finished: false, priority, labels: [], depends_on: [], plan }];
}

function dependenciesFirst(drafts: IssueDraft[], path: string): IssueDraft[] {
  const byId = new Map(drafts.map((draft) => [draft.id, draft]));
  const ordered = new Set<IssueDraft>();
  const entered = new Set<IssueDraft>();
  for (const draft of drafts) {
    const trail = [draft];
    for (let current = trail.at(-1); current; current = trail.at(-1)) {
      entered.add(current);
      const next = current.depends_on.map((id) => byId.get(id)).find((needed) => needed && !ordered.has(needed));
      if (next && entered.has(next)) {
        const cycle = [...trail.slice(trail.indexOf(next)), next].map(({ id }) => quoted(id)).join(' → ');
        throw new InputError(`${path}: these depend on each other in a cycle: ${cycle}. Remove one dependency.`);
      }
      if (next) trail.push(next);
      else ordered.add(trail.pop() ?? current);
    }
  }
  return [...ordered];
}
