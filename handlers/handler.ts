import type { EmitterWebhookEventName } from '@octokit/webhooks';
import { z } from 'zod';
import type { Context } from '../src/engine/deliveries/context.ts';
import { Subject } from '../src/engine/deliveries/delivery.ts';

/** What a handler may ask before it decides that a delivery is worth storing. None of it calls GitHub. */
export interface Lookup {
  appId: number;
  sender: string;
  fromBot: boolean;
  isFollowed(number: number): Promise<boolean>;
  hasLiveBranch(): Promise<boolean>;
  isKnownRepository(): Promise<boolean>;
}

/** Both halves of one kind of event: what is kept of a webhook while GitHub waits, and what a job then does with it. */
export class Handler<Shape extends z.ZodRawShape = z.ZodRawShape> {
  readonly kind: string;
  readonly readers = new Map<EmitterWebhookEventName, (payload: unknown, lookup: Lookup) => Promise<object | null>>();
  readonly #stored: z.ZodObject<Shape>;

  /** Deliveries are stored under this kind and in this shape, so a new field needs a default. */
  constructor(kind: string, stored: Shape) {
    this.kind = kind;
    this.#stored = z.object(stored);
  }

  /** `read` gives null for a webhook that does not concern Swell. */
  on<Payload>(
    names: EmitterWebhookEventName[],
    schema: z.ZodType<Payload>,
    read: (payload: Payload, lookup: Lookup) => Promise<z.input<z.ZodObject<Shape>> | null>,
  ): this {
    for (const name of names) this.readers.set(name, (payload, lookup) => read(schema.parse(payload), lookup));
    return this;
  }

  process(apply: (context: Context, event: z.output<z.ZodObject<Shape>>) => Promise<void>): EventHandler {
    return {
      kind: this.kind,
      readers: this.readers,
      apply: (context, event) => apply(context, this.#stored.parse(event)),
    };
  }
}

export interface EventHandler extends Pick<Handler, 'kind' | 'readers'> {
  apply(context: Context, event: unknown): Promise<void>;
}

/** What someone did to an issue or a pull request. `at` is GitHub's time, in whole seconds. */
export const ACT = { subject: Subject, at: z.number() };
export const WRITING = { ...ACT, id: z.number(), body: z.string() };

export const Account = z.object({ login: z.string(), type: z.string().optional() });
export const Numbered = z.object({ number: z.int() });
export const Timestamp = z.string().transform(Date.parse).pipe(z.number());
export const Text = z
  .string()
  .nullish()
  .transform((text) => text ?? '');
export const CommentPayload = z.object({ id: z.number(), body: Text, created_at: Timestamp });

/** An `issue` or a `pull_request`. An issue that stands for a pull request has a key of that name. */
export const SubjectPayload = z
  .object({
    number: z.int(),
    html_url: z.string(),
    title: z.string(),
    body: Text,
    user: Account.nullable(),
    labels: z.array(z.object({ name: z.string() })).default([]),
    state: z.string().default('open'),
    comments: z.int().default(0),
    /** Not GitHub's: polling adds it. */
    changed_since: z.boolean().optional(),
    pull_request: z.object({}).nullish(),
    head: z.object({}).optional(),
  })
  .transform(
    (issue): Subject => ({
      number: issue.number,
      isPull: Boolean(issue.pull_request ?? issue.head),
      url: issue.html_url,
      title: issue.title,
      body: issue.body,
      author: issue.user?.login ?? 'ghost',
      labels: issue.labels.map(({ name }) => name),
      open: issue.state === 'open',
      commentCount: issue.comments,
      changedSince: issue.changed_since,
    }),
  );
