import { join } from 'node:path/posix';
import { checkTaskCount, loosePlan, type TaskRecord } from './assemble.ts';
import { all, textAt } from './fields.ts';
import { parseJson } from './json.ts';
import { warnOfSlips } from './own-plan.ts';
import type { Files, PlanContent } from './reading.ts';

export async function readTaskFolder(folder: string, files: Files): Promise<PlanContent> {
  return loosePlan(folder, await taskFiles(folder, files), null, files.warn);
}

/** The tasks in a folder of JSON files, in the order of their ids. */
export async function taskFiles(folder: string, files: Files): Promise<TaskRecord[]> {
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
