import type { EmitterWebhookEventName } from '@octokit/webhooks';
import { z } from 'zod';
import { InputError } from '../schemas/errors.ts';
import { type GitHubRepository, repositoryName } from '../schemas/repository.ts';
import { isTriggerLabel } from '../src/engine/deliveries/trigger-labels.ts';
import { appOf, type Services } from '../src/engine/services.ts';
import { findInstalled } from '../src/github/installed-repositories.ts';
import { ensureLabel } from '../src/github/issues-api.ts';
import { LABELS } from '../src/render/state-labels.ts';
import { dispatch } from '../src/store/dispatch.ts';
import { loadIssuesUnderWay } from '../src/store/issue-documents.ts';
import { listRepositories } from '../src/store/repositories.ts';
import { Handler } from './handler.ts';

export const INSTALLATION_WEBHOOKS: EmitterWebhookEventName[] = [
  'installation.created',
  'installation_repositories.added',
  'installation.deleted',
  'installation.suspend',
  'installation_repositories.removed',
  'repository.archived',
];

/** Asks GitHub, since the App may have been let in again by now. */
async function whyShutOut(services: Services, repository: GitHubRepository): Promise<string | null> {
  try {
    await appOf(services).gitToken(repository, 'read');
    const { octokit, repo } = appOf(services).client(repository);
    const { archived } = (await octokit.rest.repos.get(repo)).data;
    return archived ? `${repositoryName(repository)} is archived. Unarchive it, then retry.` : null;
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

/** Many repositories at once would use up the hour's writes. A state's label is then made when it is first needed. */
async function createLabels(services: Services, names: string[]): Promise<void> {
  const github = appOf(services);
  const owners = await github.owners();
  for (const name of names.filter((each) => owners.includes(each.replace(/\/.*/, '').toLowerCase()))) {
    try {
      const client = github.client(await findInstalled(github, name));
      for (const label of LABELS)
        if (isTriggerLabel(label.name) || !client.pace.isBusy) await ensureLabel(client, label);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      services.log.info({ repository: name }, `Swell's labels were not created. ${error.message}`);
    }
  }
}

/** Stops the work in repositories that the App can no longer reach. `retry` takes it up once it can. */
export async function installationChanged(
  services: Services,
  { installationId, sender, added }: { installationId: number; sender: string; added: string[] },
  guid: string,
): Promise<void> {
  if (added.length > 0) return createLabels(services, added);
  const { store, log } = services;
  for (const repository of await listRepositories(store.db)) {
    if (repository.kind !== 'github' || repository.installationId !== installationId) continue;
    const issues = await loadIssuesUnderWay(store.db, repository.id);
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
