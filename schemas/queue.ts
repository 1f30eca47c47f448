import { z } from 'zod';
import { Level } from './plan.ts';

export const Conflict = z.object({
  /** Issue ids, in queue order. */
  first: z.string(),
  second: z.string(),
  kind: z.enum(['file', 'api', 'model', 'dependency', 'architecture']),
  severity: Level,
  /** What they share. */
  reason: z.string(),
  /** Why `first` goes first; null when a maintainer must say. */
  resolution: z.string().nullable(),
});
export type Conflict = z.infer<typeof Conflict>;

/** What the queue lets an issue do. */
export const Placement = z.discriminatedUnion('kind', [
  /** Build on the base branch, or on the issues in `parents`. `stackOn` is the last of them. */
  z.object({ kind: z.literal('go'), stackOn: z.string().nullable(), parents: z.array(z.string()).default([]) }),
  z.object({ kind: z.literal('wait'), reason: z.string() }),
  z.object({ kind: z.literal('ask'), reason: z.string() }),
]);
export type Placement = z.infer<typeof Placement>;

export const QueueItem = z.object({
  id: z.string(),
  /** `#12` on GitHub, else the id. */
  label: z.string(),
  title: z.string(),
  priority: z.int(),
  stage: z.enum(['waiting', 'running', 'in-review']),
  /** Why nothing happens to it for now, whatever its stage. */
  halted: z.enum(['needs-input', 'waiting', 'paused', 'failed']).nullable().default(null),
  /** Issues of one group can run in parallel. Counts from 1. */
  group: z.int(),
  /** Ids of the issues directly before it. */
  after: z.array(z.string()),
  placement: Placement,
});
export type QueueItem = z.infer<typeof QueueItem>;

export const Queue = z.object({ items: z.array(QueueItem), conflicts: z.array(Conflict) });
export type Queue = z.infer<typeof Queue>;
