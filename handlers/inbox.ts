import { setImmediate as nextTurn } from 'node:timers/promises';
import type { EmitterWebhookEventName } from '@octokit/webhooks';
import { z } from 'zod';
import type { Delivery, StoredEvent } from '../src/engine/deliveries/delivery.ts';
import { appOf, type Services } from '../src/engine/services.ts';
import { RepositoryRow, toRepository } from '../src/github/installed-repositories.ts';
import { type Arrival, storeDeliveries } from '../src/store/deliveries.ts';
import { followedPartitions, hasLiveBranch, hasRepository, type Probe } from '../src/store/relevance.ts';
import { Account, type EventHandler } from './handler.ts';
import { INSTALLATION_WEBHOOKS } from './installations.ts';

export interface Webhook {
  id: string;
  name: string;
  payload: object;
}

const OnInstallation = z.object({ sender: Account, installation: z.object({ id: z.number() }) });
const Named = z.array(z.object({ full_name: z.string() })).nullish();
const Added = z.object({ repositories: Named, repositories_added: Named });
const OnRepository = OnInstallation.extend({ repository: RepositoryRow });

/** Hands items that arrive together, or while an earlier batch is at work, to `work` as one batch. */
function batched<Item, Result>(work: (items: Item[]) => Promise<Result>): (item: Item) => Promise<Result> {
  let open: { items: Item[]; result: Promise<Result> } | null = null;
  let previous: Promise<unknown> = Promise.resolve();
  return (item) => {
    if (!open) {
      const items: Item[] = [];
      const result = previous.then(async () => {
        await nextTurn();
        open = null;
        return work(items);
      });
      open = { items, result };
      previous = result.catch(() => {});
    }
    open.items.push(item);
    return open.result;
  };
}

function partitionKeyOf(repositoryId: string, event: Partial<StoredEvent>): string {
  const number = event.subject?.number ?? event.number;
  if (number !== undefined) return `${repositoryId}#${number}`;
  // A result that has to wait for its commit to be recorded must not hold up the others.
  return event.kind === 'ci-failed' ? `${repositoryId}@${event.head}` : repositoryId;
}

/** Reads webhooks with their handlers, and stores what those keep. Permission is checked later, in the job. */
export class Inbox {
  readonly names: EmitterWebhookEventName[];
  readonly #services: Services;
  readonly #handlers: Map<string, EventHandler>;
  readonly #read = new WeakMap<object, Promise<Arrival | null>>();
  // Deliveries that arrive together share one query or transaction, which costs more than all else about one.
  readonly #probe = batched((probes: Probe[]) => followedPartitions(this.#services.store.db, probes));
  readonly #store = batched((arrivals: Arrival[]) => storeDeliveries(this.#services.store, arrivals));

  constructor(services: Services, handlers: EventHandler[]) {
    const byName = new Map(handlers.flatMap((each) => [...each.readers.keys()].map((name) => [name, each] as const)));
    this.#services = services;
    this.#handlers = byName;
    this.names = [...byName.keys(), ...INSTALLATION_WEBHOOKS];
  }

  /** What would be stored of a webhook; null if nothing. Asking again costs nothing. */
  read(webhook: Webhook): Promise<Arrival | null> {
    const reading =
      this.#read.get(webhook.payload) ??
      this.#readOnce(webhook).catch((error: unknown) => {
        if (!(error instanceof z.ZodError)) throw error;
        // A payload of another shape would be no better the second time, so it is logged and acknowledged.
        this.#services.log.warn(
          { delivery: webhook.id, reason: z.prettifyError(error) },
          'A delivery was not understood',
        );
        return null;
      });
    this.#read.set(webhook.payload, reading);
    return reading;
  }

  async store(webhook: Webhook): Promise<void> {
    const arrival = await this.read(webhook);
    if (arrival) await this.#store(arrival);
  }

  async #readOnce({ id: guid, name: family, payload }: Webhook): Promise<Arrival | null> {
    // Without an installation it comes from a repository's own webhook, and Swell has no way to act.
    if (!('installation' in payload)) return null;
    const name = ('action' in payload ? `${family}.${payload.action}` : family) as EmitterWebhookEventName;
    if (INSTALLATION_WEBHOOKS.includes(name)) {
      const { installation, sender } = OnInstallation.parse(payload);
      const { repositories, repositories_added } = Added.parse(payload);
      const added = ((name === 'installation.created' ? repositories : repositories_added) ?? []).map(
        ({ full_name }) => full_name,
      );
      const body: Delivery = { scope: 'installation', installationId: installation.id, sender: sender.login, added };
      return { guid, partitionKey: `installation:${installation.id}`, body };
    }
    const handler = this.#handlers.get(name);
    if (!handler) return null;

    const { store, settings } = this.#services;
    const { sender, installation, repository: row } = OnRepository.parse(payload);
    const repository = toRepository(row, installation.id);
    if (settings.owners.length > 0 && !settings.owners.includes(repository.owner.toLowerCase())) return null;
    const fields = await handler.readers.get(name)?.(payload, {
      appId: appOf(this.#services).id,
      sender: sender.login,
      fromBot: sender.type === 'Bot',
      isFollowed: async (number) => {
        const partitionKey = partitionKeyOf(repository.id, { number });
        return (await this.#probe({ repositoryId: repository.id, number, partitionKey })).has(partitionKey);
      },
      hasLiveBranch: () => hasLiveBranch(store.db, repository.id),
      isKnownRepository: () => hasRepository(store.db, repository.id),
    });
    if (!fields) return null;
    const event = { kind: handler.kind, ...fields };
    const body: Delivery = { scope: 'repository', repository, sender: sender.login, event };
    // What has an id of its own is stored once, whether a webhook or a poll brings it.
    const identity = 'id' in fields ? `${repository.id}/${handler.kind}-${fields.id}` : guid;
    return { guid: identity, partitionKey: partitionKeyOf(repository.id, event), body };
  }
}
