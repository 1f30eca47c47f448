import { dirname, join } from 'node:path/posix';
import { InputError } from '../../schemas/errors.ts';
import { loosePlan, type TaskRecord } from './assemble.ts';
import { first, isFields, itemsAt, keyOf, prose, quoted, textAt } from './fields.ts';
import { warnOfSlips } from './own-plan.ts';
import type { Data, Files, PlanContent } from './reading.ts';
import { taskFiles } from './task-folder.ts';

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
