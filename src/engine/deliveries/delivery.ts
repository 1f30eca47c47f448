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
});
export type Subject = z.infer<typeof Subject>;

/** `at` is GitHub's time of the act, in whole seconds. */
const act = { subject: Subject, at: z.number() };
const text = { ...act, id: z.number(), body: z.string() };

const WebhookEvent = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('issue-opened'), ...act }),
  z.object({ kind: z.literal('label-added'), ...act, label: z.string() }),
  z.object({ kind: z.literal('label-removed'), number: z.int(), label: z.string() }),
  z.object({ kind: z.literal('issue-edited'), number: z.int() }),
  z.object({ kind: z.literal('issue-closed-or-reopened'), number: z.int() }),
  z.object({ kind: z.literal('issue-gone'), number: z.int(), movedTo: z.string().nullable() }),
  z.object({ kind: z.literal('blocker-changed'), number: z.int(), blocker: z.int() }),
  z.object({ kind: z.literal('comment'), ...text }),
  z.object({ kind: z.literal('bot-comment-deleted'), number: z.int() }),
  z.object({ kind: z.literal('review'), ...text, requestsChanges: z.boolean() }),
  z.object({ kind: z.literal('review-comment'), ...text }),
  z.object({ kind: z.literal('pull-closed-or-reopened'), number: z.int() }),
  z.object({ kind: z.literal('push'), branch: z.string(), head: z.string() }),
  z.object({
    kind: z.literal('check-action'),
    action: z.enum(['verify', 'fix']),
    head: z.string(),
    issueId: z.string().nullable(),
  }),
  z.object({
    kind: z.literal('ci-failed'),
    head: z.string(),
    check: z.object({ kind: z.enum(['check-run', 'status']), name: z.string() }),
  }),
  z.object({ kind: z.literal('repository-changed') }),
]);
export type WebhookEvent = z.infer<typeof WebhookEvent>;
export type WebhookEventOf<Kind extends WebhookEvent['kind']> = Extract<WebhookEvent, { kind: Kind }>;

/** What a handler keeps of a webhook: only what processing will need. */
export const Delivery = z.discriminatedUnion('scope', [
  z.object({
    scope: z.literal('repository'),
    repository: GitHubRepository,
    sender: z.string(),
    happening: WebhookEvent,
  }),
  /** The App may have lost some or all of an installation's repositories. */
  z.object({ scope: z.literal('installation'), installationId: z.number(), sender: z.string() }),
]);
export type Delivery = z.infer<typeof Delivery>;
