import type { createEventHandler } from '@octokit/webhooks';
import { z } from 'zod';
import type { Delivery, WebhookEvent } from '../src/engine/deliveries/delivery.ts';
import type { Services } from '../src/engine/services.ts';
import { type Arrival, storeDeliveries } from '../src/store/deliveries.ts';
import { followedPartitions, hasLiveBranch, hasRepository, type Probe } from '../src/store/relevance.ts';
import { Batcher } from './batcher.ts';
import { Envelope } from './payload.ts';

export type Emitter = ReturnType<typeof createEventHandler<unknown>>;
type EventNames = Parameters<Emitter['on']>[0];

/** What a handler may ask before it decides that a delivery is worth storing. */
interface Lookup extends Envelope {
  isFollowed(number: number): Promise<boolean>;
  hasLiveBranch(): Promise<boolean>;
  isKnownRepository(): Promise<boolean>;
}

function partitionKeyOf(repositoryId: string, about: WebhookEvent | { number: number }): string {
  if ('subject' in about) return partitionKeyOf(repositoryId, about.subject);
  if ('number' in about) return `${repositoryId}#${about.number}`;
  // A result that has to wait for its commit to be recorded must not hold up the others.
  return about.kind === 'ci-failed' ? `${repositoryId}@${about.head}` : repositoryId;
}

/** Where handlers put what they keep. They call GitHub for nothing: permission is checked in the job. */
export class Inbox {
  readonly #app: Emitter;
  readonly #services: Services;
  // Deliveries that arrive together share one query or transaction, which costs more than all else about one.
  readonly #probes: Batcher<Probe, Set<string>>;
  readonly #arrivals: Batcher<Arrival, void>;

  constructor(app: Emitter, services: Services) {
    this.#app = app;
    this.#services = services;
    this.#probes = new Batcher((probes) => followedPartitions(services.store.db, probes));
    this.#arrivals = new Batcher((arrivals) => storeDeliveries(services.store, arrivals));
  }

  /** Stores what `read` makes of these events, if anything. */
  on<Payload>(
    events: EventNames,
    schema: z.ZodType<Payload>,
    read: (payload: Payload, lookup: Lookup) => Promise<WebhookEvent | null>,
  ): void {
    const { store, settings } = this.#services;
    this.#app.on(events, async ({ id, payload }) => {
      // Without an installation it comes from a repository's own webhook, and Swell has no way to act.
      const envelope = 'installation' in payload ? this.#parse(Envelope, id, payload) : undefined;
      if (!envelope) return;
      const { repository, sender } = envelope;
      if (settings.owners.length > 0 && !settings.owners.includes(repository.owner.toLowerCase())) return;
      const fields = this.#parse(schema, id, payload);
      if (fields === undefined) return;
      const happening = await read(fields, {
        ...envelope,
        isFollowed: (number) => this.#isFollowed(repository.id, number),
        hasLiveBranch: () => hasLiveBranch(store.db, repository.id),
        isKnownRepository: () => hasRepository(store.db, repository.id),
      });
      if (!happening) return;
      await this.#store(id, partitionKeyOf(repository.id, happening), {
        scope: 'repository',
        repository,
        sender,
        happening,
      });
    });
  }

  onInstallation(events: EventNames): void {
    const schema = z.object({ installation: z.object({ id: z.number() }), sender: z.object({ login: z.string() }) });
    this.#app.on(events, async ({ id, payload }) => {
      const fields = this.#parse(schema, id, payload);
      if (!fields) return;
      const installationId = fields.installation.id;
      const delivery: Delivery = { scope: 'installation', installationId, sender: fields.sender.login };
      await this.#store(id, `installation:${installationId}`, delivery);
    });
  }

  async #isFollowed(repositoryId: string, number: number): Promise<boolean> {
    const partitionKey = partitionKeyOf(repositoryId, { number });
    return (await this.#probes.add({ repositoryId, number, partitionKey })).has(partitionKey);
  }

  #store(guid: string, partitionKey: string, body: Delivery): Promise<void> {
    return this.#arrivals.add({ guid, partitionKey, body });
  }

  /** A payload of another shape would be no better the second time, so it is logged and acknowledged. */
  #parse<T>(schema: z.ZodType<T>, delivery: string, payload: unknown): T | undefined {
    const { data, error } = schema.safeParse(payload);
    if (error) this.#services.log.warn({ delivery, reason: z.prettifyError(error) }, 'A delivery was not understood');
    return data;
  }
}
