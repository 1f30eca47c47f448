import { z } from 'zod';
import { TrainPlace } from './train.ts';

/** A step of one issue's pipeline. Its result comes back as an event. */
export const Step = z.discriminatedUnion('kind', [
  z.object({ kind: z.enum(['plan', 'prepare', 'update', 'verify', 'publish', 'file', 'compact']) }),
  z.object({ kind: z.literal('compare'), peers: z.array(z.string()) }),
  z.object({ kind: z.literal('ask'), key: z.string() }),
  z.object({ kind: z.literal('task'), task: z.string() }),
  z.object({ kind: z.literal('integrate'), place: TrainPlace }),
]);
export type Step = z.infer<typeof Step>;

export const StepJob = z.object({
  kind: z.literal('step'),
  issueId: z.string(),
  repositoryId: z.string(),
  attempt: z.int(),
  step: Step,
  /** Among the steps of one issue, the highest runs first. */
  weight: z.int(),
});
export type StepJob = z.infer<typeof StepJob>;

/** Work that reconciles the outside with the stored state. Waiting jobs of one kind and subject collapse. */
export const SyncJob = z.discriminatedUnion('kind', [
  /** Turn the stored deliveries with one partition key into events, in order. */
  z.object({ kind: z.literal('deliveries'), partitionKey: z.string() }),
  /** Bring the status comment, labels, pull request body and check run up to date. */
  z.object({ kind: z.literal('report'), issueId: z.string() }),
  /** Form the repository's queue and its merge train anew. */
  z.object({ kind: z.literal('queue'), repositoryId: z.string() }),
  /** Ask for `queue` at a later time. */
  z.object({ kind: z.literal('watch'), repositoryId: z.string(), at: z.number().default(0) }),
  /** Bring the issue that reports on the repository's backlog up to date. */
  z.object({ kind: z.literal('backlog'), repositoryId: z.string(), at: z.number() }),
  /** End an issue's wait. It is stored to run at that time. */
  z.object({ kind: z.literal('wake'), issueId: z.string(), repositoryId: z.string(), at: z.number() }),
  /** Call a person with a comment, while the action with this key is still required. */
  z.object({ kind: z.literal('notify'), issueId: z.string(), key: z.string() }),
  /** Post the reply to an inquiry. */
  z.object({ kind: z.literal('answer'), issueId: z.string(), key: z.string() }),
  /** Ask GitHub again for the deliveries that failed. */
  z.object({ kind: z.literal('redeliver') }),
  /** Compare every repository with GitHub, for what no webhook has told. */
  z.object({ kind: z.literal('reconcile') }),
]);
export type SyncJob = z.infer<typeof SyncJob>;

export type Job = StepJob | SyncJob;
