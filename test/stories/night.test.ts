import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { apiOf } from '../commands/support.ts';
import { direct, shellProject } from '../support/director.ts';
import { localRepository } from '../support/local-repository.ts';
import {
  apiError,
  bash,
  cutOff,
  done,
  planOf,
  rateLimit,
  stall,
  startModel,
  usageWindow,
} from '../support/model/index.ts';
import { needs } from '../support/needs.ts';
import { startPostgres } from '../support/postgres.ts';
import { scratchFolder } from '../support/scratch.ts';
import { fileTask, noteScene, sameLine } from '../support/scripts.ts';
import { does, gate, sharedStage } from '../support/stage.ts';
import { startStory } from '../support/story.ts';
import { runSwell, swellEnvironment } from '../support/swell.ts';
import { reportIssue } from '../support/train.ts';
import { until } from '../support/until.ts';

// These disturb the whole server, so they run one at a time.
const stage = sharedStage();
const WAITING = /Waiting[\s\S]*goes on by itself/;
const tasks = [fileTask('T1', 'note.txt')];
const FIRST_HALF = bash('echo first >> note.txt');
const SECOND_HALF = does('echo second >> note.txt');
const BOTH_HALVES = 'first\nsecond\n';

const stored = async (id: string) => (await apiOf(stage.story.env)('run.follow', { id })).issue;

test('a rate limit holds back every agent until its time, and the task goes on with its edits', async () => {
  const { story } = stage;
  const repo = stage.repository({ repair_rounds: 0 });
  const first = stage.open(repo, {
    tasks,
    cast: { execute: ({ round }) => (round === 0 ? [FIRST_HALF, rateLimit(15)] : SECOND_HALF) },
  });
  await story.statusComment(repo, first, WAITING);
  const limitedAt = story.model.requests.length;
  const due = story.model.requests.at(-1)!.at + 15_000;
  const second = stage.open(repo, noteScene('other.txt'));

  const { branch } = await stage.checked(repo, first);
  await stage.checked(repo, second);
  expect(repo.readFile(branch, 'note.txt')).toBe(BOTH_HALVES);
  expect(story.model.requests[limitedAt]!.at).toBeGreaterThanOrEqual(due);
  expect((await stored(first.id())).execution!.tasks[0]).toMatchObject({ attempts: 1 });
  expect([first, second].map((issue) => repo.comments(issue).length)).toEqual([1, 1]);
});

test('an overloaded model, cut replies and a full context are got over without a person', async () => {
  const repo = stage.repository();
  const tooLong = apiError(400, 'prompt is too long: 1200000 tokens > 1000000 maximum');
  const scene = noteScene();
  const rounds = [[FIRST_HALF, cutOff()], [tooLong]];
  const issue = stage.open(repo, { ...scene, cast: { execute: ({ round }) => rounds[round] ?? SECOND_HALF } });
  const plan = issue.cast.plan!;
  issue.cast.plan = (turn) => (turn.round === 0 ? apiError(529, 'Overloaded') : plan(turn));

  const { branch } = await stage.checked(repo, issue);
  expect(repo.readFile(branch, 'note.txt')).toBe(BOTH_HALVES);
  expect(issue.prompts('plan').map(({ round }) => round)).toEqual([0, 1]);
  expect(issue.prompts('compact')).toHaveLength(1);
  expect(repo.comments(issue)).toHaveLength(1);
});

test('a killed agent goes on, and so does one that is interrupted as it resolves a conflict', async () => {
  const repo = stage.repository({ repair_rounds: 0, review: false, queue: { report: false } });
  await stage.checked(repo, stage.open(repo, sameLine('one')));
  const scene = sameLine('two');
  const [[edit], [resolve]] = [scene.cast.execute(), scene.cast.resolve()];
  const issue = stage.open(repo, {
    ...scene,
    cast: {
      execute: ({ round }) => (round === 0 ? [edit!, bash('kill -9 $PPID')] : done()),
      resolve: ({ round }) => (round === 0 ? [resolve!, rateLimit(1)] : done()),
    },
  });
  const { branch } = await stage.checked(repo, issue);
  expect(repo.readFile(branch, 'list.txt')).toMatch(/^first one two\n/);
  expect([issue.prompts('execute').length, issue.prompts('resolve').length]).toEqual([2, 2]);
  await stage.story.labelOn(repo, issue, 'swell:in-review');
  expect(reportIssue(repo)).toBeUndefined();
});

test("a failed task's edits are kept, and a retry goes on from them with its hint", async () => {
  const { story } = stage;
  const repo = stage.repository({ repair_rounds: 0 });
  const issue = stage.open(repo, {
    tasks: [fileTask('T1', 'note.txt', { criteria: [{ text: 'Both halves', command: 'grep -q second note.txt' }] })],
    cast: { execute: ({ round }) => (round === 0 ? [FIRST_HALF, done()] : SECOND_HALF) },
  });
  await story.replyOn(repo, issue, /edits of .*T1.* are kept/);
  expect((await story.cli(['issue', 'diff', issue.id(), 'T1'])).stdout).toMatch(
    /^diff --git a\/note.txt[\s\S]*\+first\n$/,
  );
  expect(await apiOf(story.env)('dashboard.diff', { id: issue.id() })).toMatchObject([
    { files: [{ path: 'note.txt' }] },
  ]);

  repo.comment(issue, '/swell retry Add the second half');
  const { branch } = await stage.checked(repo, issue);
  expect(repo.readFile(branch, 'note.txt')).toBe(BOTH_HALVES);
  expect(issue.prompts('execute')[1]!.prompt).toMatch(/repair rounds[\s\S]*Add the second half/);
  const { patches } = await apiOf(story.env)('issue.diff', { id: issue.id(), task: 'T1' });
  expect(patches).toMatchObject([{ kind: 'accepted', patch: expect.stringContaining('+first\n+second\n') }]);
});

test.each(['a crash', 'a second SIGTERM'])('edits and their conversation outlive %s', async (ending) => {
  const { story } = stage;
  const repo = stage.repository();
  const issue = stage.open(repo, {
    tasks,
    cast: { execute: ({ round }) => (round === 0 ? [FIRST_HALF, stall()] : SECOND_HALF) },
  });
  const hasEdited = () => story.model.requests.some((r) => r.issue === issue.id() && r.toolResults.length > 0);
  await until('the first edit', hasEdited);
  if (ending === 'a crash') {
    await until('a save', async () => (await stored(issue.id())).execution!.tasks[0]!.carried);
  } else {
    process.kill(story.swell.pid, 'SIGTERM');
    await until('the drain', () => story.swell.output().includes('Draining'));
  }
  await story.restart({ kill: ending === 'a crash' });

  const { branch } = await stage.checked(repo, issue);
  expect(repo.readFile(branch, 'note.txt')).toBe(BOTH_HALVES);
});

test('every candidate outlives a restart, and one that has answered is not asked again', async () => {
  const { story } = stage;
  const repo = stage.repository({ attempts: 3, repair_rounds: 0, review: false });
  const criteria = [{ text: 'Both halves', command: 'grep -q second note.txt' }];
  let begun = 0;
  // The last to begin has the smallest patch, and is cut off in the middle of it.
  const openings = [
    [bash('seq 9 > note.txt'), stall()],
    does('seq 5 > note.txt; echo second >> note.txt'),
    [FIRST_HALF, stall()],
  ];
  const execute = ({ round }: { round: number }) => (round === 0 ? openings[begun++]! : SECOND_HALF);
  const issue = stage.open(repo, { tasks: [fileTask('T1', 'note.txt', { criteria })], cast: { execute } });
  const edited = () => story.model.requests.filter((r) => r.issue === issue.id() && r.toolResults.length > 0);
  await until('three edits', () => new Set(edited().map(({ conversation }) => conversation)).size === 3);
  await until('an answer', async () => {
    const run = (await stored(issue.id())).execution!.tasks[0]!;
    return [run, ...Object.values(run.rivals!)].some(({ answered }) => answered);
  });
  process.kill(story.swell.pid, 'SIGTERM');
  await until('the drain', () => story.swell.output().includes('Draining'));
  await story.restart();

  const { branch } = await stage.checked(repo, issue);
  expect(repo.readFile(branch, 'note.txt')).toBe(BOTH_HALVES);
  expect(issue.prompts('execute').map(({ round }) => round)).toEqual([0, 0, 0, 1, 1]);
});

test("a person's pause outlasts a credit error and a restart", async () => {
  const { story } = stage;
  const repo = stage.repository();
  const held = gate();
  const noCredit = () => held.opened.then(() => apiError(400, 'Your credit balance is too low'));
  const issue = stage.open(repo, { tasks, cast: { execute: noCredit } });
  await until('the task to run', () => issue.prompts('execute').length > 0);
  repo.comment(issue, '/swell pause');
  await story.statusComment(repo, issue, 'Paused by');
  held.open();
  await until('the task to stop', async () => (await stored(issue.id())).active.length === 0);

  await story.restart();
  expect(await stored(issue.id())).toMatchObject({ suspension: { cause: 'person' }, active: [] });
  expect((await apiOf(story.env)('queue.show', {})).model_pause).toBeNull();
});

test('swell run sits out a short wait, leaves a long one with exit 3, and refuses to work with another key', async () => {
  const model = await startModel();
  const { env, remove } = await swellEnvironment({ model });
  onTestFinished(() => model.close().then(remove));
  const repo = localRepository(join(scratchFolder(), 'repo'), shellProject());
  const swell = (args: string[], more = {}) => runSwell(args, { env: { ...env, ...more }, cwd: repo.path });
  const held = gate();
  const reset = Date.UTC(new Date().getUTCFullYear(), new Date().getUTCMonth(), new Date().getUTCDate() + 2);
  const rounds = [[FIRST_HALF, rateLimit(3)], [usageWindow(reset)]];
  model.script({ role: 'plan' }, () => held.opened.then(() => planOf(tasks)));
  model.script({ role: 'execute' }, ({ round }) => rounds[round] ?? SECOND_HALF);

  const first = swell(['run', '--yes', '--json', 'Add a note']);
  await until('the planner', () => model.requests.length > 0);
  const second = await swell(['run', '--yes', 'Add another'], { ANTHROPIC_API_KEY: 'dummy-other' });
  expect(second).toMatchObject({ code: 2, stderr: expect.stringContaining('SWELL_DATA_DIR') });
  held.open();
  const { code, stdout, stderr } = await first;
  expect([code, JSON.parse(stdout).status]).toEqual([3, 'waiting']);
  expect(stderr).toContain('waits until');
  expect(stderr).toContain(`can go on at ${new Date(reset).toISOString().slice(0, 10)} 00:00:00 UTC`);

  const resumed = await swell(['run', '--resume', '--json']);
  expect(resumed.code).toBe(0);
  expect(repo.git('show', `${JSON.parse(resumed.stdout).branch}:note.txt`)).toContain('first\nsecond');
});

test('a task that ends while PostgreSQL is down keeps its lease and its result', async (context) => {
  needs(context, 'initdb');
  const postgres = await startPostgres();
  const story = await startStory({ env: { DATABASE_URL: postgres.url } });
  onTestFinished(() => story.close().finally(() => postgres.stop()));
  const own = direct(story);
  const repo = own.repository();
  const held = gate();
  const issue = own.open(repo, { tasks, cast: { execute: () => held.opened.then(() => SECOND_HALF) } });
  await until('the task to run', () => issue.prompts('execute').length > 0);

  await postgres.outage(async () => {
    held.open();
    await until('the answer', () => story.model.served.some(({ call }) => JSON.stringify(call).includes('"done"')));
    // Longer than a heartbeat may be missing.
    await delay(11_000);
  });
  await own.checked(repo, issue);
  const { issue: after } = await apiOf(story.env)('run.follow', { id: issue.id() });
  expect(after.execution!.tasks[0]).toMatchObject({ attempts: 1 });
  expect(issue.prompts('execute')).toHaveLength(1);
});
