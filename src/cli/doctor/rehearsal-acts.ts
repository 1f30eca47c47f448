import { setTimeout as delay } from 'node:timers/promises';
import { InputError } from '../../../schemas/errors.ts';
import type { Mirror } from '../../git/mirror.ts';
import type { GitHubApp } from '../../github/app.ts';
import { CHECK_NAME, ensureCheckRun } from '../../github/checks.ts';
import { listFailedChecks } from '../../github/ci.ts';
import type { RepositoryClient } from '../../github/client.ts';
import { editComment, ensureComment, wasEdited } from '../../github/comments.ts';
import { createSignedCommit } from '../../github/commits.ts';
import { hasStatus } from '../../github/errors.ts';
import { issueFiler } from '../../github/filing.ts';
import { fetchWebhookUrl, listHookDeliveries } from '../../github/hook-deliveries.ts';
import { closeIssue, listBlockers, listEvents } from '../../github/issues.ts';
import { addLabel, ensureLabel, removeLabel } from '../../github/labels.ts';
import { maintainerCheck } from '../../github/permissions.ts';
import { containsCommit, editPullBody, ensurePull, findOpenPull, readPull } from '../../github/pulls.ts';
import { fetchResolvedThreads, listReviewComments, listReviews, replyOnce } from '../../github/reviews.ts';
import { blocksForcePushes, listRequiredChecks, requiresSignatures } from '../../github/rules.ts';
import { LABELS } from '../../render/labels.ts';
import { failed, type Outcome, ok, warning } from './finding.ts';

const FILE = 'swell-rehearsal.txt';
const TITLE = 'A rehearsal by Swell';
const TEXT = '`swell doctor --live` made this, and closes it in a moment.';
const AWAITED_EVENTS = ['issues', 'issue_comment', 'push', 'pull_request', 'pull_request_review', 'check_run'];
const DELIVERY_WAIT = { looks: 30, ms: 2000 };
const CLOCK_SLACK_MS = 60_000;

export interface Rehearsal {
  github: GitHubApp;
  client: RepositoryClient;
  mirror: Mirror;
  branch: string;
  startedAt: number;
  signal: AbortSignal;
  /** What exists on GitHub so far. */
  made: { issue?: number; commit?: string; pull?: number };
}

export type Act = [name: string, perform: (rehearsal: Rehearsal) => Promise<Outcome>];

/** What an act builds on is missing, since the one before it failed. */
export class NotTried extends Error {}

function needed<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new NotTried(`Not tried, since there is no ${what}.`);
  return value;
}

function expectThat(holds: unknown, otherwise: string): asserts holds {
  if (!holds) throw new InputError(otherwise);
}

async function readRules({ client, branch }: Rehearsal): Promise<Outcome> {
  const base = client.repository.defaultBranch;
  const facts = [
    (await listRequiredChecks(client, base)).has(CHECK_NAME) && 'The Swell check is required.',
    (await blocksForcePushes(client, branch)) && 'Force pushes are blocked, so Swell merges.',
    (await requiresSignatures(client, [base, branch])) && 'Signatures are required, so Swell signs.',
  ];
  return ok(facts.filter(Boolean).join(' ') || 'No rule changes how Swell works.');
}

async function askPermission({ client }: Rehearsal): Promise<Outcome> {
  // The account that takes the place of deleted ones can write nowhere.
  expectThat(!(await maintainerCheck(client)('ghost')), 'GitHub says that the user ghost has write access.');
  return ok('GitHub says who has write access.');
}

async function useIssue({ client, branch, made }: Rehearsal): Promise<Outcome> {
  const { number } = await issueFiler(client)({ title: TITLE, body: TEXT, labels: [], key: branch });
  made.issue = number;
  await listBlockers(client, number);
  return ok(`Opened #${number}.`);
}

async function useLabel({ client, made }: Rehearsal): Promise<Outcome> {
  const number = needed(made.issue, 'issue');
  const label = needed(
    LABELS.find(({ name }) => name === 'swell:working'),
    'label',
  );
  await ensureLabel(client, label);
  await addLabel(client, number, label.name);
  await removeLabel(client, number, label.name);
  const added = (await listEvents(client, number)).find(
    (each) => each.event === 'labeled' && each.label === label.name,
  );
  expectThat(added?.actor.login === (await client.login()), "The issue's history does not say who added the label.");
  return ok('Added and removed one, and found who did it.');
}

async function useComment({ client, made }: Rehearsal): Promise<Outcome> {
  const { octokit, repo } = client;
  const { id } = await ensureComment(client, needed(made.issue, 'issue'), TEXT, () => false);
  const { node_id } = (await octokit.rest.issues.getComment({ ...repo, comment_id: id })).data;
  await octokit.rest.reactions.createForIssueComment({ ...repo, comment_id: id, content: 'eyes' });
  expectThat(!(await wasEdited(client, node_id)), 'A new comment counts as edited, so polling would take no command.');
  await editComment(client, id, `${TEXT} It was edited.`);
  expectThat(await wasEdited(client, node_id), 'An edited comment is not shown as edited.');
  return ok('Wrote one, reacted to it, edited it, and saw the edit.');
}

async function push({ github, client, mirror, branch, made }: Rehearsal): Promise<Outcome> {
  const { defaultBranch } = client.repository;
  const base = await mirror.fetchBranch(defaultBranch);
  expectThat(base, `The repository is empty. Give it a first commit on ${defaultBranch}.`);
  const tree = await mirror.withFiles(base, { [FILE]: `${branch}\n` });
  const fields = { tree, parents: [base], message: 'chore: rehearse\n\n[skip ci]\n' };
  const unsigned = await mirror.commit({ ...fields, at: Date.now(), identity: await github.identity() });
  const ref = `refs/swell/${unsigned}`;
  let signed: string | InputError;
  try {
    await mirror.push({ commit: unsigned, ref, lease: null });
    signed = await createSignedCommit(client, fields);
    await mirror.ensureCommit(signed);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    signed = error;
  } finally {
    await mirror.push({ commit: null, ref, lease: unsigned }).catch(() => {});
  }
  const commit = typeof signed === 'string' ? signed : unsigned;
  await mirror.push({ commit, ref: `refs/heads/${branch}`, lease: null });
  made.commit = commit;
  expectThat(await containsCommit(client, commit, base), 'GitHub does not see the base in the pushed commit.');
  return typeof signed === 'string'
    ? ok('Fetched, had a commit signed, and pushed it.')
    : warning(`Fetched and pushed, but could not have a commit signed. ${signed.message}`);
}

async function usePull({ client, branch, made }: Rehearsal): Promise<Outcome> {
  needed(made.commit, 'branch');
  const wanted = { branch, base: client.repository.defaultBranch, title: TITLE, body: TEXT, draft: true };
  const { number } = await ensurePull(client, { ...wanted, known: null });
  made.pull = number;
  await editPullBody(client, number, `${TEXT} It was edited.`);
  if (!(await readPull(client, number))?.draft) return warning(`Opened #${number}. This repository has no drafts.`);
  for (const draft of [false, true]) {
    await ensurePull(client, { ...wanted, draft, known: number });
    expectThat(
      (await readPull(client, number))?.draft === draft,
      `#${number} did not become ${draft ? 'a draft' : 'ready'}.`,
    );
  }
  return ok(`Opened #${number} as a draft, edited it, made it ready and made it a draft again.`);
}

async function useCheck({ client, branch, made }: Rehearsal): Promise<Outcome> {
  const commit = needed(made.commit, 'branch');
  const output = { title: TITLE, summary: TEXT, text: '', annotations: [], actions: [] };
  // It ends as a failure, which is how CI is read back, and so nobody can merge this where the check is required.
  for (const conclusion of [null, 'failure'] as const)
    await ensureCheckRun(client, commit, branch, { ...output, conclusion });
  const isListed = (await listFailedChecks(client, commit)).some(({ name }) => name === CHECK_NAME);
  expectThat(isListed, 'The check run is not listed for its commit.');
  return ok("Started a check run, completed it, and read the commit's checks and statuses.");
}

async function useThread({ client, branch, made }: Rehearsal): Promise<Outcome> {
  const number = needed(made.pull, 'pull request');
  const comments = [{ path: FILE, line: 1, body: TEXT }];
  await client.octokit.rest.pulls.createReview({
    ...client.repo,
    pull_number: number,
    event: 'COMMENT',
    body: TEXT,
    comments,
  });
  const [first] = await listReviewComments(client, number);
  expectThat(first?.hunk && (await listReviews(client, number)).length > 0, 'The review is not listed with its hunk.');
  await replyOnce(client, number, first.thread, branch, TEXT);
  expectThat(!(await fetchResolvedThreads(client, number)).has(first.thread), 'The open thread counts as resolved.');
  return ok('Began a review thread, read it, and answered in it.');
}

async function poll({ github, client: { repository } }: Rehearsal): Promise<Outcome> {
  const { octokit, repo } = github.client(repository);
  await octokit.rest.git.listMatchingRefs({ ...repo, ref: 'heads/gh-readonly-queue' });
  const query = {
    ...repo,
    state: 'all',
    sort: 'updated',
    since: new Date(Date.now() + 3600_000).toISOString(),
  } as const;
  const { etag } = (await octokit.rest.issues.listForRepo(query)).headers;
  const status = await octokit.rest.issues.listForRepo({ ...query, headers: { 'if-none-match': etag } }).then(
    (reply) => reply.status,
    (error: unknown) => {
      if (!hasStatus(error, 304)) throw error;
      return error.status;
    },
  );
  return status === 304
    ? ok('A look that finds no news costs no quota.')
    : warning(`A look that finds no news got ${status} and not 304, so polling uses quota.`);
}

async function awaitDeliveries({ github, client, startedAt, signal, made }: Rehearsal): Promise<Outcome> {
  const app = await github.asApp();
  if (!(await fetchWebhookUrl(app))) return ok('The App has no webhook, so Swell polls.');
  needed(made.issue && made.pull, 'issue or no pull request to hear of');
  for (let look = 1; ; look++) {
    const all = await listHookDeliveries(app, startedAt - CLOCK_SLACK_MS);
    const ours = all.filter(({ repositoryId }) => repositoryId === client.repository.githubId);
    const missing = AWAITED_EVENTS.filter((event) => !ours.some((attempt) => attempt.event === event));
    if (missing.length > 0 && look < DELIVERY_WAIT.looks && !signal.aborted) {
      await delay(DELIVERY_WAIT.ms);
      continue;
    }
    const refused = ours.find(({ succeeded }) => !succeeded);
    if (refused) {
      return failed(
        `The delivery of ${refused.event} got ${refused.status || 'no answer'}. Check that \`swell serve\` runs, that the App's webhook URL reaches it, and WEBHOOK_SECRET.`,
      );
    }
    if (missing.length === 0) return ok(`${ours.length} deliveries were answered.`);
    return failed(`GitHub sent no ${missing.join(', ')}. Check the events in the App's settings.`);
  }
}

export const ACTS: Act[] = [
  ['rules', readRules],
  ['permission', askPermission],
  ['issue', useIssue],
  ['label', useLabel],
  ['comment', useComment],
  ['git', push],
  ['pull request', usePull],
  ['check', useCheck],
  ['review', useThread],
  ['polling', poll],
  ['deliveries', awaitDeliveries],
];

/** The branch and its pull request are looked up, since a write whose answer was lost may have worked. */
export const CLEAN_UP: Act[] = [
  [
    'close pull request',
    async ({ client, branch }) => {
      const pull = await findOpenPull(client, branch);
      if (pull) await client.octokit.rest.pulls.update({ ...client.repo, pull_number: pull.number, state: 'closed' });
      return ok(pull ? `Closed #${pull.number}.` : 'There was none.');
    },
  ],
  [
    'delete branch',
    async ({ mirror, branch }) => {
      const lease = await mirror.fetchBranch(branch);
      if (lease)
        expectThat(
          (await mirror.push({ commit: null, ref: `refs/heads/${branch}`, lease })) === 'pushed',
          `${branch} has moved.`,
        );
      return ok(lease ? `Deleted ${branch}.` : 'There was none.');
    },
  ],
  [
    'close issue',
    async ({ client, made }) => {
      if (made.issue) await closeIssue(client, made.issue);
      return ok(made.issue ? `Closed #${made.issue}.` : 'There was none.');
    },
  ],
];
