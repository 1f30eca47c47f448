import type { ApplicationFunction } from 'probot';
import { InputError, isTransient, messageOf, TransientError } from '../schemas/errors.ts';
import { repositoryName } from '../schemas/repository.ts';
import { Delivery } from '../src/engine/deliveries/delivery.ts';
import { appOf, type Services } from '../src/engine/services.ts';
import { maintainerCheck } from '../src/github/permissions.ts';
import { GitHubRefusal } from '../src/github/refusals.ts';
import { finishDelivery, nextDelivery, type StoredDelivery } from '../src/store/deliveries.ts';
import { hasRepository } from '../src/store/relevance.ts';
import { saveRepository } from '../src/store/repositories.ts';
import { checks } from './checks.ts';
import { comments } from './comments.ts';
import { Inbox } from './inbox.ts';
import { installationChanged, repositories } from './installations.ts';
import { issues } from './issues.ts';
import { pulls } from './pulls.ts';
import { pushes } from './pushes.ts';
import { reconcileWithGitHub } from './reconcile.ts';
import { reviews } from './reviews.ts';
import { answeringFailure } from './slash-commands.ts';

const HANDLERS = [...issues, ...comments, ...pulls, ...reviews, ...pushes, ...checks, ...repositories];
const PERMISSION_PATIENCE_MS = 24 * 3600_000;

export function openInbox(services: Services): Inbox {
  return new Inbox(services, HANDLERS);
}

/** The Probot app. It only stores a delivery, since GitHub waits ten seconds for the answer and never tries again. */
export function probotApp(inbox: Inbox): ApplicationFunction {
  return (app) => app.on(inbox.names, (context) => inbox.store(context));
}

export function reconcile(services: Services): Promise<void> {
  return reconcileWithGitHub(services, openInbox(services));
}

async function processDelivery(services: Services, { guid, body, receivedAt }: StoredDelivery): Promise<void> {
  const delivery = Delivery.parse(body);
  if (delivery.scope === 'installation') return installationChanged(services, delivery, guid);

  const { repository, sender, event } = delivery;
  const github = appOf(services);
  if (!(await github.owners()).includes(repository.owner.toLowerCase())) {
    services.log.warn({ delivery: guid }, `${repository.owner} is not served. To serve it, name it in SWELL_OWNERS.`);
    return;
  }
  if (await hasRepository(services.store.db, repository.id)) await saveRepository(services.store.db, repository);
  const handler = HANDLERS.find(({ kind }) => kind === event.kind);
  if (!handler) throw new InputError(`This release does not know the event ${event.kind}. Upgrade every runner.`);
  const client = github.client(repository);
  const key = `${repository.id}/${event.id ? `${event.kind}-${event.id}` : guid}`;
  const canWrite = maintainerCheck(client);
  const isMaintainer = (login: string): Promise<boolean> =>
    canWrite(login).catch((error: unknown) => {
      if (!(error instanceof GitHubRefusal)) throw error;
      // Nobody can be answered while it is unknown who may be, so the delivery is kept until someone has mended this.
      const message = `Swell may not ask who has write access to ${repositoryName(repository)}. ${error.message}`;
      if (Date.now() - receivedAt > PERMISSION_PATIENCE_MS) throw new InputError(message);
      services.log.error({ delivery: guid }, message);
      throw new TransientError(message, { retryAfterSeconds: 60 });
    });
  const context = { services, client, sender, receivedAt, key, isMaintainer };
  const apply = (): Promise<void> => handler.apply(context, event);
  await (event.subject ? answeringFailure(context, event.subject.number, apply) : apply());
}

/** Turns the stored deliveries of one partition key into events, oldest first. It may be stopped at any point. */
export async function processDeliveries(services: Services, partitionKey: string): Promise<void> {
  const { store, log } = services;
  for (;;) {
    const stored = await nextDelivery(store.db, partitionKey);
    if (!stored) return;
    try {
      await processDelivery(services, stored);
    } catch (error) {
      if (isTransient(error)) throw error;
      const details = { delivery: stored.guid, partitionKey, ...(!(error instanceof InputError) && { err: error }) };
      log.error(details, `A delivery could not be processed. ${messageOf(error)}`);
    }
    await finishDelivery(store.db, stored.guid);
  }
}
