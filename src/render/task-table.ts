import type { TaskRun, TaskStatus } from '../../schemas/execution.ts';
import type { Spend } from '../../schemas/issue.ts';
import type { Task } from '../../schemas/plan.ts';
import { endOf, waitingTasks } from '../domain/tasks.ts';
import { bullets, dollars, duration, folded, table } from './layout.ts';
import { cell, code, diagramLabel, inline } from './text.ts';

type Look = TaskStatus | 'waiting';

const MOST_DRAWN = 30;
const MOST_ROWS_UNFOLDED = 15;
/** Only outlines are coloured, so that the graph reads in both of GitHub's themes. */
const LOOKS: Record<Look, { sign: string; word: string; style: string }> = {
  pending: { sign: '⚪', word: 'pending', style: 'stroke:#8c959f' },
  waiting: { sign: '✋', word: 'needs you', style: 'stroke:#bf8700,stroke-width:3px' },
  running: { sign: '🔵', word: 'running', style: 'stroke:#218bff,stroke-width:3px' },
  completed: { sign: '✅', word: 'completed', style: 'stroke:#2da44e,stroke-width:2px' },
  failed: { sign: '❌', word: 'failed', style: 'stroke:#cf222e,stroke-width:3px' },
  skipped: { sign: '⏭️', word: 'skipped', style: 'stroke:#8c959f,stroke-dasharray:4' },
};

function looksOf(runs: TaskRun[]): Look[] {
  const waiting = new Set(waitingTasks(runs));
  return runs.map((run) => (waiting.has(run) ? 'waiting' : run.state.status));
}

/** Nothing where a picture would say nothing, or be too large to read. */
export function taskGraph(tasks: Task[], looks: Look[] = []): string {
  if (tasks.length < 2 || tasks.length > MOST_DRAWN) return '';
  const ids = tasks.map(({ id }) => id);
  const nodes = tasks.map(({ id, title }, index) => {
    const label = `${diagramLabel(id, 20)} · ${diagramLabel(title, 40)}`;
    const look = looks[index];
    return look ? `t${index}["${LOOKS[look].sign} ${label}"]:::${look}` : `t${index}["${label}"]`;
  });
  const edges = tasks.flatMap((task, index) =>
    task.depends_on.filter((id) => ids.includes(id)).map((id) => `t${ids.indexOf(id)} --> t${index}`),
  );
  const styles = [...new Set(looks)].map((look) => `classDef ${look} ${LOOKS[look].style}`);
  return ['```mermaid', 'flowchart LR', ...[...nodes, ...edges, ...styles].map((line) => `  ${line}`), '```'].join(
    '\n',
  );
}

export function runGraph(runs: TaskRun[]): string {
  return taskGraph(
    runs.map(({ task }) => task),
    looksOf(runs),
  );
}

export function taskCell({ id, title }: Task): string {
  return `${cell(id, 40)} · ${cell(title, 100)}`;
}

export function taskName({ id, title }: Task): string {
  return `${code(id, 40)} (${inline(title, 100)})`;
}

/** A table whose rows start with their wave. */
export function waveTable(head: string[], rows: { wave: number; cells: string[] }[]): string {
  const ordered = rows.toSorted((a, b) => a.wave - b.wave).map(({ wave, cells }) => [String(wave), ...cells]);
  const markdown = table(['Wave', ...head], ordered);
  return rows.length > MOST_ROWS_UNFOLDED ? folded(`All ${rows.length} tasks`, markdown) : markdown;
}

/** Time shows only once a task has ended, so that the clock alone never changes the text. */
export function runTable(runs: TaskRun[], spend: Spend): string {
  const looks = looksOf(runs);
  const rows = runs.map((run, index) => {
    const { task, wave, attempts, startedAt } = run;
    const endedAt = endOf(run);
    const { sign, word } = LOOKS[looks[index] ?? 'pending'];
    const cost = spend.byTask.find((entry) => entry.task === task.id)?.costUsd;
    const state = `${sign} ${word}${attempts > 1 ? `, attempt ${attempts}` : ''}`;
    const time = startedAt !== null && endedAt !== null ? duration(endedAt - startedAt) : '';
    return { wave, cells: [taskCell(task), state, time, cost ? dollars(cost) : ''] };
  });
  return waveTable(['Task', 'State', 'Time', 'Cost'], rows);
}

export function missingTasks(runs: TaskRun[], missing: string[]): string {
  const reasons = runs
    .filter(({ task }) => missing.includes(task.id))
    .map(({ task, state }) => {
      if (state.status === 'skipped') return `${taskName(task)} was skipped, because a task before it failed.`;
      return state.status === 'failed' ? `${taskName(task)} failed: ${inline(state.error, 400)}` : taskName(task);
    });
  return bullets(reasons);
}
