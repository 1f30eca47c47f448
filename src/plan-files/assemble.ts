import { InputError } from '../../schemas/errors.ts';
import type { IssueDraft } from '../../schemas/issue-text.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { Level, Plan, type Task } from '../../schemas/plan.ts';
import { graphErrors } from '../domain/task-graph.ts';
import { readExtras } from './extras.ts';
import { referenceResolver } from './id-references.ts';
import { first, paragraphs, quoted, sections, textAt, textsAt, unique } from './loose-fields.ts';
import { looseTask } from './loose-task.ts';
import type { IssuesContent, PlanContent, Warn } from './reading.ts';
import { isFinished } from './status-words.ts';

export type Overview = Partial<Omit<Plan, 'tasks'>>;

export interface TaskRecord {
  record: unknown;
  /** `file:line`, for messages. */
  place: string;
  /** For a record that names no id. */
  fallbackId?: string;
}

interface Entry {
  task: Task;
  place: string;
  finished: boolean;
}

/** A plan from records in other tools' spellings. `overview` is the record around them, if any. */
export function loosePlan(path: string, records: TaskRecord[], overview: unknown, warn: Warn): PlanContent {
  checkTaskCount(path, records.length);
  const numbered = records.every(({ record }) => !textAt(record, 'id', 'task_id'));
  const read = records.map(({ record, place, fallbackId }, index) => {
    const { task, position, plan } = readExtras(looseTask(record), first(record, 'swell'), place);
    const id = task.id || fallbackId || (numbered ? `T${index + 1}` : '');
    const finished = isFinished(textAt(record, 'status', 'meta.status')) || first(record, 'done') === true;
    return { task: { ...task, id }, place, finished, plan, position: position ?? LIMITS.planTasks };
  });
  const entries = read.toSorted((a, b) => a.position - b.position);
  return assemble(path, entries, read.find(({ plan }) => plan)?.plan ?? looseOverview(overview), warn);
}

/** The last step of every plan reader: dependencies are settled and the graph is checked. */
export function assemble(path: string, entries: Entry[], overview: Overview, warn: Warn): PlanContent {
  checkTaskCount(path, entries.length);
  checkNames(entries);
  const resolve = referenceResolver(
    entries.map(({ task }) => task.id),
    entries.map(({ task }) => task.title),
  );
  const tasks = entries.map(({ task: { context_from, ...task }, place }): Task => {
    const needs = task.depends_on.map(resolve);
    for (const id of unique(needs.flatMap(({ unknown }) => unknown))) {
      warn(`${place}: task ${quoted(task.id)} depends on ${quoted(id)}, which is not in the plan; that is dropped.`);
    }
    // Other tools also list their exploration notes here, which are no tasks.
    const context = unique((context_from ?? []).flatMap((text) => resolve(text).found));
    return {
      ...task,
      depends_on: unique(needs.flatMap(({ found }) => found)),
      ...((context.length > 0 || context_from?.length === 0) && { context_from: context }),
    };
  });
  const errors = graphErrors(tasks);
  if (errors.length > 0) {
    const culprit = entries.find(({ task }) =>
      [`Task ${task.id} `, `: ${task.id} →`].some((name) => errors[0]?.includes(name)),
    );
    throw new InputError(`${culprit?.place ?? path}: the tasks cannot be put in order. ${errors.join(' ')}`);
  }
  const finished = entries.filter((entry) => entry.finished).map(({ task }) => task.id);
  return { kind: 'plan', plan: Plan.parse({ ...overview, tasks }), finished };
}

export function checkTaskCount(path: string, count: number): void {
  if (count === 0) throw new InputError(`${path}: no tasks found. Add at least one, with an id and a title.`);
  if (count > LIMITS.planTasks) {
    throw new InputError(`${path}: ${count} tasks are over the limit of ${LIMITS.planTasks}. Split the plan.`);
  }
}

function checkNames(entries: Entry[]): void {
  const places = new Map<string, string>();
  for (const { task, place } of entries) {
    if (!task.id) throw new InputError(`${place}: this task has no id. Give it one, such as T1.`);
    if (!task.title) throw new InputError(`${place}: task ${quoted(task.id)} has no title. Give it one.`);
    const earlier = places.get(task.id);
    if (earlier) throw new InputError(`${place}: the id ${quoted(task.id)} is also used at ${earlier}. Rename one.`);
    places.set(task.id, place);
  }
}

function looseOverview(record: unknown): Overview {
  const levels = (['risk', 'impact', 'complexity'] as const).flatMap((name) => {
    const level = Level.safeParse(textAt(record, `analysis.${name}`, name).toLowerCase());
    return level.success ? [[name, level.data]] : [];
  });
  const [summary = '', ...further] = textsAt(record, 'summary', 'title', 'name', 'goal', 'description');
  return {
    summary,
    approach: paragraphs(
      ...further,
      ...textsAt(record, 'approach', 'strategy'),
      ...sections(record, {
        Decisions: ['design_decisions'],
        Context: ['shared_context'],
        Constraints: ['constraints'],
      }),
    ),
    analysis: Object.fromEntries(levels),
    touches: {
      apis: textsAt(record, 'touches.apis'),
      models: textsAt(record, 'touches.models'),
      packages: textsAt(record, 'touches.packages'),
    },
  };
}

export interface PlacedDraft {
  draft: IssueDraft;
  place: string;
}

/** The last step of every issue reader: ids are unique, and dependencies name drafts that are there. */
export function assembleDrafts(path: string, entries: PlacedDraft[], warn: Warn): IssuesContent {
  if (entries.length === 0) throw new InputError(`${path}: no issues found. Add at least one, with a title.`);
  const byId = new Map<string, PlacedDraft>();
  for (const entry of entries) {
    const { id, title } = entry.draft;
    const earlier = byId.get(id);
    if (earlier && earlier.draft.title !== title) {
      throw new InputError(`${entry.place}: the id ${quoted(id)} is also used at ${earlier.place}. Rename one.`);
    }
    if (earlier) warn(`${entry.place}: ${quoted(id)} is listed again; this later entry is taken.`);
    byId.set(id, entry);
  }
  const resolve = referenceResolver(
    [...byId.keys()],
    [...byId.values()].map(({ draft }) => draft.title),
  );
  const issues = [...byId.values()].map(({ draft, place }) => {
    const needs = draft.depends_on.map(resolve);
    for (const id of unique(needs.flatMap(({ unknown }) => unknown))) {
      warn(`${place}: ${quoted(draft.id)} depends on ${quoted(id)}, which is not in ${path}; that is dropped.`);
    }
    return { ...draft, depends_on: unique(needs.flatMap(({ found }) => found)).filter((id) => id !== draft.id) };
  });
  return { kind: 'issues', issues };
}

/** An id for an item that has none. It stays the same when the items are put in another order. */
export function idFromTitle(title: string): string {
  return (title.toLowerCase().match(/[\p{L}\p{N}+#]+/gu) ?? [title]).join('-');
}
