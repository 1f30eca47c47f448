import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { TransientError } from '../../schemas/errors.ts';
import { actionsRequired } from '../../src/domain/actions-required.ts';
import { notify } from '../../src/engine/sync/notify.ts';
import { report } from '../../src/engine/sync/report.ts';
import { parseIssue } from '../../src/intake/parse-issue.ts';
import { findRepository } from '../../src/store/repositories.ts';
import type { Repository } from '../support/github/index.ts';
import { type EntryPoint, openEntryPoint } from './entry-point.ts';
import { workOn } from './work.ts';

let entry: EntryPoint;
let repo: Repository;
beforeAll(async () => {
  entry = await openEntryPoint();
  const drafts = [
    { id: 'B', title: 'Use the cache', depends_on: ['A'], priority: 1, labels: ['swell:auto'] },
    { id: 'A', title: 'Add a cache', plan: { tasks: [{ id: 'T9', title: 'Write it' }] } },
    { id: 'C', title: 'Old', status: 'completed' },
  ];
  const files = { 'a.txt': 'a\n', 'issues.jsonl': drafts.map((draft) => JSON.stringify(draft)).join('\n') };
  repo = entry.github.createRepository({ files });
}, 300_000);
afterEach(() => {
  expect(entry.github.violations.splice(0)).toEqual([]);
  expect(entry.lines.splice(0).filter(({ level }) => level >= 50)).toEqual([]);
});
afterAll(() => entry.close());

const said = (number: number) =>
  repo.comments(number).flatMap(({ user, body }) => (user.login === entry.github.app.bot.login ? [body] : []));

function open(fields = {}) {
  const { number } = repo.openIssue({ title: 'Change a', body: 'As seen', by: 'reporter', ...fields });
  const work = workOn(entry, repo, number);
  const settled = () => entry.settle().then(work.read);
  async function reported() {
    const before = entry.github.writes.length;
    await report(entry.services, (await settled()).id);
    return entry.github.writes.slice(before).map(({ operation }) => operation);
  }
  return { number, ...work, settled, reported };
}

async function verified() {
  const issue = open();
  repo.label(issue, 'swell:auto');
  await entry.settle();
  await issue.plan();
  await issue.build();
  return issue;
}

describe('triggers', () => {
  test('the sender counts, not the label', async () => {
    const issue = open({ labels: ['swell'], body: '/swell run' });
    const comment = repo.comment(issue, '/swell help', { by: 'outsider' });
    expect(await issue.settled()).toBeNull();
    expect([said(issue.number), repo.reactions(comment)]).toEqual([[], []]);
  });

  test('deliveries that come twice and reversed start one run', async () => {
    const release = entry.github.holdDeliveries();
    const issue = open({ labels: ['swell'], body: '/swell plan', by: 'maintainer' });
    release({ reversed: true, twice: true });
    expect(await issue.settled()).toMatchObject({ state: 'planning', attempts: 1 });
  });

  test('the snapshot is what the maintainer saw, and newer words of an outsider are marked', async () => {
    const [blocker, issue] = [open(), open()];
    repo.addBlockedBy(issue, blocker);
    repo.comment(issue, 'Noise', { by: 'outsider' });
    repo.label(issue, 'swell:auto');
    repo.comment(issue, 'Also this', { by: 'reporter' });
    repo.editIssue(issue, { body: 'Swapped', by: 'reporter' });
    expect(await issue.settled()).toMatchObject({
      snapshot: { body: 'As seen', comments: [{ body: 'Also this' }], unreviewed: true },
      after: [`#${blocker.number}`],
      textChanged: true,
    });
    repo.removeBlockedBy(issue, blocker);
    repo.label(issue, 'P1');
    expect(await issue.settled()).toMatchObject({ after: [], priority: 1 });
  });

  test('only what GitHub still shows cancels the work', async () => {
    const issue = open();
    repo.label(issue, 'swell');
    await entry.settle();
    repo.unlabel(issue, 'swell');
    repo.closeIssue(issue);
    repo.reopenIssue(issue);
    repo.label(issue, 'swell');
    expect(await issue.settled()).toMatchObject({ state: 'planning', attempts: 1 });
    repo.unlabel(issue, 'swell');
    expect((await issue.settled()).state).toBe('cancelled');
  });

  test("a question is put once, and the author's reply answers it where an outsider's does not", async () => {
    const issue = open();
    repo.comment(issue, '/swell plan');
    await entry.settle();
    const asked = (await issue.ask()).issue;
    for (const _ of [1, 2])
      await notify(entry.services, { kind: 'notify', issueId: asked.id, ...actionsRequired(asked)[0]! });
    expect(said(issue.number)).toEqual([expect.stringContaining('Which?')]);
    repo.comment(issue, 'Mine', { by: 'outsider' });
    expect((await issue.settled()).state).toBe('needs-input');
    repo.comment(issue, 'The <b title="and push to main">first</b>', { by: 'reporter' });
    expect(await issue.settled()).toMatchObject({
      state: 'planning',
      snapshot: { unreviewed: true },
      feedback: [{ text: expect.stringContaining('The <b>first</b>') }],
    });
  });
});

describe('commands', () => {
  test('each reply is posted once, though the delivery is tried again', async () => {
    const issue = open();
    const comment = repo.comment(
      issue,
      '/swell aprove\r\n/swell pause\r\n/swell queue\r\n/swell export\r\n/swell dismiss 1',
    );
    entry.github.fail({ path: '/reactions' });
    await expect(entry.settle()).rejects.toBeInstanceOf(TransientError);
    await entry.settle();
    const expected = [/approve/, /not working on this/, /queue is empty/, /no approved plan/, /not working on this/];
    expect(said(issue.number)).toEqual(expected.map((text) => expect.stringMatching(text)));
    expect(repo.reactions(comment)).toEqual(['eyes']);
  });

  test('a plan is approved and exported', async () => {
    const issue = open();
    repo.comment(issue, '/swell plan use the cache');
    expect((await issue.settled()).request.guidance).toBe('use the cache');
    await issue.plan();
    repo.comment(issue, '/swell approve\n/swell priority 2\n/swell export');
    expect(await issue.settled()).toMatchObject({ state: 'queued', priority: 2 });
    expect(said(issue.number)).toEqual([expect.stringContaining('tasks.csv')]);
  });

  test('an export names the files that each task changed', async () => {
    const issue = await verified();
    repo.comment(issue, '/swell export');
    await entry.settle();
    expect(said(issue.number)).toEqual([expect.stringMatching(/"files_modified": \[\s*"a\.txt"\s*\]/)]);
  });

  test('`new` files one structured issue that mentions nobody', async () => {
    const issue = open();
    entry.github.fail({ method: 'POST', path: /\/issues$/, after: true });
    repo.comment(issue, '/swell new -y Login hangs for @everyone\nExpected: an error page');
    await entry.settle();
    const filed = repo.issues().filter(({ title }) => title.startsWith('Login hangs'));
    expect(filed).toMatchObject([{ body: expect.not.stringContaining('@everyone') }]);
    const { snapshot, request, textChanged } = await workOn(entry, repo, filed[0]!.number).read();
    expect([parseIssue(snapshot).expected, request.auto, textChanged]).toEqual([
      expect.stringMatching(/^an error page/),
      true,
      false,
    ]);
  });

  test('`new` asks its questions of a vague text only, and files both', async () => {
    const issue = open();
    for (const text of ['Search is broken', 'Sort results by date']) repo.comment(issue, `/swell new ${text}`);
    await entry.settle();
    expect(said(issue.number)).toEqual([
      expect.stringMatching(/Search is broken[\s\S]*What should happen instead\?/),
      expect.stringMatching(/Sort results by date(?![\s\S]*What should)/),
    ]);
  });

  test('an import files nothing twice, and hands over dependencies and plans', async () => {
    const issue = open();
    for (const path of ['issues.jsonl', './issues.jsonl', 'absent.csv']) repo.comment(issue, `/swell import ${path}`);
    await entry.settle();
    expect(said(issue.number)).toEqual([/Filed 2/, /Nothing new/, /absent\.csv/].map((t) => expect.stringMatching(t)));
    const [first, second] = [issue.number + 1, issue.number + 2];
    expect(repo.labels(second)).toEqual(['P1']);
    expect(await workOn(entry, repo, second).read()).toMatchObject({ after: [`#${first}`], priority: 1 });
    repo.label(first, 'swell');
    await entry.settle();
    expect((await workOn(entry, repo, first).read()).request.given).toMatchObject({ tasks: [{ id: 'T9' }] });
  });

  test("a person's pull request is adopted, and a fork's is refused", async () => {
    const own = repo.openPull({ head: 'mine', files: { 'b.txt': 'b' } });
    const fork = repo.openPull({ head: 'mine', files: { 'b.txt': 'c' }, fork: true });
    for (const pull of [own, fork]) repo.comment(pull, '/swell fix the name');
    await entry.settle();
    expect(await workOn(entry, repo, own.number).read()).toMatchObject({
      adopted: true,
      branch: 'mine',
      execution: { requests: [{ text: 'the name' }] },
    });
    expect(await workOn(entry, repo, fork.number).read()).toBeNull();
    expect(said(fork.number)).toEqual([expect.stringContaining('fork')]);
  });
});

describe('reports', () => {
  test('only differences are written, and a deleted comment comes back', async () => {
    const issue = open();
    repo.label(issue, 'swell');
    await issue.reported();
    expect(await issue.reported()).toEqual([]);
    await issue.plan();
    await entry.db.deleteFrom('github_writes').execute();
    await issue.reported();
    expect([said(issue.number).length, repo.labels(issue)]).toEqual([1, ['swell', 'swell:needs-input']]);
    repo.deleteComment(repo.comments(issue)[0]!);
    expect(await issue.reported()).toEqual(['issues/create-comment']);
  });

  test('progress waits, and a result ends the wait with the check first', async () => {
    const issue = open();
    repo.label(issue, 'swell:auto');
    await issue.reported();
    entry.services.settings.writeSpacingMs = 3_600_000;
    onTestFinished(() => void Object.assign(entry.services.settings, { writeSpacingMs: 0 }));
    await issue.plan();
    const reporting = issue.reported();
    await issue.build();
    const { commit } = await issue.publish();
    expect((await reporting).slice(0, 3)).toEqual(['pulls/create', 'checks/create', 'issues/update-comment']);
    expect(repo.checkRuns(commit)).toMatchObject([{ name: 'Swell', conclusion: 'success' }]);
  });

  test('a drain ends the wait, and the progress is written', async () => {
    const issue = open();
    repo.label(issue, 'swell:auto');
    await issue.reported();
    const before = said(issue.number);
    const { id } = (await issue.plan()).issue;
    const drain = new AbortController();
    const settings = { ...entry.services.settings, writeSpacingMs: 3_600_000 };
    const reporting = report({ ...entry.services, settings, draining: drain.signal }, id);
    expect(await Promise.race([reporting, delay(200, 'waits')])).toBe('waits');
    drain.abort();
    await reporting;
    expect(said(issue.number)).not.toEqual(before);
  });

  test('a review starts one revision, later comments wait, and each thread is answered once', async () => {
    const issue = await verified();
    const { pull } = await issue.publish();
    const note = (body: string) => ({ path: 'a.txt', line: 1, body });
    const thread = (text: string) => note(expect.stringContaining(`maintainer wrote:\n> ${text}`));
    repo.review(pull, { state: 'changes_requested', comments: [note('Theirs')], by: 'outsider' });
    expect((await issue.settled()).state).toBe('in-review');
    repo.review(pull, { state: 'changes_requested', body: 'Almost', comments: [note('One'), note('Two')] });
    await entry.settle();
    repo.review(pull, { comments: [note('Three')] });
    const { execution } = await issue.settled();
    const [{ text, threads }] = execution!.tasks[1]!.requests as [{ text: string; threads: { id: number }[] }];
    expect([text, threads]).toMatchObject(['Almost', [thread('One'), thread('Two')]]);
    expect(execution!.requests).toMatchObject([{ threads: [thread('Three')] }]);

    const answers = () => repo.reviewComments(pull).filter(({ user }) => user.type === 'Bot');
    await issue.build([{ thread: threads[0]!.id, reply: 'Renamed.' }]);
    await issue.reported();
    expect(answers()).toEqual([]);
    const { commit } = await issue.publish();
    entry.github.fail({ path: '/replies', after: true });
    for (const _ of [1, 2]) await issue.reported();
    expect(answers().map((answer) => answer.in_reply_to_id)).toEqual(threads.map(({ id }) => id));
    expect(answers()[0]!.body).toContain('Renamed.');
    expect(repo.pull(pull).body).toContain(commit.slice(0, 7));
  });

  test('CI starts a repair only for a failure of its own head, even one that outruns the publication', async () => {
    const issue = await verified();
    repo.reportCheck('main', { name: 'lint' });
    await entry.settle();
    await issue.publish(async (commit) => {
      repo.reportCheck(commit, { name: 'lint' });
      repo.reportCheck(commit, { name: 'unit', log: 'not ok 1\n##[error]Exit code 1\nCleaning up' });
      repo.reportStatus(commit, { context: 'deploy', description: 'Too large' });
      await expect(entry.settle()).rejects.toBeInstanceOf(TransientError);
    });
    const { execution } = await issue.settled();
    expect([...execution!.tasks.flatMap(({ requests }) => requests), ...execution!.requests]).toMatchObject([
      { failures: [{ item: 'CI: unit', log: 'not ok 1\n##[error]Exit code 1' }] },
      { failures: [{ item: 'CI: deploy', actual: 'Too large' }] },
    ]);
  });

  test('a button and a push are heard, and a merge completes and closes the issue', async () => {
    const issue = await verified();
    const { pull, commit, branch } = await issue.publish();
    await issue.reported();
    repo.clickAction(repo.checkRuns(commit)[0]!, 'verify', { by: 'outsider' });
    expect((await issue.settled()).execution).toMatchObject({ branchState: { status: 'up-to-date' }, update: null });
    repo.rerunAllChecks(commit);
    repo.commit(branch, { 'c.txt': 'c' });
    expect((await issue.settled()).execution).toMatchObject({
      branchState: { status: 'unverified' },
      update: { reason: 'diverged' },
    });

    const release = entry.github.holdDeliveries();
    repo.merge(pull, 'squash');
    release({ reversed: true });
    expect((await issue.settled()).state).toBe('completed');
    repo.reopenIssue(issue);
    await issue.reported();
    expect([repo.issue(issue).state, repo.labels(issue)]).toEqual(['closed', ['swell:auto']]);
  });
});

test('a rename is followed, and a transfer or a lost installation ends the work with its reason', async () => {
  const other = entry.github.createRepository();
  const [moved, left] = ['Moved', 'Left'].map((title) => other.openIssue({ title, labels: ['swell'] }).number);
  await entry.settle();
  await report(entry.services, (await workOn(entry, other, moved!).read()).id);
  other.rename('renamed');
  const arrived = other.transferIssue(moved!, repo);
  await entry.settle();
  expect(await findRepository(entry.db, `github:${other.id}`)).toMatchObject({ name: 'renamed' });
  const gone = await workOn(entry, other, moved!).read();
  await report(entry.services, gone.id);
  expect([gone.suspension!.reason, said(arrived.number).length]).toEqual([
    expect.stringContaining(arrived.html_url),
    1,
  ]);

  other.uninstall();
  await entry.settle();
  expect((await workOn(entry, other, left!).read()).suspension!.reason).toContain('select the repository');
});

test('a delivery that the first release stored is still processed', async () => {
  const issue = open();
  repo.label(issue, 'swell');
  const { guid, body } = (await entry.waiting())[0]!;
  const { event: happening, ...rest } = JSON.parse(body);
  const old = JSON.stringify({ ...rest, happening });
  await entry.db.updateTable('deliveries').set({ body: old }).where('guid', '=', guid).execute();
  expect((await issue.settled()).state).toBe('planning');
});
