import { basename } from 'node:path/posix';
import { isDeepStrictEqual } from 'node:util';
import { LIMITS } from '../../schemas/limits.ts';
import { Task } from '../../schemas/plan.ts';
import { readIssueList } from './issue-records.ts';
import { all, first, isFields, itemsAt, keyOf, prose, quoted, textAt } from './loose-fields.ts';
import { looseTask } from './loose-task.ts';
import { readOwnPlan } from './own-plan.ts';
import { readPhases } from './phases.ts';
import type { Content, Data, Files, Warn } from './reading.ts';
import { readSynthesis } from './synthesis.ts';
import { readLitePlan, readSolutions, readTaskList } from './task-lists.ts';

interface DataFormat {
  format: string;
  /** The keys that it takes its items from, the first that is there. */
  list?: string[];
  matches(value: unknown, name: string): boolean;
  read(data: Data, files: Files): Content | Promise<Content>;
}

/** The formats that are written in JSON, JSONL or YAML. The first that matches reads the file. */
const DATA_FORMATS: readonly DataFormat[] = [
  { format: 'solutions', matches: isSolutions, read: readSolutions },
  { format: 'synthesis', list: ['top_ideas', 'ideas', 'solutions'], matches: isSynthesis, read: readSynthesis },
  { format: 'issues', list: ['issues'], matches: isIssueList, read: readIssueList },
  { format: 'plan', matches: isOwnPlan, read: readOwnPlan },
  { format: 'lite-plan', list: ['tasks'], matches: (value) => has(value, 'tasks', 'task_ids'), read: readLitePlan },
  {
    format: 'phases',
    list: ['phases'],
    matches: (value) => all(value, 'phases', 'workflow.phases').length > 0,
    read: readPhases,
  },
  { format: 'task-json', matches: isTaskList, read: readTaskList },
  {
    format: 'lite-plan',
    matches: (value, name) => name === 'plan.json' && !hasListOfTasks(value) && wrappedPlans(value).length === 0,
    read: readLitePlan,
  },
  // A plan whose `tasks` key is misspelt gets the strict reader's message.
  { format: 'plan', matches: hasListOfTasks, read: readOwnPlan },
];

export function dataFormatOf({ value, path }: Data): DataFormat | undefined {
  return DATA_FORMATS.find(({ matches }) => matches(value, basename(path).toLowerCase()));
}

function wrappedPlans(value: unknown): [key: string, plan: unknown][] {
  return Object.entries(isFields(value) ? value : {}).filter(([, inner]) => itemsAt(inner, 'tasks').some(isFields));
}

/** The plan that lies one key down, as under Task Master's tags. Of several, the first is taken. */
export function wrappedPlan({ path, value, placeOf }: Data, warn: Warn): Data | null {
  const [taken, ...others] = wrappedPlans(value);
  if (!taken) return null;
  const [key, inner] = taken;
  for (const [other] of others) {
    warn(`${placeOf(other)}: the tasks under ${quoted(other)} are left out, as those under ${quoted(key)} are taken.`);
  }
  return { path, value: inner, placeOf: (...keys) => placeOf(key, ...keys) };
}

const PUT_OFF = /deferred|parked|postponed|backlog/i;

/** A list of titled records beside the one that is read, such as deferred tasks or parked ideas. */
export function warnOfOtherLists({ value, placeOf }: Data, lists: string[], warn: Warn): void {
  const read = lists.map((name) => keyOf(value, name)).find(Boolean);
  for (const [key, list] of isFields(value) ? Object.entries(value) : []) {
    if (key === read || !Array.isArray(list)) continue;
    // Plain texts under a key such as `task_order` are ids, but those that were put off are work.
    const isItem = (item: unknown): boolean =>
      PUT_OFF.test(key) || has(item, 'title', 'tasks', 'idea') || (isFields(item) && /task|idea|issue/i.test(key));
    for (const [index, item] of key === keyOf(value, 'task_ids') ? [] : list.entries()) {
      if (!isItem(item)) continue;
      const name = quoted(textAt(item, 'title', 'name', 'idea', 'id', 'description') || prose(item));
      warn(`${placeOf(key, index)}: ${name} is left out, as it stands under ${quoted(key)}.`);
    }
  }
}

/** A key of another tool is one that Swell's own format lacks, and that the lenient reader has a use for. */
function isForeignKey(key: string, value: unknown): boolean {
  if (keyOf(Task.shape, key)) return false;
  if (has({ [key]: value }, 'status', 'done', 'swell', 'meta', 'priority', 'reference', 'rationale', 'flow_control')) {
    return true;
  }
  return [value, 'x'].some((probe) => !isDeepStrictEqual(looseTask({ [key]: probe }), EMPTY_TASK));
}

const EMPTY_TASK = looseTask({});

function has(value: unknown, ...keys: string[]): boolean {
  return keys.some((key) => keyOf(value, key) !== undefined);
}

function isOwnPlan(value: unknown): boolean {
  if (!has(value, 'tasks') || has(value, 'task_ids', '_metadata', 'complexity', 'is_bound')) return false;
  const tasks = first(value, 'tasks');
  const isForeign = (task: unknown): boolean =>
    (isFields(task) && Object.entries(task).some(([key, item]) => isForeignKey(key, item))) ||
    typeof first(task, 'scope') === 'string' ||
    textAt(task, 'action') === 'Add';
  if (isFields(tasks)) return !Object.values(tasks).every(isFields);
  return !itemsAt(value, 'tasks').slice(0, LIMITS.planTasks).some(isForeign);
}

function isSolutions(value: unknown): boolean {
  const items = Array.isArray(value) ? value : itemsAt(value, 'solutions');
  return items.length > 0 && items.every((item) => has(item, 'tasks') && !has(item, 'status', 'bound_solution_id'));
}

function isSynthesis(value: unknown, name: string): boolean {
  return (
    has(value, 'top_ideas') || (!has(value, 'tasks') && (has(value, 'ideas', 'solutions') || name === 'synthesis.json'))
  );
}

/** Issues and tasks both have an id and a title, so a bare list is told by what only tasks have. */
function isIssueList(value: unknown, name: string): boolean {
  if (!Array.isArray(value)) return Array.isArray(first(value, 'issues')) && !has(value, 'tasks', 'task_ids');
  if (name.includes('issue')) return true;
  const isTask = (item: unknown): boolean =>
    has(item, 'convergence', 'implementation', 'criteria', 'task_id', 'modification_points', 'test_commands') ||
    /^(?:T|TASK|IMPL)-?\d/.test(textAt(item, 'id'));
  return !/task|^plan\./.test(name) && !value.some(isTask) && value.some((item) => has(item, 'title'));
}

function isTaskList(value: unknown, name: string): boolean {
  if (Array.isArray(value)) return value.some((item) => has(item, 'id', 'task_id', 'title'));
  return name !== 'plan.json' && has(value, 'id', 'task_id') && has(value, 'title', 'description');
}

function hasListOfTasks(value: unknown): boolean {
  const lists = isFields(value) ? Object.entries(value) : [];
  return lists.some(([key, list]) => /^t/i.test(key) && Array.isArray(list) && has(list[0], 'title'));
}
