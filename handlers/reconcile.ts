import { z } from 'zod';
import { InputError, isTransient, messageOf } from '../schemas/errors.ts';
import { repositoryName } from '../schemas/repository.ts';
import { loadLiveIssues } from '../src/engine/deliveries/context.ts';
import { appOf, type Services } from '../src/engine/services.ts';
import type { RepositoryClient } from '../src/github/client.ts';
import { listInstallations, listInstalled, toRepository } from '../src/github/installed-repositories.ts';
import { readCache, writeCache } from '../src/store/cache.ts';
import { loadIssuesUnderWay } from '../src/store/issue-documents.ts';
import { hasRepository } from '../src/store/relevance.ts';
import { listRepositories, saveRepository } from '../src/store/repositories.ts';
import type { Inbox } from './inbox.ts';
import { listBranchChanges, listDeletions, listMergeGroups, listSightings, type Sighting } from './sightings.ts';

/** GitHub lists a change a little late, and the two clocks differ. */
const OVERLAP_MS = 2 * 60_000;
/** A repository that has appeared since the last sweep is read from that sweep, and from no earlier than this. */
const NEWCOMER_MS = 10 * 60_000;
/** After a longer absence every look is a first one, and nothing is replayed. */
const KEPT_MS = 30 * 24 * 3600_000;
/** Enough for a hundred repositories to be read well within a minute. */
const AT_ONCE = 4;
const CURSORS_KEY = 'reconcile/cursors';
const Cursors = z.object({ sweptAt: z.number(), since: z.record(z.string(), z.number()) });

/** Stands in where only the state is known, and not who brought it about. */
const SOMEONE = { login: 'ghost' };

type Keep = (sighting: Sighting) => Promise<void>;

function keeperFor(inbox: Inbox, id: string, installationId: number, repository?: object): Keep {
  return ({ webhook, key, sender, payload }) => {
    const [name = '', action] = webhook.split('.');
    const envelope = {
      ...(action && { action }),
      sender: sender ?? SOMEONE,
      repository,
      installation: { id: installationId },
    };
    return inbox.store({ id: `${id}/${webhook}/${key}`, name, payload: { ...payload, ...envelope } });
  };
}

/** Null where GitHub failed. That must not keep the other repositories from being read. */
function orNextTime<T>({ log }: Services, about: object, reading: Promise<T>): Promise<T | null> {
  return reading.catch((error: unknown) => {
    if (!(error instanceof InputError || isTransient(error))) throw error;
    log.warn(about, `It will be read again next time. ${messageOf(error)}`);
    return null;
  });
}

/** Gives the time from which to look next. It stands still in an idle repository, whose requests then stay free. */
async function reconcileRepository(
  services: Services,
  client: RepositoryClient,
  since: number,
  keep: Keep,
): Promise<number> {
  const { db } = services.store;
  const { repository } = client;
  const startedAt = Date.now();
  const isKnown = await hasRepository(db, repository.id);
  if (isKnown) await saveRepository(db, repository);
  const underWay = isKnown ? await loadIssuesUnderWay(db, repository.id) : [];
  const sightings = await listSightings(client, underWay, since);
  for (const sighting of [...sightings, ...(await listMergeGroups(db, client))]) await keep(sighting);
  // A long queue would take requests at every look. An issue is read once it starts.
  const live = isKnown ? await loadLiveIssues({ services, client }) : [];
  for (const sighting of [...(await listDeletions(db, client, live)), ...(await listBranchChanges(client, live))])
    await keep(sighting);
  return sightings.length > 0 ? Math.max(since, startedAt - OVERLAP_MS) : since;
}

/** Work in a repository that GitHub no longer lists. The handler asks GitHub why, before it stops any. */
async function noteLostRepositories(services: Services, inbox: Inbox, listed: Set<string>): Promise<void> {
  for (const repository of await listRepositories(services.store.db)) {
    if (repository.kind !== 'github' || listed.has(repository.id)) continue;
    const underWay = await loadIssuesUnderWay(services.store.db, repository.id);
    if (underWay.length === 0) continue;
    const key = String(Math.max(...underWay.map(({ updatedAt }) => updatedAt)));
    const keep = keeperFor(inbox, repository.id, repository.installationId);
    await keep({ webhook: 'installation_repositories.removed', key, payload: {} });
  }
}

/**
 * Compares every repository with GitHub, and stores what a webhook would have told. The handlers then check and
 * process it as they do a delivery, and take a thing once, whichever way it came.
 */
export async function reconcileWithGitHub(services: Services, inbox: Inbox): Promise<void> {
  const { store } = services;
  const github = appOf(services);
  // GitHub's times are whole seconds.
  const sweptAt = Math.floor(Date.now() / 1000) * 1000;
  const last = (await readCache(store.db, CURSORS_KEY, Cursors)) ?? { sweptAt, since: {} };

  const lists = await Promise.all(
    (await listInstallations(github)).map(async (installation) => {
      const rows = await orNextTime(
        services,
        { installation: installation.owner },
        listInstalled(github, installation),
      );
      return rows?.map((row) => ({ row, repository: toRepository(row, installation.id) }));
    }),
  );
  const waiting = lists.flatMap((list) => list ?? []);
  const listed = new Set(waiting.map(({ repository }) => repository.id));
  const isComplete = !lists.includes(undefined);
  // A repository that comes back is new again, so that nothing is replayed from the time without Swell.
  const since: Record<string, number> = isComplete ? {} : { ...last.since };

  const visit = async ({ row, repository }: (typeof waiting)[number]): Promise<void> => {
    const { id, installationId } = repository;
    const name = repositoryName(repository);
    const keep = keeperFor(inbox, id, installationId, row);
    const from = last.since[id] ?? Math.max(last.sweptAt, sweptAt - NEWCOMER_MS);
    if (last.since[id] === undefined) {
      const payload = { repositories_added: [{ full_name: name }] };
      await keep({ webhook: 'installation_repositories.added', key: String(installationId), payload });
    }
    const client = github.client(repository, { conditional: true });
    since[id] =
      (await orNextTime(services, { repository: name }, reconcileRepository(services, client, from, keep))) ?? from;
  };
  await Promise.all(
    Array.from({ length: AT_ONCE }, async () => {
      for (let next = waiting.shift(); next; next = waiting.shift()) await visit(next);
    }),
  );
  if (isComplete) await noteLostRepositories(services, inbox, listed);
  await writeCache(store.db, CURSORS_KEY, { sweptAt, since }, KEPT_MS);
}
