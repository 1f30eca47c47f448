import { setTimeout as delay } from 'node:timers/promises';
import { InputError } from '../../../schemas/errors.ts';
import { joinBranchName } from '../../domain/branch-name.ts';
import type { Mirror } from '../../git/mirror.ts';
import type { GitHubApp } from '../../github/app.ts';
import { CHECK_NAME, ensureCheckRun } from '../../github/check-runs.ts';
import { jobOf, listFailedChecks, readJobLog, readNewFailure } from '../../github/ci.ts';
import { FULL_PAGE, type RepositoryClient } from '../../github/client.ts';
import { issueFiler } from '../../github/filing.ts';
import { fetchWebhookUrl, listHookDeliveries } from '../../github/hook-deliveries.ts';
import { listInstallations, listInstalled } from '../../github/installed-repositories.ts';
import { editComment, ensureComment, wasEdited } from '../../github/issue-comments.ts';
import {
  addLabel,
  closeIssue,
  ensureLabel,
  isIssueOpen,
  listBlockerEvents,
  listBlockers,
  listEvents,
  removeLabel,
} from '../../github/issues-api.ts';
import { mergePull } from '../../github/merge.ts';
import { maintainerCheck } from '../../github/permissions.ts';
import {
  containsCommit,
  editPullBody,
  ensurePull,
  fetchBranchHead,
  fetchCommitTime,
  findOpenPull,
  readPull,
  requestReview,
} from '../../github/pulls-api.ts';
import { hasStatus, unlessGone } from '../../github/refusals.ts';
import { fetchResolvedThreads, listReviewComments, listReviews, replyOnce } from '../../github/review-threads.ts';
import {
  blocksForcePushes,
  createSignedCommit,
  listRequiredChecks,
  listRules,
  readRuleset,
  requiresSignatures,
} from '../../github/rules.ts';
import { LABELS } from '../../render/state-labels.ts';
import { failed, type Outcome, ok, warning } from './finding.ts';

const FILE = 'swell-rehearsal.txt';
/** A merge commit takes the pull request's title, so that asks CI to skip it too. */
const TITLE = 'A rehearsal by Swell [skip ci]';
const TEXT = 'A rehearsal of `swell doctor` made this, and closes it in a moment.';
const AWAITED_EVENTS = ['issues', 'issue_comment', 'push', 'pull_request', 'pull_request_review', 'check_run'];
const DELIVERY_WAIT = { looks: 30, ms: 2000 };
const MERGE_WAIT = { looks: 15, ms: 1000 };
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
  const rules = [...(await listRules(client, branch)), ...(await listRules(client, base))];
  const ruleset = rules[0]?.ruleset_id && (await readRuleset(client, rules[0].ruleset_id));
  const facts = [
    (await listRequiredChecks(client, base)).has(CHECK_NAME) && 'The Swell check is required.',
    (await blocksForcePushes(client, branch)) && 'Force pushes are blocked, so Swell merges.',
    (await requiresSignatures(client, [base, branch])) && 'Signatures are required, so Swell signs.',
  ];
  const said = facts.filter(Boolean).join(' ') || 'No rule changes how Swell works.';
  return ruleset && ruleset.mayBypass === null
    ? warning(
        `${said} GitHub does not say whether the App may bypass "${ruleset.name}", so a rule that cannot be met shows only at the push.`,
      )
    : ok(said);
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
  await listBlockerEvents(client, Date.now() - CLOCK_SLACK_MS);
  expectThat(await isIssueOpen(client, number), `#${number} cannot be read back.`);
  await client.octokit.rest.reactions.createForIssue({ ...client.repo, issue_number: number, content: 'eyes' });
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

/** Gives the pushed commit, and why it is not signed if it is not. */
async function pushCommit(
  { github, client, mirror }: Rehearsal,
  branch: string,
  parent: string,
): Promise<{ commit: string; refusal: InputError | null }> {
  const tree = await mirror.withFiles(parent, { [FILE]: `${branch}\n` });
  const fields = { tree, parents: [parent], message: 'chore: rehearse\n\n[skip ci]\n' };
  const unsigned = await mirror.commit({ ...fields, at: Date.now(), identity: await github.identity() });
  const ref = `refs/swell/${unsigned}`;
  let [commit, refusal]: [string, InputError | null] = [unsigned, null];
  try {
    await mirror.push({ commit: unsigned, ref, lease: null });
    commit = await createSignedCommit(client, fields);
    await mirror.ensureCommit(commit);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    [commit, refusal] = [unsigned, error];
  } finally {
    await mirror.push({ commit: null, ref, lease: unsigned }).catch(() => {});
  }
  await mirror.push({ commit, ref: `refs/heads/${branch}`, lease: null });
  return { commit, refusal };
}

/** The pull request's base is a scratch branch too, so that nothing can reach a branch of the repository's own. */
async function push(rehearsal: Rehearsal): Promise<Outcome> {
  const { client, mirror, branch, made } = rehearsal;
  const { defaultBranch } = client.repository;
  const start = await mirror.fetchBranch(defaultBranch);
  expectThat(start, `The repository is empty. Give it a first commit on ${defaultBranch}.`);
  const base = await pushCommit(rehearsal, joinBranchName(branch), start);
  const { commit, refusal } = await pushCommit(rehearsal, branch, base.commit);
  made.commit = commit;
  expectThat(await containsCommit(client, commit, start), 'GitHub does not see the base in the pushed commit.');
  expectThat(await fetchCommitTime(client, commit), 'GitHub gives no time for the pushed commit.');
  return refusal
    ? warning(`Fetched and pushed, but could not have a commit signed. ${refusal.message}`)
    : ok('Fetched, had two commits signed, and pushed them.');
}

async function usePull({ client, branch, made }: Rehearsal): Promise<Outcome> {
  needed(made.commit, 'branch');
  const wanted = { branch, base: joinBranchName(branch), title: TITLE, body: TEXT };
  const { number } = await ensurePull(client, { ...wanted, draft: true, known: null });
  made.pull = number;
  await editPullBody(client, number, `${TEXT} It was edited.`);
  if (!(await readPull(client, number))?.draft) return warning(`Opened #${number}. This repository has no drafts.`);
  for (const draft of [false, true, false]) {
    await ensurePull(client, { ...wanted, draft, known: number });
    expectThat(
      (await readPull(client, number))?.draft === draft,
      `#${number} did not become ${draft ? 'a draft' : 'ready'}.`,
    );
  }
  return ok(`Opened #${number} as a draft, edited it, and made it ready, a draft and ready again.`);
}

async function useCheck({ client, branch, made }: Rehearsal): Promise<Outcome> {
  const commit = needed(made.commit, 'branch');
  const note = {
    path: FILE,
    start_line: 1,
    end_line: 1,
    annotation_level: 'failure' as const,
    title: TITLE,
    message: TEXT,
  };
  const button = { label: 'Rehearse', description: 'This button does nothing', identifier: 'verify' as const };
  const output = { title: TITLE, summary: TEXT, text: '', annotations: [note], actions: [button] };
  // It ends as a failure, which is how CI is read back.
  for (const conclusion of [null, 'failure'] as const)
    await ensureCheckRun(client, commit, branch, { ...output, conclusion });
  const listed = (await listFailedChecks(client, commit)).find(({ name }) => name === CHECK_NAME);
  expectThat(listed, 'The check run is not listed for its commit.');
  expectThat(
    (await readNewFailure(client, listed, []))?.log.includes(FILE),
    "The check run's annotation is not listed.",
  );
  return ok("Started a check run, completed it, and read the commit's checks, annotations and statuses.");
}

/** Reads the log of a job that has run anyway, so that the rehearsal starts no CI. */
async function readLog({ client }: Rehearsal): Promise<Outcome> {
  const { octokit, repo, repository } = client;
  const ref = needed((await fetchBranchHead(client, repository.defaultBranch)) ?? undefined, 'commit');
  const runs = await octokit.paginate(octokit.rest.checks.listForRef, { ...repo, ...FULL_PAGE, ref });
  const ran = runs.filter(({ conclusion }) => conclusion === 'success' || conclusion === 'failure');
  const job = needed(
    ran.flatMap((run) => jobOf(run) ?? [])[0],
    `finished job of GitHub Actions on ${repository.defaultBranch}`,
  );
  const log = await unlessGone(readJobLog(client, job));
  return log ? ok(`Read the log of job ${job}.`) : warning(`GitHub has no log of job ${job}. It may have expired.`);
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
  await client.octokit.rest.reactions.createForPullRequestReviewComment({
    ...client.repo,
    comment_id: first.id,
    content: 'eyes',
  });
  // Asking the author notifies nobody. GitHub turns that down only once it has found that the App may ask.
  await requestReview(client, number, await client.login()).catch((error: unknown) => {
    if (!hasStatus(error, 422)) throw error;
  });
  return ok('Began a review thread, read it, answered in it, and tried to ask for a review.');
}

/** `mergePull` refuses a pull request with any other base than the scratch one. */
async function merge({ client, branch, signal, made }: Rehearsal): Promise<Outcome> {
  const number = needed(made.pull, 'pull request');
  const wanted = { sha: needed(made.commit, 'branch'), target: joinBranchName(branch) };
  let outcome = await mergePull(client, number, wanted);
  for (let look = 1; outcome.kind === 'waits' && look < MERGE_WAIT.looks && !signal.aborted; look++) {
    await delay(MERGE_WAIT.ms);
    outcome = await mergePull(client, number, wanted);
  }
  if (outcome.kind === 'merged') return ok(`Merged #${number} into ${wanted.target}.`);
  return warning(
    `#${number} was not merged. ${outcome.kind === 'refused' ? outcome.reason : 'A rule may hold it back.'}`,
  );
}

async function poll({ github, client: { repository } }: Rehearsal): Promise<Outcome> {
  const installation = (await listInstallations(github)).find(({ id }) => id === repository.installationId);
  const rows = installation ? await listInstalled(github, installation) : [];
  expectThat(
    rows.some(({ id }) => id === repository.githubId),
    'The repository is not listed, so no look would read it.',
  );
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
    ? ok('A poll that finds no change costs no quota.')
    : warning(`A poll that finds no change got ${status} and not 304, so polling uses quota.`);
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
  ['CI log', readLog],
  ['review', useThread],
  ['merge', merge],
  ['polling', poll],
  ['deliveries', awaitDeliveries],
];

async function deleteBranch(mirror: Mirror, branch: string): Promise<Outcome> {
  const lease = await mirror.fetchBranch(branch);
  if (!lease) return ok('There was none.');
  const result = await mirror.push({ commit: null, ref: `refs/heads/${branch}`, lease });
  expectThat(result === 'pushed', `${branch} has moved.`);
  return ok(`Deleted ${branch}.`);
}

/** The branches and the pull request are looked up, since a write whose answer was lost may have worked. */
export const CLEAN_UP: Act[] = [
  [
    'close pull request',
    async ({ client, branch }) => {
      const pull = await findOpenPull(client, branch);
      if (pull) await client.octokit.rest.pulls.update({ ...client.repo, pull_number: pull.number, state: 'closed' });
      return ok(pull ? `Closed #${pull.number}.` : 'None was open.');
    },
  ],
  ['delete branch', ({ mirror, branch }) => deleteBranch(mirror, branch)],
  ['delete base', ({ mirror, branch }) => deleteBranch(mirror, joinBranchName(branch))],
  [
    'close issue',
    async ({ client, made }) => {
      if (made.issue) await closeIssue(client, made.issue);
      return ok(made.issue ? `Closed #${made.issue}.` : 'There was none.');
    },
  ],
];
