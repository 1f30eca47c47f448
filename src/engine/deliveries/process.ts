import { InputError, isTransient, messageOf } from '../../../schemas/errors.ts';
import { maintainerCheck } from '../../github/permissions.ts';
import { finishDelivery, nextDelivery, type StoredDelivery } from '../../store/deliveries.ts';
import { hasRepository } from '../../store/relevance.ts';
import { saveRepository } from '../../store/repositories.ts';
import { appOf, type Services } from '../services.ts';
import { branchPushed, checkActed, ciFailed } from './branches.ts';
import type { Context } from './context.ts';
import { commented, issueOpened, reviewCommented, reviewed } from './conversation.ts';
import { Delivery, type WebhookEvent } from './delivery.ts';
import { answeringFailure } from './failure.ts';
import { installationChanged } from './installation.ts';
import { blockerChanged, commentDeleted, issueClosedOrReopened, issueEdited, issueGone } from './issue-changes.ts';
import { labelAdded, labelRemoved } from './labelling.ts';
import { pullClosedOrReopened } from './pulls.ts';

async function apply(context: Context, happening: WebhookEvent): Promise<void> {
  switch (happening.kind) {
    case 'issue-opened':
      return issueOpened(context, happening);
    case 'label-added':
      return labelAdded(context, happening);
    case 'label-removed':
      return labelRemoved(context, happening);
    case 'issue-edited':
      return issueEdited(context, happening);
    case 'issue-closed-or-reopened':
      return issueClosedOrReopened(context, happening);
    case 'issue-gone':
      return issueGone(context, happening);
    case 'blocker-changed':
      return blockerChanged(context, happening);
    case 'comment':
      return commented(context, happening);
    case 'bot-comment-deleted':
      return commentDeleted(context, happening);
    case 'review':
      return reviewed(context, happening);
    case 'review-comment':
      return reviewCommented(context, happening);
    case 'pull-closed-or-reopened':
      return pullClosedOrReopened(context, happening);
    case 'push':
      return branchPushed(context, happening);
    case 'check-action':
      return checkActed(context, happening);
    case 'ci-failed':
      return ciFailed(context, happening);
    case 'repository-changed':
      // Every delivery brings the stored name and addresses up to date.
      return;
  }
}

async function processDelivery(services: Services, { guid, body, receivedAt }: StoredDelivery): Promise<void> {
  const delivery = Delivery.parse(body);
  if (delivery.scope === 'installation') return installationChanged(services, delivery, guid);

  const { repository, sender, happening } = delivery;
  const github = appOf(services);
  if (!(await github.owners()).includes(repository.owner.toLowerCase())) {
    services.log.warn({ delivery: guid }, `${repository.owner} is not served. To serve it, name it in SWELL_OWNERS.`);
    return;
  }
  if (await hasRepository(services.store.db, repository.id)) await saveRepository(services.store.db, repository);
  const client = github.client(repository);
  const key = `${repository.id}/${'id' in happening ? `${happening.kind}-${happening.id}` : guid}`;
  const context = { services, client, sender, receivedAt, key, isMaintainer: maintainerCheck(client) };
  if (!('subject' in happening)) return apply(context, happening);
  await answeringFailure(context, happening.subject.number, () => apply(context, happening));
}

/** Turns a lane's stored deliveries into events, oldest first. It may be stopped and run again at any point. */
export async function processDeliveries(services: Services, partitionKey: string): Promise<void> {
  const { store, log } = services;
  for (
    let stored = await nextDelivery(store.db, partitionKey);
    stored;
    stored = await nextDelivery(store.db, partitionKey)
  ) {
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
