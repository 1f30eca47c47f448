import { Plan } from '../schemas/plan.ts';
import { remainingPaths, wavesOf } from '../src/domain/task-graph.ts';
import { done, think, write } from '../test/support/model/index.ts';
import { fileTask } from '../test/support/scripts.ts';
import { type Figure, onStage, seconds, times } from './measure.ts';

/** Id, seconds of model time, and dependencies. Each wave has one slow task, on a different path. */
const GRAPH: [string, number, string[]][] = [
  ['A', 16, []],
  ['B', 4, []],
  ['C', 8, []],
  ['D', 16, ['B']],
  ['E', 4, ['A']],
  ['F', 6, ['C']],
  ['G', 10, ['D']],
  ['H', 14, ['F']],
];

export function waves(): Promise<Figure[]> {
  const tasks = GRAPH.map(([id, time, depends_on]) => fileTask(id, id, { depends_on, estimated_minutes: time }));
  const timeOf = new Map(GRAPH.map(([id, time]) => [id, time * 1000]));
  const parsed = Plan.parse({ tasks }).tasks;
  const critical = Math.max(...remainingPaths(parsed).values()) * 1000;
  const slowest = new Map<number, number>();
  for (const [id, wave] of wavesOf(parsed)) slowest.set(wave, Math.max(slowest.get(wave) ?? 0, timeOf.get(id)!));
  const sum = (values: Iterable<number>) => [...values].reduce((total, value) => total + value, 0);

  return onStage({}, async (stage) => {
    const repo = stage.repository({ concurrency: 4 });
    const issue = stage.open(repo, {
      tasks,
      cast: { execute: ({ task }) => [think(timeOf.get(task!)!), write(task!, 'x\n'), done()] },
    });
    await stage.checked(repo, issue);
    const moments = stage.story.model.requests.filter(({ role }) => role === 'execute').map(({ at }) => at);
    const span = Math.max(...moments) - Math.min(...moments);
    return [
      {
        what: 'Eight uneven tasks, first to last model request',
        value: `${seconds(span)}: ${times(span / critical)} the critical path of ${seconds(critical)}`,
        target: '1.15×',
        met: span <= 1.15 * critical,
      },
      {
        what: 'The same graph on paper, with no overhead',
        value: `${seconds(sum(slowest.values()))} with barriers between waves, ${seconds(sum(timeOf.values()))} one at a time`,
      },
    ];
  });
}
