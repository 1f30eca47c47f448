import type { TaskRun } from '../../schemas/execution.ts';
import type { ActiveStep, Issue } from '../../schemas/issue.ts';
import type { Step } from '../../schemas/job.ts';
import { STATE_NAMES } from '../../schemas/state-names.ts';
import { duration } from './layout.ts';

/** A step that is over in a moment has no words. */
const DOING: Partial<Record<Step['kind'], string>> = {
  plan: 'running the checks on the base, and planning',
  compare: 'comparing the plan with earlier ones',
  update: 'moving the branch',
  verify: 'checking and reviewing the whole change',
  integrate: 'checking it with the branches ahead of it',
  publish: 'writing the branch',
  file: 'filing the findings',
};

function taskLine({ task, state, startedAt }: TaskRun): string {
  const took = startedAt && 'endedAt' in state ? ` in ${duration(state.endedAt - startedAt)}` : '';
  return `  ${task.id} ${state.status}${took}: ${state.status === 'failed' ? state.error.split('\n')[0] : task.title}`;
}

/** What happened between two looks at an issue. */
export function progressLines(before: Issue | null, issue: Issue): string[] {
  const earlier = new Map(before?.execution?.tasks.map(({ task, state: { status } }) => [task.id, status]));
  const changed =
    issue.execution?.tasks.filter(({ task, state: { status } }) => status !== (earlier.get(task.id) ?? 'pending')) ??
    [];
  const entered = before?.state !== issue.state && ['planning', 'executing', 'verifying'].includes(issue.state);
  const heading = entered ? [`${issue.id}: ${STATE_NAMES[issue.state]}`] : [];
  return issue.state === 'executing' ? [...heading, ...changed.map(taskLine)] : [...changed.map(taskLine), ...heading];
}

/** What is going on at this moment, in one line. */
export function doingText({ id, state, active, execution }: Issue): string {
  const name = ({ step, lease }: ActiveStep): string[] => {
    const title = step.kind === 'task' && execution?.tasks.find(({ task }) => task.id === step.task)?.task.title;
    const text = step.kind === 'task' ? `${step.task} ${title}` : DOING[step.kind];
    return text ? [lease === null ? `${text} (waits for a slot)` : text] : [];
  };
  const steps = active.flatMap(name);
  return `${id}: ${STATE_NAMES[state]}${steps.length > 0 ? `, ${steps.join('; ')}` : ''}`;
}

/** Goes before each line of progress, as `[1:05 $0.42]`. The cost is left out where it is not known. */
export function stamp(elapsedMs: number, costUsd: number | null): string {
  const seconds = Math.floor(elapsedMs / 1000);
  const cost = costUsd === null ? '' : ` $${costUsd.toFixed(2)}`;
  return `[${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}${cost}]`;
}
