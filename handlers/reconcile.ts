import { z } from 'zod';
import { InputError, isTransient, messageOf } from '../schemas/errors.ts';
import type { Issue } from '../schemas/issue.ts';
import { repositoryName } from '../schemas/repository.ts';
import { loadLiveIssues } from '../src/engine/deliveries/context.ts';
import { appOf, type Services } from '../src/engine/services.ts';
import { listFailedChecks } from '../src/github/ci.ts';
import { FULL_PAGE, type RepositoryClient } from '../src/github/client.ts';
import { wasEdited } from '../src/github/comments.ts';
import { hasStatus, unlessGone } from '../src/github/errors.ts';
import { listInstalled, toRepository } from '../src/github/installed.ts';
import { listEvents } from '../src/github/issues.ts';
import { fetchBranchHead, readPull } from '../src/github/pulls.ts';
import { holdsCommand } from '../src/intake/commands.ts';
import { readCache, writeCache } from '../src/store/cache.ts';
import { hasRepository } from '../src/store/relevance.ts';
import { saveRepository } from '../src/store/repositories.ts';
import type { Inbox } from './inbox.ts';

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

type IssueRow = Awaited<ReturnType<RepositoryClient['octokit']['rest']['issues']['listForRepo']>>['data'][number];

/** The webhook that GitHub would have sent. `key` is the same whenever the same thing is seen. */
interface Sighting {
  webhook: string;
  key: string;
  sender: object | null;
  payload: object;
}

interface Writing {
  node_id: string;
  user: object | null;
  body?: string | null;
}

/** What people did to one issue or pull request since a time, oldest first. */
async function listActs(client: RepositoryClient, row: IssueRow, since: number): Promise<Sighting[]> {
  const { octokit, repo } = client;
  const acts: (Sighting & { at: number })[] = [];
  // A webhook shows the text that its sender saw. This is today's, which may be newer.
  const seenAt = (at: number): IssueRow & { changed_since: boolean } => ({
    ...row,
    updated_at: new Date(at).toISOString(),
    changed_since: Date.parse(row.updated_at) > at,
  });
  const wrote = async (webhook: string, field: string, writing: Writing, time?: string): Promise<void> => {
    const at = Date.parse(time ?? '');
    if (!(at >= since)) return;
    // Anyone with write access can edit anyone's text, so its author may never have given that command.
    if (holdsCommand(writing.body ?? '') && (await wasEdited(client, writing.node_id))) return;
    const payload = { issue: seenAt(at), pull_request: seenAt(at), [field]: writing };
    acts.push({ webhook, key: writing.node_id, sender: writing.user, payload, at });
  };
  const page = { ...repo, ...FULL_PAGE };
  const recent = { ...page, since: new Date(since).toISOString() };

  if (row.pull_request) {
    const pull_number = row.number;
    for (const review of await octokit.paginate(octokit.rest.pulls.listReviews, { ...page, pull_number }))
      await wrote('pull_request_review.submitted', 'review', review, review.submitted_at);
    for (const comment of await octokit.paginate(octokit.rest.pulls.listReviewComments, { ...recent, pull_number }))
      await wrote('pull_request_review_comment.created', 'comment', comment, comment.created_at);
  } else {
    const events = await listEvents(client, row.number);
    // Only the labels that its author added are part of opening it.
    const own = events.filter(({ event, actor }) => event === 'labeled' && actor.login === row.user?.login);
    const opened = { ...seenAt(Date.parse(row.created_at)), labels: own.map(({ label }) => ({ name: label })) };
    if (holdsCommand(row.body ?? '')) await wrote('issues.opened', 'issue', opened, row.created_at);
    for (const { id, event, actor, label, at } of events) {
      if (at < since || !['labeled', 'unlabeled', 'closed', 'reopened'].includes(event)) continue;
      const payload = { issue: seenAt(at), label: { name: label } };
      acts.push({ webhook: `issues.${event}`, key: String(id), sender: actor, payload, at });
    }
  }
  const comments =
    row.comments > 0
      ? await octokit.paginate(octokit.rest.issues.listComments, { ...recent, issue_number: row.number })
      : [];
  for (const comment of comments) await wrote('issue_comment.created', 'comment', comment, comment.created_at);
  return acts.sort((one, other) => one.at - other.at);
}

/** The handlers read it afresh from GitHub, so it is enough to say that something may have changed. */
function changeTo(row: IssueRow): Sighting {
  const webhook = row.pull_request ? 'pull_request.edited' : 'issues.edited';
  const payload = { issue: row, pull_request: row, changes: { base: {} } };
  return { webhook, key: `${row.number}/${row.updated_at}/${row.state}`, sender: SOMEONE, payload };
}

/** Another address can also mean that the repository was renamed a moment ago, so GitHub is asked for today's. */
async function hasMoved({ octokit, repo }: RepositoryClient, repositoryUrl: string): Promise<boolean> {
  const isIn = (name: string): boolean => repositoryUrl.toLowerCase().endsWith(`/repos/${name}`.toLowerCase());
  return !isIn(`${repo.owner}/${repo.repo}`) && !isIn((await octokit.rest.repos.get(repo)).data.full_name);
}

/** An issue that was deleted or transferred is in no list of changes. */
async function listGoneIssues(client: RepositoryClient, live: Issue[]): Promise<Sighting[]> {
  const { octokit, repo } = client;
  const seen: Sighting[] = [];
  for (const { number, adopted, updatedAt } of live) {
    if (number === null || adopted) continue;
    const now = (await unlessGone(octokit.rest.issues.get({ ...repo, issue_number: number })))?.data;
    if (now && !(await hasMoved(client, now.repository_url))) continue;
    const payload = { issue: { number }, ...(now && { changes: { new_issue: now } }) };
    seen.push({
      webhook: now ? 'issues.transferred' : 'issues.deleted',
      key: `${number}/${updatedAt}`,
      sender: SOMEONE,
      payload,
    });
  }
  return seen;
}

/** Where the pull requests, their CI and their bases are not as Swell last knew them. */
async function listBranchChanges(client: RepositoryClient, live: Issue[]): Promise<Sighting[]> {
  const seen: Sighting[] = [];
  const saw = (webhook: string, key: string, payload: object): number =>
    seen.push({ webhook, key, sender: SOMEONE, payload });
  const pushed = (branch: string, after: string): number =>
    saw('push', `${branch}/${after}`, { ref: `refs/heads/${branch}`, after });
  const issues = live.filter(({ branch }) => branch !== null);

  for (const { pull: known, execution, active, adopted } of issues) {
    const publishing = active.some(({ step }) => step.kind === 'publish');
    const pull = known?.state === 'open' && !publishing && (await readPull(client, known.number));
    if (!pull) continue;
    if (pull.state !== 'open') saw('pull_request.closed', `${pull.number}/${pull.updatedAt}`, { pull_request: pull });
    else if (pull.head !== execution?.branchState?.remoteHead) pushed(pull.branch, pull.head);
    else if (!adopted) {
      for (const { kind, name, id } of await listFailedChecks(client, pull.head)) {
        if (kind === 'status') saw('status', String(id), { sha: pull.head, state: 'failure', context: name });
        else
          saw('check_run.completed', String(id), { check_run: { head_sha: pull.head, name, conclusion: 'failure' } });
      }
    }
  }
  for (const base of new Set(issues.flatMap(({ policy }) => policy?.baseBranch ?? []))) {
    const head = await fetchBranchHead(client, base);
    if (head) pushed(base, head);
  }
  return seen;
}

/** A merge queue keeps a branch for each group that waits for checks. */
async function listMergeGroups({ octokit, repo }: RepositoryClient): Promise<Sighting[]> {
  const reply = await octokit.rest.git.listMatchingRefs({ ...repo, ref: 'heads/gh-readonly-queue' }).catch((error) => {
    // An empty repository answers with a conflict.
    if (!hasStatus(error, 404, 409)) throw error;
  });
  return (reply?.data ?? []).map(({ ref, object: { sha } }) => {
    const payload = { merge_group: { head_sha: sha, head_ref: ref } };
    return { webhook: 'merge_group.checks_requested', key: sha, sender: SOMEONE, payload };
  });
}

/** Gives the time from which to look next. It stands still in an idle repository, whose request then stays free. */
async function reconcileRepository(
  services: Services,
  client: RepositoryClient,
  since: number,
  store: (sighting: Sighting) => Promise<void>,
): Promise<number> {
  const { octokit, repo, repository } = client;
  const startedAt = Date.now();
  const changed = {
    ...repo,
    ...FULL_PAGE,
    state: 'all',
    sort: 'updated',
    since: new Date(since).toISOString(),
  } as const;
  const rows = await octokit.paginate(octokit.rest.issues.listForRepo, changed);
  for (const row of rows.reverse()) {
    const acts = await unlessGone(listActs(client, row, since));
    for (const sighting of acts ? [...acts, changeTo(row)] : []) await store(sighting);
  }
  for (const sighting of await listMergeGroups(client)) await store(sighting);
  if (await hasRepository(services.store.db, repository.id)) {
    await saveRepository(services.store.db, repository);
    const live = await loadLiveIssues({ services, client });
    for (const sighting of [...(await listGoneIssues(client, live)), ...(await listBranchChanges(client, live))])
      await store(sighting);
  }
  return rows.length > 0 ? Math.max(since, startedAt - OVERLAP_MS) : since;
}

/**
 * Compares every repository with GitHub, and stores what a webhook would have told. The handlers then check and
 * process it as they do a delivery, and take a thing once, whichever way it came.
 */
export async function reconcileWithGitHub(services: Services, inbox: Inbox): Promise<void> {
  const { store, log } = services;
  const github = appOf(services);
  // GitHub's times are whole seconds.
  const sweptAt = Math.floor(Date.now() / 1000) * 1000;
  const last = (await readCache(store.db, CURSORS_KEY, Cursors)) ?? { sweptAt, since: {} };
  const since = { ...last.since };

  const waiting = await listInstalled(github);

  const visit = async ({ row, installationId }: (typeof waiting)[number]): Promise<void> => {
    const repository = toRepository(row, installationId);
    const from = since[repository.id] ?? Math.max(last.sweptAt, sweptAt - NEWCOMER_MS);
    const keep = ({ webhook, key, sender, payload }: Sighting): Promise<void> => {
      const [name = '', action] = webhook.split('.');
      const envelope = {
        ...(action && { action }),
        sender: sender ?? SOMEONE,
        repository: row,
        installation: { id: installationId },
      };
      return inbox.store({ id: `${repository.id}/${webhook}/${key}`, name, payload: { ...payload, ...envelope } });
    };
    if (since[repository.id] === undefined) {
      const payload = { repositories_added: [{ full_name: repositoryName(repository) }] };
      await keep({ webhook: 'installation_repositories.added', key: String(installationId), sender: SOMEONE, payload });
    }
    const client = github.client(repository, { conditional: true });
    since[repository.id] = await reconcileRepository(services, client, from, keep).catch((error: unknown) => {
      if (!(error instanceof InputError || isTransient(error))) throw error;
      log.warn({ repository: repositoryName(repository) }, `It will be read again next time. ${messageOf(error)}`);
      return from;
    });
  };
  await Promise.all(
    Array.from({ length: AT_ONCE }, async () => {
      for (let next = waiting.shift(); next; next = waiting.shift()) await visit(next);
    }),
  );
  await writeCache(store.db, CURSORS_KEY, { sweptAt, since }, KEPT_MS);
}
