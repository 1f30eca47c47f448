import { z } from 'zod';
import type { Issue } from '../schemas/issue.ts';
import { findStatusCommentId } from '../src/engine/sync/report/status.ts';
import { listFailedChecks } from '../src/github/ci.ts';
import { FULL_PAGE, type RepositoryClient } from '../src/github/client.ts';
import { hasComment, wasEdited } from '../src/github/issue-comments.ts';
import { listBlockerEvents, listEvents } from '../src/github/issues-api.ts';
import { fetchBranchHead, readPull } from '../src/github/pulls-api.ts';
import { hasStatus, unlessGone } from '../src/github/refusals.ts';
import { listReviews } from '../src/github/review-threads.ts';
import { holdsCommand } from '../src/intake/commands.ts';
import { readCache, writeCache } from '../src/store/cache.ts';
import type { Db } from '../src/store/tables.ts';

const EMPTY_MS = 3600_000;

type IssueRow = Awaited<ReturnType<RepositoryClient['octokit']['rest']['issues']['listForRepo']>>['data'][number];

/** The webhook that GitHub would have sent. `key` is the same whenever the same thing is seen. */
export interface Sighting {
  webhook: string;
  key: string;
  /** Absent where it is not known who did it. */
  sender?: object | null;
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

  if (row.pull_request) {
    const pull_number = row.number;
    const reviews = await octokit.paginate(octokit.rest.pulls.listReviews, { ...page, pull_number });
    for (const review of reviews) await wrote('pull_request_review.submitted', 'review', review, review.submitted_at);
    for (const comment of await octokit.paginate(octokit.rest.pulls.listReviewComments, { ...page, pull_number })) {
      // A comment bears the time at which it was drafted, and nobody sees it until its review is submitted.
      const shownAt = reviews.find(({ id }) => id === comment.pull_request_review_id)?.submitted_at;
      await wrote('pull_request_review_comment.created', 'comment', comment, shownAt ?? comment.created_at);
    }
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
      ? await octokit.paginate(octokit.rest.issues.listComments, {
          ...page,
          since: new Date(since).toISOString(),
          issue_number: row.number,
        })
      : [];
  for (const comment of comments) await wrote('issue_comment.created', 'comment', comment, comment.created_at);
  return acts.sort((one, other) => one.at - other.at);
}

/** The handlers read it afresh from GitHub, so it is enough to say that something may have changed. */
function changeTo(row: IssueRow): Sighting {
  const webhook = row.pull_request ? 'pull_request.edited' : 'issues.edited';
  const payload = { issue: row, pull_request: row, changes: { base: {} } };
  return { webhook, key: `${row.number}/${row.updated_at}/${row.state}`, payload };
}

/** The issues and pull requests that have changed since a time, oldest first. */
async function listChangedRows(client: RepositoryClient, underWay: Issue[], since: number): Promise<IssueRow[]> {
  const { octokit, repo } = client;
  const changed = {
    ...repo,
    ...FULL_PAGE,
    state: 'all',
    sort: 'updated',
    since: new Date(since).toISOString(),
  } as const;
  const rows = (await octokit.paginate(octokit.rest.issues.listForRepo, changed)).reverse();
  // GitHub does not promise that a review counts as an update there. Every inline comment is part of a review.
  for (const { pull } of underWay) {
    if (pull?.state !== 'open' || rows.some(({ number }) => number === pull.number)) continue;
    const reviews = (await unlessGone(listReviews(client, pull.number))) ?? [];
    if (reviews.some(({ updatedAt }) => updatedAt >= since))
      rows.push((await octokit.rest.issues.get({ ...repo, issue_number: pull.number })).data);
  }
  return rows;
}

/** All that people did since a time. */
export async function listSightings(client: RepositoryClient, underWay: Issue[], since: number): Promise<Sighting[]> {
  const seen: Sighting[] = [];
  for (const row of await listChangedRows(client, underWay, since)) {
    const acts = await unlessGone(listActs(client, row, since));
    if (acts) seen.push(...acts, changeTo(row));
  }
  const links = underWay.length > 0 && (await unlessGone(listBlockerEvents(client, since)));
  for (const { id, event, actor, issue, blocked_by: blocker } of links || []) {
    const blocking_issue = { number: blocker.number, repository_url: blocker.repository.url };
    const payload = { blocked_issue: issue, blocking_issue };
    seen.push({ webhook: `issue_dependencies.${event}`, key: String(id), sender: actor, payload });
  }
  return seen;
}

/** Another address can also mean that the repository was renamed a moment ago, so GitHub is asked for today's. */
async function hasMoved({ octokit, repo }: RepositoryClient, repositoryUrl: string): Promise<boolean> {
  const isIn = (name: string): boolean => repositoryUrl.toLowerCase().endsWith(`/repos/${name}`.toLowerCase());
  return !isIn(`${repo.owner}/${repo.repo}`) && !isIn((await octokit.rest.repos.get(repo)).data.full_name);
}

/** An issue that was deleted or transferred is in no list of changes, and neither is a deleted status comment. */
export async function listDeletions(db: Db, client: RepositoryClient, live: Issue[]): Promise<Sighting[]> {
  const { octokit, repo } = client;
  const seen: Sighting[] = [];
  for (const { id, number, adopted, updatedAt } of live) {
    if (number === null || adopted) continue;
    const now = (await unlessGone(octokit.rest.issues.get({ ...repo, issue_number: number })))?.data;
    if (now && !(await hasMoved(client, now.repository_url))) {
      const comment = await findStatusCommentId(db, id);
      if (comment === null || (await hasComment(client, comment))) continue;
      const payload = { issue: { number }, comment: { user: { login: await client.login(), type: 'Bot' } } };
      seen.push({ webhook: 'issue_comment.deleted', key: String(comment), payload });
      continue;
    }
    const payload = { issue: { number }, ...(now && { changes: { new_issue: now } }) };
    seen.push({ webhook: now ? 'issues.transferred' : 'issues.deleted', key: `${number}/${updatedAt}`, payload });
  }
  return seen;
}

/** Where the pull requests, their CI and their bases are not as Swell last knew them. */
export async function listBranchChanges(client: RepositoryClient, live: Issue[]): Promise<Sighting[]> {
  const seen: Sighting[] = [];
  const saw = (webhook: string, key: string, payload: object): number => seen.push({ webhook, key, payload });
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
export async function listMergeGroups(db: Db, { octokit, repo, repository }: RepositoryClient): Promise<Sighting[]> {
  const emptyKey = `empty/${repository.id}`;
  if (await readCache(db, emptyKey, z.boolean())) return [];
  const reply = await octokit.rest.git
    .listMatchingRefs({ ...repo, ref: 'heads/gh-readonly-queue' })
    .catch(async (error) => {
      // An empty repository answers with a conflict, which would cost quota at every look.
      if (hasStatus(error, 409)) await writeCache(db, emptyKey, true, EMPTY_MS);
      else if (!hasStatus(error, 404)) throw error;
    });
  return (reply?.data ?? []).map(({ ref, object: { sha } }) => {
    const payload = { merge_group: { head_sha: sha, head_ref: ref } };
    return { webhook: 'merge_group.checks_requested', key: sha, payload };
  });
}
