import { sql } from 'kysely';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { detailText } from '../../src/commands/issue-terminal-text.ts';
import { endRun, startRun } from '../../src/store/agent-runs.ts';
import { dispatch } from '../../src/store/dispatch.ts';
import { findIssue } from '../../src/store/issue-documents.ts';
import { type GitHub, startGitHub } from '../support/github/index.ts';
import { type Actions, type Call, draft, importOf, openActions } from './support.ts';

let github: GitHub;
let swell: Actions;
let call: Call;
beforeAll(async () => {
  github = await startGitHub();
  swell = await openActions({ github, env: { GITHUB_TOKEN: github.personalToken() } });
  call = swell.call;
});
afterAll(async () => {
  await swell?.close();
  await github?.close();
  expect(github.violations).toEqual([]);
});

function clone(name: string) {
  const remote = github.createRepository({ name, files: { 'README.md': '# Project\n' } });
  const local = swell.repository(name);
  local.git('remote', 'add', 'origin', remote.cloneUrl);
  return { remote, repo: local.path };
}

test('a new issue has a small, lasting shape, and a likely duplicate is pointed out', async () => {
  const repo = swell.repository('new').path;
  const first = await call('issue.new', { repo, text: 'Login fails with an expired token.\nExpected: a 401' });
  expect(first).toEqual({
    id: expect.stringMatching(/^ISS-\d{8}-\d{3}$/),
    repository: repo,
    number: null,
    title: 'Login fails with an expired token',
    state: 'registered',
    priority: 3,
    pull_number: null,
    cost_usd: 0,
    created_at: expect.stringMatching(/^\d{4}-.*Z$/),
    updated_at: expect.stringMatching(/Z$/),
    created: true,
    duplicates: [],
  });
  const again = await call('issue.new', { repo, text: 'Login fails with expired tokens\nPriority: 1', priority: 3 });
  expect(again).toMatchObject({ duplicates: [first.id], priority: 3 });
  expect((await call('issue.show', { id: first.id.toLowerCase() })).body).toContain('### Expected behaviour\n\na 401');
  await expect(call('issue.new', { text: 'Anything' })).rejects.toThrow('--repo');
});

test('an issue of the origin is copied once, and answers to its number and address', async () => {
  const { remote, repo } = clone('copied');
  const { html_url } = remote.openIssue({ title: 'Slow start', body: 'It takes a minute.', labels: ['P2'] });
  const { id, ...copied } = await call('issue.new', { repo, text: '#1' });
  expect(copied).toMatchObject({ title: 'Slow start', priority: 2, number: null, created: true });
  expect(await call('issue.new', { repo, text: html_url })).toMatchObject({ id, created: false });
  for (const ref of ['1', '#1', `${remote.fullName}#1`, html_url]) {
    expect(await call('issue.show', { id: ref, repo })).toMatchObject({ id, url: html_url });
  }
  await expect(call('issue.new', { repo, text: `${remote.htmlUrl}/pull/1` })).rejects.toThrow('not the address');
  await expect(call('issue.new', { repo, text: '#9' })).rejects.toThrow('GitHub shows no issue');
  await expect(call('issue.show', { id: '1', repo: swell.repository('other').path })).rejects.toThrow('no issue #1');
});

test('with owner/name, an issue is filed on GitHub or taken from there', async () => {
  const [one, two] = [clone('one'), clone('two')];
  one.remote.openIssue({ title: 'Search ignores accents' });
  const repo = one.remote.fullName;
  const filed = await call('issue.new', { repo, text: 'Search ignores accents, @everyone', priority: 1 });
  expect(filed).toMatchObject({ number: 2, repository: repo, priority: 1, duplicates: ['#1'] });
  expect(one.remote.labels(2)).toEqual(['P1']);

  for (const title of ['First', 'Second']) two.remote.openIssue({ title });
  const taken = await call('issue.new', { text: `${two.remote.fullName}#2` });
  expect(taken).toMatchObject({ number: 2, title: 'Second' });
  await expect(call('issue.show', { id: '2' })).rejects.toThrow('fits several issues');
  expect((await call('issue.show', { id: '2', repo: two.repo })).id).toBe(taken.id);
  await expect(call('issue.edit', { id: taken.id, title: 'Other' })).rejects.toThrow('Edit them there');
  await expect(call('issue.new', { repo: `${one.remote.owner}/absent`, text: 'x' })).rejects.toThrow('not installed');
});

test('importing twice files nothing twice, and keeps dependencies and plans', async () => {
  const { remote, repo } = clone('imports');
  const drafts = [draft('A', { priority: 1 }), draft('B', { depends_on: ['A'] })];
  for (const target of [repo, remote.fullName]) {
    const [a, b] = (await call('issue.import', importOf(target, ...drafts))).issues;
    expect([a, b]).toMatchObject([{ created: true, priority: 1 }, { created: true }]);
    const stored = await findIssue(swell.store.db, b!.id);
    expect(stored).toMatchObject({ after: [a!.number ? '#1' : a!.id], request: { given: drafts[1]!.plan } });
    const again = await call('issue.import', { ...importOf(target, ...drafts), path: './backlog.json' });
    expect(again.issues).toMatchObject([a, b].map((issue) => ({ id: issue!.id, created: false })));
  }
  expect(remote.issues()).toHaveLength(2);
});

test("an import through the API reads what is committed, and never the server's disk", async () => {
  const local = swell.repository('committed');
  local.commit({ 'issues.jsonl': '{"id":"A","title":"Committed"}\n' });
  local.write({ 'loose.jsonl': '{"id":"B","title":"Loose"}\n' });
  const repo = local.path;
  expect((await call('issue.import', { repo, path: 'issues.jsonl' })).issues).toMatchObject([{ title: 'Committed' }]);
  await expect(call('issue.import', { repo, path: `${repo}/loose.jsonl` })).rejects.toThrow('loose.jsonl');
});

test('a published issue stays linked, and is filed once', async () => {
  const { remote, repo } = clone('published');
  const [a, b] = (await call('issue.import', importOf(repo, draft('A'), draft('B', { depends_on: ['A'] })))).issues;
  await call('issue.publish', { id: a!.id });
  expect(await call('issue.publish', { id: b!.id })).toMatchObject({ url: remote.issue(2).html_url, created: true });
  expect(await call('issue.publish', { id: '#2', repo })).toMatchObject({ id: b!.id, created: false });
  expect(remote.issues().map(({ title }) => title)).toEqual(['Write A', 'Write B']);
  expect(remote.issue(2).body).toContain('Depends on #1.');
  const lone = await call('issue.new', { repo: swell.repository('lone').path, text: 'No origin' });
  await expect(call('issue.publish', { id: lone.id })).rejects.toThrow('--to owner/name');
});

test('an edit sets text, priority and dependencies, and a refused one changes nothing', async () => {
  const repo = swell.repository('edits').path;
  const [a, b] = (await call('issue.import', importOf(repo, draft('A'), draft('B')))).issues.map(({ id }) => id) as [
    string,
    string,
  ];
  await call('issue.edit', { id: b, title: 'Renamed', labels: ['x'], priority: 5, after: [a] });
  expect(await call('issue.show', { id: b })).toMatchObject({
    title: 'Renamed',
    labels: ['x'],
    priority: 5,
    after: [a],
  });
  await expect(call('issue.edit', { id: a, title: 'Lost', after: [b] })).rejects.toThrow('already comes after it');
  await expect(call('issue.edit', { id: a, after: ['ISS-0'] })).rejects.toThrow('no issue ISS-0');
  await expect(call('issue.edit', { id: a })).rejects.toThrow('Say what to change');
  expect(await call('issue.show', { id: a })).toMatchObject({ title: 'Write A', after: [] });
  await expect(call('issue.delete', { id: a })).rejects.toThrow(`--not-after ${a}`);
  await call('issue.edit', { id: b, not_after: [a] });
  expect((await call('issue.show', { id: b })).after).toEqual([]);
});

test('a deletion waits for the work to be cancelled, and keeps the event log and the costs', async () => {
  const repo = swell.repository('deleted').path;
  const { id } = await call('issue.new', { repo, text: 'Short-lived' });
  const { repositoryId } = (await findIssue(swell.store.db, id))!;
  const run = {
    issue_id: id,
    repository_id: repositoryId,
    attempt: 1,
    lease: 'c',
    role: 'plan',
    task: null,
    host: 'h',
  };
  const usage = { outcome: 'done', costUsd: 0.25, inputTokens: 7, outputTokens: 3 };
  await endRun(swell.store.db, await startRun(swell.store.db, run, 1), usage);
  await call('issue.plan', { id });
  await expect(call('issue.delete', { id })).rejects.toThrow('Cancel it first');
  await call('issue.cancel', { id });
  expect((await call('issue.delete', { id })).deleted).toMatchObject({ id, cost_usd: 0.25 });

  await expect(call('issue.show', { id })).rejects.toThrow('no issue');
  const latest = await call('issue.log', { id, limit: 2 });
  expect(latest.events.map(({ type }) => type)).toEqual(['cancel', 'deleted']);
  const earlier = await call('issue.log', { id, limit: 2, before: latest.next_before! });
  expect(earlier).toMatchObject({ events: [{ type: 'registered' }, { type: 'plan' }], next_before: null });
  const keys = { issue: id, repository: repo, day: expect.stringMatching(/^\d{4}-\d\d-\d\d$/) };
  for (const by of ['issue', 'repository', 'day'] as const) {
    const row = { key: keys[by], runs: 1, input_tokens: 7, output_tokens: 3, cost_usd: 0.25 };
    expect(await call('cost', { by, repo, days: 2 })).toMatchObject({ rows: [row], total_usd: 0.25 });
  }
  await swell.store.db
    .updateTable('agent_runs')
    .set({ started_at: Date.UTC(2020, 1, 3, 23, 59) })
    .execute();
  expect((await call('cost', { by: 'day', repo })).rows).toMatchObject([{ key: '2020-02-03' }]);
  expect((await call('cost', { repo, days: 2 })).rows).toEqual([]);
});

test('pause, resume and cancel take an issue that waits, also under --all', async () => {
  const repo = swell.repository('waiting').path;
  const { id } = await call('issue.new', { repo, text: 'Wait for the model' });
  await call('issue.plan', { id });
  async function suspend() {
    const step = { attempt: (await findIssue(swell.store.db, id))!.active[0]!.attempt, lease: 'test' };
    const suspension = { kind: 'waiting', cause: 'model', reason: 'Overloaded.', until: Date.now() + 1e6 } as const;
    const result = { kind: 'suspended', suspension } as const;
    await dispatch(swell.store, id, { type: 'step-started', ...step, fetchedAt: 1 }, { actor: 'swell' });
    const { issue } = await dispatch(swell.store, id, { type: 'step-finished', ...step, result }, { actor: 'swell' });
    expect(issue.state).toBe('waiting');
  }
  const outcomes = { 'issue.resume': 'planning', 'issue.pause': 'paused', 'issue.cancel': 'cancelled' } as const;
  for (const [name, state] of Object.entries(outcomes)) {
    await suspend();
    expect((await call(name as keyof typeof outcomes, { repo, all: true })).issues).toMatchObject([{ id, state }]);
    if (state !== 'planning') await call('issue.retry', { id, hint: `after ${state}` });
  }
  expect((await call('issue.log', { id })).events.at(-1)).toMatchObject({ type: 'retry', detail: 'after cancelled' });
});

test('what `discover` found is shown with the numbers to choose by', async () => {
  const { id } = await call('issue.new', { repo: swell.repository('found').path, text: 'Look for bugs' });
  const finding = {
    number: 4,
    title: 'Off by one',
    severity: 'high',
    path: 'a.js',
    line: 2,
    quote: 'x',
    perspectives: [],
  };
  const listing = { kind: 'discover', base: 'abc', findings: [finding] };
  const issue = {
    ...(await findIssue(swell.store.db, id)),
    phase: 'planned',
    state: 'planned',
    workflowReport: listing,
  };
  await swell.store.db
    .updateTable('issues')
    .set({ document: JSON.stringify(issue) })
    .where('id', '=', id)
    .execute();
  expect(detailText(await call('issue.show', { id }))).toMatch(/^4 +high +open +a\.js:2 +Off by one$/m);
});

test('the list filters and pages through 10,000 issues without reading a document', async () => {
  const repo = swell.repository('many').path;
  const { id } = await call('issue.new', { repo, text: 'The real one, 100% so' });
  await sql`insert into issues (id, repository_id, title, state, priority, created_at, updated_at, document)
    select 'BULK-' || n, repository_id, 'Bulk ' || n, case when n % 10 = 0 then 'failed' else 'completed' end,
      1 + n % 5, n, n, 'unreadable'
    from issues, generate_series(1, 10000) n where id = ${id}`.execute(swell.store.db);
  const page = await call('issue.list', { repo, state: ['failed'], limit: 2, offset: 2 });
  expect(page).toMatchObject({ total: 1000, next_offset: 4, issues: [{ id: 'BULK-9980' }, { id: 'BULK-9970' }] });
  expect((await call('issue.list', { repo, priority: 2 })).total).toBe(2000);
  const found = await call('issue.list', { repo, search: '0% SO', full: true });
  expect(found).toMatchObject({ total: 1, next_offset: null, issues: [{ id, tasks: [] }] });
});
