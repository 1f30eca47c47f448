import { stringify } from 'csv-stringify/sync';
import { InputError } from '../../schemas/errors.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Plan, Task } from '../../schemas/plan.ts';
import { wavesOf } from '../domain/task-graph.ts';
import { errorOf } from '../domain/tasks.ts';
import { jsonText } from '../render/layout.ts';
import { guardFormulas, rowRecord } from './columns.ts';
import { writeExtras } from './extras.ts';
import type { Fields } from './loose-fields.ts';
import { looseTask } from './loose-task.ts';

export type ExportFormat = 'plan' | 'tasks-csv' | 'task-json';

interface Outcome {
  status: string;
  wave: number;
  findings: string;
  error: string;
  files: string[];
}

type TaskResult = Partial<Outcome> & { id: string };

export interface ExportedFile {
  /** Relative, and always inside the folder that it is written to. */
  path: string;
  text: string;
}

/** The plan as files that read back to the same plan. */
export function writePlan(plan: Plan, to: ExportFormat, results: TaskResult[] = []): ExportedFile[] {
  if (to === 'plan') return [{ path: 'plan.json', text: jsonText(plan) }];
  const waves = wavesOf(plan.tasks);
  const outcomes = plan.tasks.map((task): [Task, Outcome] => {
    const result = results.find(({ id }) => id === task.id);
    const outcome = { status: 'pending', wave: waves.get(task.id) ?? 1, findings: '', error: '', files: [], ...result };
    return [task, outcome.status === 'running' ? { ...outcome, status: 'in_progress' } : outcome];
  });
  if (to === 'tasks-csv') {
    const rows = outcomes.map(([task, outcome]) => csvRow(plan, task, outcome));
    return [{ path: 'tasks.csv', text: stringify(rows, { header: true, quoted: true, quoted_empty: true }) }];
  }
  return outcomes.map(([task, outcome]) => ({
    path: `.task/${fileName(task, plan.tasks)}.json`,
    text: jsonText(taskJson(plan, task, outcome)),
  }));
}

/** The id where that is a harmless name of its own on every file system; else the task's position. */
function fileName(task: Task, tasks: Task[]): string {
  const harmless =
    /^[a-z\d][\w.-]{0,80}$/i.test(task.id) && !/^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)|\.\./i.test(task.id);
  const alone = tasks.every((other) => other === task || other.id.toLowerCase() !== task.id.toLowerCase());
  return harmless && alone ? task.id : `_${tasks.indexOf(task) + 1}`;
}

function commandsOf(task: Task): string[] {
  return task.criteria.flatMap(({ command }) => command ?? []);
}

function taskJson(plan: Plan, task: Task, { status, wave, findings, error, files }: Outcome): Fields {
  const criteria = task.criteria.map(({ text }) => text);
  const record = {
    id: task.id,
    title: task.title,
    description: task.description,
    action: task.action.replace(/^./, (letter) => letter.toUpperCase()),
    status,
    depends_on: task.depends_on,
    context_from: task.context_from,
    focus_paths: task.scope,
    files: task.files,
    implementation: task.implementation,
    hints: task.hints,
    // The format demands at least one criterion.
    convergence: { criteria: criteria.length > 0 ? criteria : [task.title] },
    test: { commands: commandsOf(task) },
    estimated_minutes: task.estimated_minutes,
    checkpoint: task.checkpoint,
    wave,
    ...(status !== 'pending' && {
      result: { success: status === 'completed', findings, error, files_modified: files },
    }),
  };
  return { ...record, swell: writeExtras(plan, task, looseTask(record)) };
}

function csvRow(plan: Plan, task: Task, outcome: Outcome): Record<string, string> {
  const { tips, read } = task.hints;
  const row = {
    id: task.id,
    title: task.title,
    description: task.description,
    action: task.action,
    acceptance_criteria: task.criteria.map(({ text }) => text).join('\n'),
    scope: [...task.files.map(({ path }) => path), ...task.scope].join(';'),
    files: task.files.map(({ path }) => path).join(';'),
    implementation: task.implementation.join('\n'),
    hints: read.length > 0 ? `${tips} || ${read.join(';')}` : tips,
    execution_directives: commandsOf(task).join('\n'),
    deps: task.depends_on.join(';'),
    context_from: task.context_from?.join(';') ?? '',
    wave: String(outcome.wave),
    status: outcome.status,
    findings: outcome.findings,
    files_modified: outcome.files.join(';'),
    error: outcome.error,
  };
  const [headers, cells] = [Object.keys(row), Object.values(row).map(printable)];
  cells.push(JSON.stringify(writeExtras(plan, task, looseTask(rowRecord(headers, cells)))));
  return Object.fromEntries([...headers, 'swell'].map((header, index) => [header, guardFormulas(cells[index] ?? '')]));
}

/** CSV has no escapes for control characters or halves of a surrogate pair. */
function printable(cell: string): string {
  return cell
    .replace(/\r\n?/g, '\n')
    .replace(/[^\P{Cc}\n\t]|\p{Cs}/gu, '')
    .trim();
}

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
      error: errorOf(run) ?? '',
      files: run.touched,
    })),
  };
}
