import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { localRepository } from '../support/local-repository.ts';
import { answer, apiError, blocked, done, planOf, say, write } from '../support/model/index.ts';
import { fileTask } from '../support/scripts.ts';
import { type Story, startStory } from '../support/story.ts';
import { until } from '../support/until.ts';
import { apiOf, type Call, draft, importOf } from './support.ts';

let story: Story;
let call: Call;
beforeAll(async () => {
  story = await startStory();
  call = apiOf(story.env);
});
afterAll(() => story?.close());

const FILES = { '.github/swell.yml': 'checks: {}\nreview: false\nrepair_rounds: 0\n' };
const repository = (name: string) => localRepository(join(story.env.HOME!, name), FILES);
const reaches = (id: string, state: string) =>
  until(`${id} to be ${state}`, async () => {
    const issue = await call('issue.show', { id });
    return issue.state === state && issue;
  });

test('a backlog is planned and queued in bulk, and moves only where its dependencies allow', async () => {
  const repo = repository('queue').path;
  const backlog = importOf(repo, draft('A'), draft('B', { depends_on: ['A'] }), draft('C'));
  const ids = (await call('issue.import', backlog)).issues.map(({ id }) => id);
  const [a, b, c] = ids as [string, string, string];
  const order = async () => (await call('queue.show', { repo })).queues[0]?.items.map(({ id }) => id);
  await expect(call('queue.add', { id: a })).rejects.toThrow('400 Only a planned issue');
  await expect(call('issue.plan', { repo })).rejects.toThrow('either one issue or --all');
  expect((await call('issue.plan', { repo, all: true })).issues).toHaveLength(3);
  for (const id of ids) await reaches(id, 'planned');

  expect((await call('queue.pause', { repo })).queues).toMatchObject([{ paused: 'Paused by the operator.' }]);
  const added = await call('queue.add', { repo, all: true });
  expect(added).toMatchObject({ issues: ids.map((id) => ({ id, state: 'queued' })), refused: [] });
  expect((await call('queue.show', { repo })).queues[0]?.items[1]).toMatchObject({
    id: b,
    position: 2,
    state: 'queued',
    after: [a],
  });
  await expect(call('queue.move', { id: b, position: 1 })).rejects.toThrow(`${b} depends on ${a}`);
  await call('queue.move', { id: c, position: 1 });
  expect(await order()).toEqual([c, a, b]);
  expect((await call('queue.remove', { id: c })).issues).toMatchObject([{ state: 'planned' }]);
  expect(await order()).toEqual([a, b]);

  expect((await call('issue.pause', { id: b })).issues).toMatchObject([{ state: 'paused' }]);
  expect((await call('issue.resume', { repo, all: true })).issues).toMatchObject([{ id: b, state: 'queued' }]);
  const refusals = await call('issue.approve', { repo, all: true, solution: 2 });
  expect(refusals).toEqual({ issues: [], refused: [{ id: c, reason: expect.stringContaining('no solution 2') }] });
  await call('issue.cancel', { id: b });

  story.model.script({ role: 'execute', task: 'A' }, () => [
    say('Writing it now'),
    write('A.txt', 'a\n'),
    done('Written'),
  ]);
  await call('queue.resume', { repo });
  const finished = await reaches(a, 'completed');
  expect(finished).toMatchObject({
    branch: expect.stringMatching(/^swell\//),
    tasks: [{ id: 'A', status: 'completed' }],
  });
  expect(finished.cost_usd).toBeGreaterThan(0);
  const history = (await call('queue.history', { repo })).issues;
  expect(history.filter(({ started_at }) => started_at).map(({ id }) => id)).toEqual([a]);
  expect(history).toHaveLength(3);

  const { lines } = await call('issue.transcript', { id: a, task: 'A' });
  expect(lines).toContainEqual(expect.objectContaining({ role: 'execute', text: 'Writing it now' }));
  const first = await call('issue.transcript', { id: a, limit: 1 });
  expect((await call('issue.transcript', { id: a, after: first.next_after! })).lines).toEqual(lines.slice(1));
  await expect(call('issue.transcript', { id: a, task: 'Z' })).rejects.toThrow('It has: A.');
  expect((await call('issue.export', { id: a, to: 'tasks-csv' })).files[0]?.text).toMatch(/completed.*Written/);
  await expect(call('issue.export', { id: c })).rejects.toThrow('no approved plan');
});

test('the dashboard names a changed file as it is spelt, where git would quote it', async () => {
  const path = 'café "x".txt';
  story.model.script({ role: 'execute', task: 'Q' }, () => [write(path, 'q\n'), done('Written')]);
  const quoted = draft('Q', { plan: { tasks: [fileTask('Q', path)] } });
  const { issues } = await call('issue.import', importOf(repository('quoted').path, quoted));
  const { id } = issues[0]!;
  await call('issue.plan', { id, auto: true });
  await reaches(id, 'completed');
  expect(await call('dashboard.diff', { id })).toMatchObject([{ files: [{ path, additions: 1 }] }]);
});

test('questions are answered, a conversation is compacted, and all that failed is retried', async () => {
  const repo = repository('commands').path;
  const { id } = await call('issue.new', { repo, text: 'Add D.txt with a greeting.\nExpected: D.txt exists' });
  const questions = [{ question: 'Which language?', options: ['English', 'Dutch'], recommended: 'English' }];
  story.model.script({ role: 'plan', issue: id }, ({ prompt }) => {
    return prompt.includes('Frisian') ? planOf([fileTask('D', 'D.txt')]) : answer({ questions, solutions: [] });
  });
  story.model.script({ task: 'D' }, () => blocked('Formal or not?'));
  await expect(call('issue.answer', { id, text: 'Early' })).rejects.toThrow('no open question');
  await call('issue.plan', { id });
  expect((await reaches(id, 'needs-input')).questions).toEqual(questions);
  await call('issue.answer', { id, text: 'Frisian' });
  await reaches(id, 'planned');
  await call('issue.approve', { id });
  expect((await reaches(id, 'needs-input')).tasks).toMatchObject([{ question: 'Formal or not?' }]);
  await call('issue.compact', { id });
  await until('the compaction', async () => (await call('issue.log', { id })).events.at(-1)?.detail === 'compacted');

  story.model.script({ task: 'D' }, () => [write('other.txt', 'x\n'), done()]);
  await call('issue.answer', { id, text: 'Formal' });
  await reaches(id, 'failed');
  story.model.script({ task: 'D' }, () => [write('D.txt', 'Goeie\n'), done()]);
  expect((await call('issue.retry', { repo, all: true })).issues).toMatchObject([{ id }]);
  await reaches(id, 'completed');
});

test('`queue resume` lifts the pause that a refused key caused', async () => {
  const repo = repository('refused').path;
  const { id } = (await call('issue.import', importOf(repo, draft('E')))).issues[0]!;
  story.model.script({ task: 'E' }, () => apiError(401, 'invalid x-api-key'));
  await call('issue.plan', { id, auto: true });
  await reaches(id, 'paused');
  expect((await call('queue.show', {})).model_pause).toEqual(expect.any(String));
  story.model.script({ task: 'E' }, () => [write('E.txt', 'e\n'), done()]);
  expect((await call('queue.resume', {})).model_pause).toBeNull();
  await reaches(id, 'completed');
});

test('the CLI reaches the server that holds the database, and a remote one through SWELL_URL', async () => {
  const remote = story.github.createRepository({ name: 'remote', files: FILES });
  const local = repository('remote');
  local.git('remote', 'add', 'origin', remote.cloneUrl);
  local.write({ 'docs/issues.jsonl': '{"id":"A","title":"From my disk"}\n' });
  const far = { SWELL_URL: story.swell.url, SWELL_DATA_DIR: join(story.env.HOME!, 'unused') };
  const imported = await story.cli(['issue', 'import', 'issues.jsonl'], { env: far, cwd: join(local.path, 'docs') });
  expect(imported).toMatchObject({ code: 0, stdout: expect.stringContaining(`(${remote.fullName}#1) · Not started`) });
  expect(remote.issue(1).title).toBe('From my disk');

  const shown = await story.cli(['issue', 'show', '1', '--json'], { cwd: local.path });
  expect(JSON.parse(shown.stdout)).toMatchObject({ number: 1, title: 'From my disk' });
  const refused = await story.cli(['cost'], { env: { ...far, SWELL_ADMIN_TOKEN: 'another-token-of-some-length' } });
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('refused SWELL_ADMIN_TOKEN') });

  const { total } = await call('issue.list', {});
  for (const env of [{}, far]) {
    const backup = await story.cli(['backup', '--json'], { env });
    expect(JSON.parse(backup.stdout)).toMatchObject({ issues: total });
  }
});
