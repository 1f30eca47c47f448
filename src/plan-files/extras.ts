import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import { Plan, Task } from '../../schemas/plan.ts';

const Overview = Plan.omit({ tasks: true });

/**
 * What an export's own fields cannot say, kept under `swell`. Each exact value carries a fingerprint of how
 * the visible fields read when they were written, so that a later edit to those fields wins over it.
 */
const Extras = z.object({
  position: z.int().optional(),
  plan: Overview.optional(),
  exact: z.record(z.string(), z.object({ seen: z.string(), value: z.unknown().optional() })).optional(),
});
type Extras = z.infer<typeof Extras>;

/** `seen` is the task as its visible fields read back. */
export function writeExtras(plan: Plan, task: Task, seen: Task): Extras {
  const { tasks, ...overview } = plan;
  const position = tasks.indexOf(task);
  const differing = Task.keyof().options.filter((field) => !isDeepStrictEqual(task[field], seen[field]));
  const exact = differing.map((field) => [field, { seen: fingerprint(seen[field]), value: task[field] }]);
  return { position, ...(position === 0 && { plan: overview }), exact: Object.fromEntries(exact) };
}

export function readExtras(seen: Task, written: unknown, place: string): Omit<Extras, 'exact'> & { task: Task } {
  if (written === undefined) return { task: seen };
  try {
    const { exact = {}, ...rest } = Extras.parse(typeof written === 'string' ? JSON.parse(written) : written);
    const restored = Task.keyof()
      .options.filter((field) => exact[field]?.seen === fingerprint(seen[field]))
      .map((field) => [field, Task.shape[field].parse(exact[field]?.value)]);
    return { ...rest, task: { ...seen, ...Object.fromEntries(restored) } };
  } catch {
    throw new InputError(`${place}: the "swell" field of this export is damaged. Empty it, or export the plan again.`);
  }
}

function fingerprint(value: unknown): string {
  return createHash('sha256')
    .update(JSON.stringify(value ?? null))
    .digest('hex')
    .slice(0, 8);
}
