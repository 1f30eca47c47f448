import { loosePlan } from './assemble.ts';
import { first, isYes, itemsAt, quoted, textAt } from './fields.ts';
import type { Data, Files, PlanContent } from './reading.ts';

/** Of several solutions the bound one is taken, or else the one with the best score. */
export function readSolutions(data: Data, { warn }: Files): PlanContent {
  const listed = Array.isArray(data.value) ? data.value : itemsAt(data.value, 'solutions');
  const solutions = listed.map((solution, index) => ({
    solution,
    keys: Array.isArray(data.value) ? [index] : ['solutions', index],
    bound: isYes(first(solution, 'is_bound')),
    score: Number(textAt(solution, 'score')) || 0,
  }));
  const best = solutions.toSorted((a, b) => b.score - a.score)[0];
  const { solution, keys = [], bound } = solutions.findLast((candidate) => candidate.bound) ?? best ?? {};
  if (!bound && solutions.length > 1) {
    const name = quoted(textAt(solution, 'id', 'summary', 'description'));
    warn(
      `${data.placeOf(...keys)}: no solution is bound, so ${name} is taken. Set "is_bound": true to choose another.`,
    );
  }
  const tasks = itemsAt(solution, 'tasks');
  const records = tasks.map((record, index) => ({ record, place: data.placeOf(...keys, 'tasks', index) }));
  return loosePlan(data.path, records, solution, warn);
}
