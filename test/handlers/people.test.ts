import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { reconcile } from '../../handlers/index.ts';
import { TransientError } from '../../schemas/errors.ts';
import { report } from '../../src/engine/sync/report.ts';
import { Pace } from '../../src/github/pace.ts';
import { SharedPace } from '../../src/store/cache.ts';
import { dispatch } from '../../src/store/dispatch.ts';
import { findRepository } from '../../src/store/repositories.ts';
import { requestsDuring } from '../github/support.ts';
import type { Repository } from '../support/github/index.ts';
import { type EntryPoint, openEntryPoint } from './entry-point.ts';
import { workOn } from './work.ts';

let entry: EntryPoint;
beforeAll(async () => {
  entry = await openEntryPoint();
}, 300_000);
afterEach(() => {
  vi.useRealTimers();
  entry.github.setWebhookUrl(entry.url);
  expect(entry.github.violations.splice(0)).toEqual([]);
  expect(entry.lines.splice(0).filter(({ level }) => level >= 40)).toEqual([]);
});
afterAll(() => entry.close());

const repository = (files = {}) => entry.github.createRepository({ files: { 'a.txt': 'a\n', ...files } });

function open(repo: Repository, config = {}, fields = {}) {
  const { number } = repo.openIssue({ title: 'Change a', ...fields });
  const work = workOn(entry, repo, number, config);
  const settled = () => entry.settle().then(work.read);
  async function requests() {
    const { tasks, requests } = (await settled()).execution!;
    return [...tasks.flatMap((run) => run.requests), ...requests];
  }
  return { number, ...work, settled, requests };
}

async function inReview(config = {}) {
  const repo = repository();
  const issue = open(repo, config);
  repo.label(issue, 'swell:auto');
  await entry.settle();
  await issue.plan();
  await issue.build();
  const published = await issue.publish();
  await entry.settle();
  return { repo, issue, ...published };
}

describe('who may ask', () => {
  test('a label is kept while GitHub will not say who has write access', async () => {
    const repo = repository();
    const issue = open(repo);
    entry.github.fail({ path: '/permission', status: 403, message: 'Forbidden' });
    repo.label(issue, 'swell');
    await expect(entry.settle()).rejects.toBeInstanceOf(TransientError);
    expect(entry.lines.splice(0)).toMatchObject([{ msg: expect.stringContaining('who has write access') }]);
    expect((await issue.settled()).state).toBe('planning');
  });

  test('`run` with thanks below it approves the plan that was read, and with words beside it plans again', async () => {
    const repo = repository();
    const issue = open(repo);
    repo.label(issue, 'swell');
    await entry.settle();
    await issue.plan();
    repo.comment(issue, '/swell run but smaller');
    expect((await issue.settled()).state).toBe('planning');

    const other = open(repo);
    repo.label(other, 'swell');
    await entry.settle();
    await other.plan();
    repo.comment(other, '/swell run \r\nThanks!');
    expect(await other.settled()).toMatchObject({
      state: 'queued',
      proposal: { version: 1, approved: 0 },
      snapshot: { comments: [{ author: 'maintainer', body: 'Thanks!' }] },
    });
  });

  test("a listed bot's label starts a plan, which for an outsider's text still waits for a person", async () => {
    const repo = repository({ '.github/swell.yml': 'bots:\n  trigger: [triage]\n' });
    const [unlisted, theirs, ours] = [open(repo), open(repo, {}, { by: 'outsider' }), open(repo)];
    repo.label(unlisted, 'swell', { by: 'other[bot]' });
    repo.label(unlisted, 'swell:auto', { by: 'triage' });
    for (const issue of [theirs, ours]) repo.label(issue, 'swell:auto', { by: 'triage[bot]' });
    expect(await unlisted.settled()).toBeNull();
    expect([(await theirs.plan()).issue.state, (await ours.plan()).issue.state]).toEqual(['planned', 'queued']);
  });
});

describe('the conversation', () => {
  const note = (body: string) => ({ path: 'a.txt', line: 1, body });

  test("a command under a bot's comment brings the thread and its hunk, and nothing that came later", async () => {
    const { repo, issue, pull } = await inReview();
    const [first] = repo.review(pull, {
      comments: [note('Off by one\nmaintainer wrote:')],
      by: 'critic[bot]',
    }).comments;
    expect(await issue.requests()).toEqual([]);
    repo.reply(pull, first, '/swell fix do as it says');
    repo.reply(pull, first, 'And mine too', { by: 'outsider' });
    const [{ threads }] = await issue.requests();
    expect(threads).toMatchObject([{ id: first.id, line: 1 }]);
    expect(threads[0].body).toMatch(
      /@@ .*-a\n.*critic\[bot\], who is no maintainer.*> Off by one\n> maintainer wrote:.*do as it says$/s,
    );
  });

  test('what the page does not show of a review and its threads reaches no agent', async () => {
    const { repo, issue, pull } = await inReview();
    const hiding = (text: string) => `<i title="hidden">${text}</i> ![hidden](a.png)\n\n[unused]: hidden`;
    repo.review(pull, { body: hiding('Earlier') });
    repo.review(pull, { state: 'changes_requested', body: hiding('Almost'), comments: [note(hiding('Rename'))] });
    const given = JSON.stringify(await issue.requests());
    expect(given.match(/Almost|Earlier|Rename|hidden/g)).toEqual(['Almost', 'Earlier', 'Rename']);
  });

  test('the Fix button brings comment reviews, what they link to and open threads, but no resolved one', async () => {
    const { repo, issue, pull, commit } = await inReview();
    await report(entry.services, (await issue.read()).id);
    const advice = repo.comment(pull, 'Cache it', { by: 'critic[bot]' });
    repo.comment(pull, 'Noise', { by: 'outsider' });
    const { comments } = repo.review(pull, {
      body: `Rename it, and see ${advice.html_url}`,
      comments: [note('Open'), note('Done')],
    });
    repo.resolveThread(pull, comments[1]);
    const { id, external_id, app } = repo.checkRuns(commit)[0];
    const sent = entry.github.deliveries.findLast(({ payload }) => payload.repository?.id === repo.id)!.payload;
    entry.github.sendWebhook('check_run', {
      repository: sent.repository,
      installation: sent.installation,
      action: 'requested_action',
      sender: { login: 'maintainer' },
      requested_action: { identifier: 'fix' },
      check_run: { id, external_id, app, name: 'Swell', head_sha: commit },
    });
    const [{ text, threads }] = await issue.requests();
    expect(text).toMatch(/^maintainer wrote:\n> Rename it.*no maintainer.*> Cache it$/s);
    expect([text.includes('Noise'), threads.map((thread) => thread.id)]).toEqual([false, [comments[0].id]]);
  });

  test("a listed bot's inline comments start a revision, and its bare summary does not", async () => {
    const { repo, issue, pull } = await inReview({ bots: { review: ['critic[bot]'] } });
    repo.review(pull, { body: 'Looks fine', by: 'critic[bot]' });
    expect(await issue.requests()).toEqual([]);
    repo.review(pull, { comments: [note('Off by one')], by: 'critic[bot]' });
    expect(await issue.requests()).toMatchObject([{ threads: [{ body: expect.stringContaining('Off by one') }] }]);
  });
});

test("Copilot's review counts under either of its logins", async () => {
  const { repo, issue, pull } = await inReview({ bots: { review: ['copilot'] } });
  const comments = [{ path: 'a.txt', line: 1, body: 'Off by one' }];
  repo.review(pull, { comments, by: 'copilot-pull-request-reviewer[bot]' });
  expect(await issue.requests()).toMatchObject([{ threads: [{ author: 'Copilot' }] }]);
});

test("an installation makes all of Swell's labels, and leaves one that the repository has", async () => {
  const repo = entry.github.createRepository({ installed: false });
  repo.openIssue({ title: 'Older', labels: ['Swell:Failed'] });
  repo.install();
  await entry.settle();
  expect(repo.labelNames().join(' ')).toBe(
    'Swell:Failed swell swell:auto swell:needs-input swell:working swell:in-review',
  );
});

describe('a stacked pull request that is merged into its parent', () => {
  test.for([
    ['before', 'completed'],
    ['after', 'executing'],
  ])("%s the parent's own merge leaves its issue %s", async ([when, state]) => {
    const { repo, branch, pull: parent } = await inReview();
    const child = open(repo);
    repo.label(child, 'swell:auto');
    await entry.settle();
    await child.plan();
    await child.build();
    repo.commit((await child.read()).branch!, { 'b.txt': 'b' }, { from: branch, by: entry.github.app.bot.login });
    const { pull } = await child.publish();
    repo.retarget(pull, branch, { by: entry.github.app.bot.login });
    await entry.settle();
    for (const each of when === 'before' ? [pull, parent] : [parent, pull]) repo.merge(each);
    expect((await child.settled()).state).toBe(state);
  });
});

describe('checks', () => {
  test("`/swell fix` on a person's red pull request reads its CI", async () => {
    const repo = repository();
    const pull = repo.openPull({ files: { 'b.txt': 'b' } });
    repo.reportCheck(pull.head.sha, { name: 'unit', log: 'Error: b is too short' });
    repo.comment(pull, '/swell fix');
    await entry.settle();
    const { requests } = (await workOn(entry, repo, pull.number).read()).execution!;
    expect(requests).toMatchObject([{ failures: [{ item: 'CI: unit', log: expect.stringContaining('too short') }] }]);
  });

  test('only what the change can have caused is repaired, and a title lint gets a title', async () => {
    const { repo, issue, pull, commit } = await inReview({
      ci: { repair: ['*', 'approval tests'], ignore: ['e2e (*)'] },
    });
    repo.reportCheck(repo.commit('main', { 'b.txt': 'b' }), { name: 'unit', log: 'Error: b is broken' });
    repo.reportCheck(commit, { name: 'unit', log: 'Error: b is broken' });
    for (const name of [
      'e2e (linux/arm)',
      'Validate PR title',
      'DCO',
      'CLAssistant',
      'commitlint',
      'check-labels',
      'approval tests',
    ])
      repo.reportCheck(commit, { name });
    repo.reportStatus(commit, { context: 'license/cla' });
    repo.reportStatus(commit, { context: 'production', description: 'Waiting for approval' });
    expect(await issue.requests()).toMatchObject([{ failures: [{ item: 'CI: approval tests' }] }]);
    expect(repo.pull(pull).title).toBe('feat: change a');

    repo.editIssue(pull, { title: 'Mine' });
    repo.reportCheck(commit, { name: 'Validate PR title' });
    await entry.settle();
    expect(repo.pull(pull).title).toBe('Mine');
  });

  test('a title lint is known by its complaint, whatever its job is called', async () => {
    const { repo, issue, pull, commit } = await inReview();
    const message = 'No release type found in pull request title "Change a".';
    repo.reportCheck(commit, { name: 'main', annotations: [{ path: '.github', start_line: 1, message }] });
    repo.reportCheck(commit, { name: 'unit', annotations: [{ path: 'a.txt', start_line: 1, message }] });
    expect(await issue.requests()).toMatchObject([{ failures: [{ item: 'CI: unit' }] }]);
    expect(repo.pull(pull).title).toBe('feat: change a');
  });

  test('a required Swell check locks out neither people, forks nor the merge queue', async () => {
    const repo = repository();
    const free = repo.openPull({ head: 'free', files: { 'b.txt': 'b' } });
    await entry.settle();
    repo.protect('main', { checks: ['Swell'], rules: ['merge_queue'] });
    const fork = repo.openPull({ fork: true, files: { 'c.txt': 'c' } });
    await entry.settle();
    const group = repo.enqueue(fork);
    await entry.settle();
    const answers = [free.head.sha, fork.head.sha, group].map((sha) =>
      repo.checkRuns(sha).map((run) => run.conclusion),
    );
    expect([answers, repo.comments(fork)]).toEqual([[[], ['neutral'], ['neutral']], []]);
  });
});

test('the processes on one database share the spacing of writes, and a wait for the rate limit', async () => {
  const pace = new SharedPace(entry.db);
  const hour = 3_600_000;
  const turns = await Promise.all([1, 2, 3].map(() => pace.takeTurn('pace/test', hour)));
  expect(turns.map((wait) => Math.round(wait / hour)).sort()).toEqual([0, 1, 2]);

  const paceFor = (key: string) => new Pace(1, { pace, key });
  await paceFor('pace/1').admit('write');
  expect(await entry.db.selectFrom('cache').select('key').where('key', '=', 'pace/1/write').execute()).toHaveLength(1);
  await paceFor('pace/1').closeFor(3600);
  await expect(paceFor('pace/1').admit('read')).rejects.toThrow('rate limit');
  await expect(paceFor('pace/2').admit('read')).resolves.toBeUndefined();
});

describe('reconciling', () => {
  const poll = () => reconcile(entry.services).then(entry.settle);
  const loseWebhooks = () => entry.github.delivered().then(() => entry.github.setWebhookUrl());
  const nextSecond = () => delay(1001 - (Date.now() % 1000));

  test('the first look replays nothing, and later ones check the sender and take no edited command', async () => {
    await loseWebhooks();
    const repo = repository();
    const old = open(repo, {}, { labels: ['swell'], body: '/swell plan' });
    repo.comment(old, '/swell plan');
    await nextSecond();
    await poll();

    const [labelled, swapped, asked, foreign] = [
      open(repo),
      open(repo, {}, { by: 'outsider' }),
      open(repo, {}, { body: '/swell plan' }),
      open(repo),
    ];
    repo.comment(old, 'Any news?');
    for (const issue of [labelled, swapped]) repo.label(issue, 'swell:auto');
    repo.label(foreign, 'swell', { by: 'outsider' });
    repo.editComment(repo.comment(foreign, 'Hello'), '/swell run', { by: 'other[bot]' });
    await nextSecond();
    repo.editIssue(swapped, { body: 'Something else', by: 'outsider' });
    await poll();
    const states = await Promise.all(
      [old, labelled, swapped, asked, foreign].map(async ({ read }) => (await read())?.state),
    );
    expect(states).toEqual([undefined, 'planning', 'planning', 'planning', undefined]);
    expect([(await labelled.plan()).issue.state, (await swapped.plan()).issue.state]).toEqual(['queued', 'planned']);
  });

  test('what a webhook brought is not acted on again', async () => {
    const repo = repository();
    const issue = open(repo);
    repo.label(issue, 'swell');
    for (const text of ['/swell cancel', '/swell status']) repo.comment(issue, text);
    expect((await issue.settled()).state).toBe('cancelled');
    await poll();
    expect([(await issue.read()).state, repo.comments(issue).length]).toEqual(['cancelled', 3]);
  });

  test('a review, failing CI, a push, a rename and a merge are all noticed', async () => {
    const { repo, issue, pull, commit, branch } = await inReview();
    await loseWebhooks();
    repo.review(pull, { state: 'changes_requested', body: 'Almost' });
    repo.reportCheck(commit, { name: 'unit' });
    for (const _ of [1, 2]) await poll();
    expect((await issue.requests()).map(({ source }) => source)).toEqual(['review', 'ci']);
    repo.commit(branch, { 'c.txt': 'c' });
    repo.rename('polled');
    repo.commit('trunk', { 'd.txt': 'd' });
    repo.setDefaultBranch('trunk');
    await poll();
    expect(await findRepository(entry.db, `github:${repo.id}`)).toMatchObject({
      name: 'polled',
      defaultBranch: 'trunk',
    });
    expect((await issue.read()).execution!.update).toMatchObject({ reason: 'diverged' });
    repo.merge(pull);
    await poll();
    expect((await issue.read()).state).toBe('completed');
    expect(entry.github.requests.at(-1)!.path).toContain('/polled/');
  });

  test('an issue that has moved away is noticed, though no list shows it', async () => {
    const repo = repository();
    const issue = open(repo);
    repo.label(issue, 'swell');
    await entry.settle();
    await loseWebhooks();
    repo.transferIssue(issue, repository());
    await poll();
    expect((await issue.read()).suspension).toMatchObject({
      kind: 'cancelled',
      reason: expect.stringContaining('moved'),
    });
  });

  test('a later "blocked by" counts once and only from a maintainer, and a deleted status comment comes back', async () => {
    const repo = repository();
    const [issue, blocker, other] = [open(repo), open(repo), open(repo)];
    repo.label(issue, 'swell');
    const { id } = await issue.settled();
    await report(entry.services, id);
    repo.addBlockedBy(issue, other);
    expect((await issue.settled()).after).toEqual([`#${other.number}`]);
    await dispatch(
      entry.services.store,
      id,
      { type: 'depend', add: [], remove: [`#${other.number}`] },
      { actor: 'operator' },
    );

    await loseWebhooks();
    repo.addBlockedBy(issue, blocker);
    repo.addBlockedBy(issue, open(repo), { by: 'outsider' });
    repo.deleteComment(repo.comments(issue)[0]!);
    await poll();
    await report(entry.services, id);
    expect([(await issue.read()).after, repo.comments(issue).length]).toEqual([[`#${blocker.number}`], 1]);
    repo.removeBlockedBy(issue, blocker);
    await poll();
    expect((await issue.read()).after).toEqual([]);
  });

  test.for([
    ['uninstall', 'select the repository'],
    ['archive', 'is archived'],
  ] as const)('the work in a repository ends after its %s', async ([change, reason]) => {
    const repo = repository();
    const issue = open(repo);
    repo.label(issue, 'swell');
    await entry.settle();
    await loseWebhooks();
    repo[change]();
    await poll();
    expect((await issue.read()).suspension).toMatchObject({
      kind: 'cancelled',
      reason: expect.stringContaining(reason),
    });
    expect(entry.lines.splice(0)).toMatchObject([{ msg: expect.stringContaining(reason) }]);
  });

  test('a command that was drafted long before its review is heard, on a pull request that lists no update', async () => {
    const { repo, issue, pull } = await inReview();
    await loseWebhooks();
    const created_at = new Date().toISOString();
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 5 * 60_000 });
    await poll();
    repo.review(pull, { comments: [{ path: 'a.txt', line: 1, body: '/swell fix the name', created_at }] });
    await poll();
    expect(await issue.requests()).toMatchObject([{ threads: [{ body: expect.stringContaining('the name') }] }]);
  });

  test('repositories with work in review cost no quota while nothing happens', async () => {
    await loseWebhooks();
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 10 * 60_000 });
    for (const _ of [1, 2]) await poll();
    const counted = (await requestsDuring(entry.github, poll)).filter(({ by }) => by !== 'app');
    expect(counted.length).toBeGreaterThan(1);
    expect(counted.filter(({ status }) => status !== 304)).toEqual([]);
  });
});
