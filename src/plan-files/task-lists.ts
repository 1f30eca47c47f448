import { dirname, join } from 'node:path/posix';
import { InputError } from '../../schemas/errors.ts';
import { checkTaskCount, loosePlan, type TaskRecord } from './assemble.ts';
import { parseJson } from './json.ts';
import { all, first, isFields, isYes, itemsAt, keyOf, prose, quoted, textAt } from './loose-fields.ts';
import { warnOfSlips } from './own-plan.ts';
import type { Data, Files, PlanContent } from './reading.ts';

/** `plan.json`, with its tasks inline or in `.task/` beside it. */
export async function readLitePlan(data: Data, files: Files): Promise<PlanContent> {
  const key = keyOf(data.value, 'tasks') ?? 'tasks';
  const tasks = first(data.value, key);
  const inline: TaskRecord[] = Object.entries(typeof tasks === 'object' ? { ...tasks } : {}).map(([name, record]) =>
    Array.isArray(tasks)
      ? { record, place: data.placeOf(key, Number(name)) }
      : { record, place: data.placeOf(key, name), fallbackId: name },
  );
  if (!inline.some(({ record }) => isFields(record))) {
    return loosePlan(data.path, await tasksBeside(data, files), data.value, files.warn);
  }
  for (const { record, place } of inline) warnOfSlips(record, place, files.warn);
  return loosePlan(data.path, inline, data.value, files.warn);
}

/** One task file, or a list of tasks with nothing around it. */
export function readTaskList(data: Data, { warn }: Files): PlanContent {
  const records = [data.value].flat().map((record, index) => ({ record, place: data.placeOf(index) }));
  return loosePlan(data.path, records, null, warn);
}

async function tasksBeside(data: Data, files: Files): Promise<TaskRecord[]> {
  const folder = join(dirname(data.path), '.task');
  if ((await files.kind(folder)) !== 'folder') {
    throw new InputError(`${data.path}: it holds no tasks, and ${folder} is missing. Add "tasks", or that folder.`);
  }
  const records = await taskFiles(folder, files);
  const listed = new Set(itemsAt(data.value, 'task_ids', 'tasks').map(prose));
  if (listed.size === 0) return records;
  const idOf = ({ record, fallbackId = '' }: TaskRecord): string => textAt(record, 'id', 'task_id') || fallbackId;
  for (const extra of records.filter((record) => !listed.has(idOf(record)))) {
    files.warn(`${extra.place}: task ${quoted(idOf(extra))} is left out, as ${data.path} does not list it.`);
  }
  return [...listed].flatMap((id) => {
    const matching = records.filter((record) => idOf(record) === id);
    if (matching.length > 0) return matching;
    throw new InputError(
      `${data.placeOf('task_ids')}: task ${quoted(id)} has no file in ${folder}. Add the file, or take the id off the list.`,
    );
  });
}

export async function readTaskFolder(folder: string, files: Files): Promise<PlanContent> {
  return loosePlan(folder, await taskFiles(folder, files), null, files.warn);
}

/** The tasks in a folder of JSON files, in the order of their ids. */
async function taskFiles(folder: string, files: Files): Promise<TaskRecord[]> {
  const names = (await files.list(folder)).filter((name) => /^[^.].*\.json$/i.test(name)).sort();
  checkTaskCount(folder, names.length);
  const records: (TaskRecord & { id: string })[] = [];
  for (const name of names) {
    const path = join(folder, name);
    const data = parseJson(await files.text(path), path);
    const place = data.placeOf('id');
    if (all(data.value, 'id', 'task_id', 'title', 'description', 'swell').length === 0) {
      files.warn(`${place}: the file is left out, as it has no task id or title.`);
      continue;
    }
    warnOfSlips(data.value, place, files.warn);
    const fallbackId = name.replace(/\.json$/i, '');
    records.push({ record: data.value, place, fallbackId, id: textAt(data.value, 'id', 'task_id') || fallbackId });
  }
  return records.sort((a, b) => a.id.localeCompare(b.id, 'en', { numeric: true }));
}

/** Of several solutions the one with `is_bound` is taken, or else the one with the best score. */
export function readSolutions(data: Data, { warn }: Files): PlanContent {
  const listed = Array.isArray(data.value) ? data.value : itemsAt(data.value, 'solutions');
  const solutions = listed.map((solution, index) => ({
    solution,
    keys: Array.isArray(data.value) ? [index] : ['solutions', index],
    chosen: isYes(first(solution, 'is_bound')),
    score: Number(textAt(solution, 'score')) || 0,
  }));
  const best = solutions.toSorted((a, b) => b.score - a.score)[0];
  const { solution, keys = [], chosen } = solutions.findLast((candidate) => candidate.chosen) ?? best ?? {};
  if (!chosen && solutions.length > 1) {
    const name = quoted(textAt(solution, 'id', 'summary', 'description'));
    warn(
      `${data.placeOf(...keys)}: no solution is bound, so ${name} is taken. Set "is_bound": true to choose another.`,
    );
  }
  for (const other of solutions.filter((candidate) => candidate.solution !== solution)) {
    const name = quoted(textAt(other.solution, 'id', 'summary', 'description'));
    warn(`${data.placeOf(...other.keys)}: the solution ${name} is left out, as another is taken.`);
  }
  const tasks = itemsAt(solution, 'tasks');
  const records = tasks.map((record, index) => ({ record, place: data.placeOf(...keys, 'tasks', index) }));
  return loosePlan(data.path, records, solution, warn);
}
