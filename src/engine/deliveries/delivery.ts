import { z } from 'zod';
import { GitHubRepository } from '../../../schemas/repository.ts';

/** An issue or pull request, as the sender saw it. */
export const Subject = z.object({
  number: z.int(),
  isPull: z.boolean(),
  url: z.string(),
  title: z.string(),
  body: z.string(),
  author: z.string(),
  labels: z.array(z.string()),
  open: z.boolean(),
  commentCount: z.int(),
  /** It was read later than that, and has changed in some way meanwhile. */
  changedSince: z.boolean().optional(),
});
export type Subject = z.infer<typeof Subject>;

/** The fields that say where an event belongs. Its handler knows the others. */
const StoredEvent = z.looseObject({
  kind: z.string(),
  /** Of the comment or review. */
  id: z.number().optional(),
  subject: Subject.optional(),
  number: z.int().optional(),
  head: z.string().optional(),
});
export type StoredEvent = z.infer<typeof StoredEvent>;

/** What is kept of a webhook: only what processing will need. */
export const Delivery = z.preprocess(
  // The first release stored the event under another key.
  (body: { happening?: unknown }) => ({ event: body.happening, ...body }),
  z.discriminatedUnion('scope', [
    z.object({ scope: z.literal('repository'), repository: GitHubRepository, sender: z.string(), event: StoredEvent }),
    /** The App may have lost some or all of an installation's repositories, or was `added` to those with these names. */
    z.object({
      scope: z.literal('installation'),
      installationId: z.number(),
      sender: z.string(),
      added: z.array(z.string()).default([]),
    }),
  ]),
);
export type Delivery = z.infer<typeof Delivery>;
