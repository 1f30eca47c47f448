import { z } from 'zod';

/** A member of the merge train, as those behind it see it: the change from `base` to `head`. */
export const Car = z.object({
  id: z.string(),
  /** Its pull request as `#12`, or its branch in a local repository. */
  label: z.string(),
  base: z.string(),
  head: z.string(),
  /** Ids of the cars that it is stacked on. */
  parents: z.array(z.string()),
});
export type Car = z.infer<typeof Car>;

/** A place in the train, at which an issue is to be merged and checked. */
export const TrainPlace = z.object({
  /** A digest of the base's tree and the cars. */
  key: z.string(),
  base: z.string(),
  baseTree: z.string(),
  ahead: z.array(Car),
  /** Whether the head that waits to be pushed is checked, or the one that is on the remote. */
  head: z.enum(['unpublished', 'published']),
});
export type TrainPlace = z.infer<typeof TrainPlace>;

/** The checks passed with a head merged at one place. */
export const TrainTest = z.object({
  key: z.string(),
  /** The tree of that head. */
  subject: z.string(),
  /** The train's tree before and after it was merged. */
  onto: z.string(),
  tree: z.string(),
  /** Labels of the cars that it was tested with. */
  testedWith: z.array(z.string()),
});
export type TrainTest = z.infer<typeof TrainTest>;

/** A maintainer asked for a pull request to be merged. */
export const MergeRequest = z.object({
  /** Of the publication that they saw. Null once anyone has edited the branch. */
  changeId: z.string().nullable(),
  at: z.number(),
  /** The issue or pull request in which they asked. */
  thread: z.int().nullable(),
});
export type MergeRequest = z.infer<typeof MergeRequest>;

export const TrainState = z.discriminatedUnion('status', [
  /** `exempt` is a tree that is published without a place, because a parent has none. */
  z.object({ status: z.literal('out'), exempt: z.string().nullable() }),
  /** It did not fit. `tried` is the tree that it was last moved for, which must not come back unchanged. */
  z.object({ status: z.literal('adapting'), reason: z.string(), tried: z.string().nullable() }),
  /** It did not fit, and under `on_conflict: wait` these have to merge first. */
  z.object({ status: z.literal('blocked'), reason: z.string(), needs: z.array(z.string()) }),
  /** With `pending` its test is in doubt: it is next and the base has moved, or the train broke at it. */
  z.object({ status: z.literal('member'), position: z.number(), test: TrainTest, pending: z.boolean() }),
]);
export type TrainState = z.infer<typeof TrainState>;
