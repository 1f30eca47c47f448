import type { EmitterWebhookEventName } from '@octokit/webhooks';
import { z } from 'zod';
import { InputError } from '../schemas/errors.ts';
import { IssueState } from '../schemas/issue.ts';
import { type GitHubRepository, repositoryName } from '../schemas/repository.ts';
import { appOf, type Services } from '../src/engine/services.ts';
import { dispatch } from '../src/store/dispatch.ts';
import { issuesInStates } from '../src/store/issues.ts';
import { listRepositories } from '../src/store/repositories.ts';
import { Handler } from './handler.ts';

export const INSTALLATION_WEBHOOKS: EmitterWebhookEventName[] = [
  'installation.deleted',
  'installation.suspend',
  'installation_repositories.removed',
];

const UNDER_WAY = IssueState.exclude(['registered', 'completed', 'cancelled']).options;

/** Asks GitHub, since the App may have been let in again by now. */
async function whyShutOut(services: Services, repository: GitHubRepository): Promise<string | null> {
  try {
    await appOf(services).gitToken(repository, 'read');
    return null;
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

/** Stops the work in repositories that the App can no longer reach. `retry` takes it up once it can. */
export async function installationChanged(
  services: Services,
  { installationId, sender }: { installationId: number; sender: string },
  guid: string,
): Promise<void> {
  const { store, log } = services;
  for (const repository of await listRepositories(store.db)) {
    if (repository.kind !== 'github' || repository.installationId !== installationId) continue;
    const issues = await issuesInStates(store.db, UNDER_WAY, repository.id);
    const reason = issues.length > 0 && (await whyShutOut(services, repository));
    if (!reason) continue;
    log.warn({ repository: repositoryName(repository) }, reason);
    for (const { id } of issues) {
      await dispatch(store, id, { type: 'cancel', reason }, { actor: sender, key: `${guid}/${id}` });
    }
  }
}

/** Every delivery brings the stored name and addresses up to date, so there is nothing more to do. */
const repositoryChanged = new Handler('repository-changed', {})
  .on(['repository.renamed', 'repository.transferred', 'repository.edited'], z.unknown(), async (_, lookup) =>
    (await lookup.isKnownRepository()) ? {} : null,
  )
  .process(async () => {});

export const repositories = [repositoryChanged];
