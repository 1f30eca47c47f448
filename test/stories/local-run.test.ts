import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startGitHub } from '../support/github/index.ts';
import { localRepository } from '../support/local-repository.ts';
import { apiError, bash, done, planOf, stall, startModel } from '../support/model/index.ts';
import { needs } from '../support/needs.ts';
import { processesWith } from '../support/processes.ts';
import { scratchFolder } from '../support/scratch.ts';
import { fileTask, sameLine } from '../support/scripts.ts';
import { does, shellProject } from '../support/stage.ts';
import { runSwell, spawnSwell, swellEnvironment } from '../support/swell.ts';
import { DIST } from '../support/swell-process.ts';
import { until } from '../support/until.ts';

const TWO_TASKS = [fileTask('T1', 'T1'), fileTask('T2', 'T2', { depends_on: ['T1'] })];

async function setUp(config: object = {}) {
  const model = await startModel();
  const { env, remove } = await swellEnvironment({ model });
  onTestFinished(() => model.close().then(remove));
  const repo = localRepository(join(scratchFolder(), "it's a repo"), shellProject(config));
  model.script({ role: 'plan' }, () => planOf(TWO_TASKS));
  model.script({ role: 'execute' }, ({ task }) => does(`echo x > ${task}`));
  const swell = (args: string[], input?: string) => runSwell(args, { env, cwd: repo.path, input });
  const tasksRun = () =>
    model.requests.filter(({ role, kind }) => role === 'execute' && kind === 'prompt').map(({ task }) => task);
  return { model, env, repo, swell, tasksRun };
}

test('swell run waits for approval, then leaves a branch and the working tree as it was', async () => {
  const { repo, swell } = await setUp();
  repo.write({ 'list.txt': 'uncommitted\n', 'untracked.txt': 'x\n' });
  const before = repo.git('status', '--porcelain', '--branch');

  const unattended = await swell(['run', 'Write two files', '--json']);
  expect(unattended.code).toBe(3);
  expect(JSON.parse(unattended.stdout)).toMatchObject({ status: 'planned', branch: null, commit: null });
  expect(unattended.stderr).toContain("$ test -s 'T2'");

  const approved = await swell(['run', '--resume', '--json'], 'y\n');
  const result = JSON.parse(approved.stdout);
  expect(approved.code).toBe(0);
  expect(result).toMatchObject({
    id: expect.stringMatching(/^ISS-\d{8}-001$/),
    status: 'completed',
    commit: repo.git('rev-parse', result.branch),
    tasks: [
      { id: 'T1', status: 'completed', wave: 1, attempts: 1 },
      { id: 'T2', status: 'completed', wave: 2, attempts: 1 },
    ],
    checks: [{ name: 'test', outcome: 'passed' }],
    error: null,
  });
  expect(result.cost_usd).toBeGreaterThan(0);
  expect(repo.git('diff', '--name-only', 'main', result.branch)).toBe('T1\nT2');
  expect(repo.git('status', '--porcelain', '--branch')).toBe(before);
});

test('after SIGKILL no agent is left, and --resume pays for no finished task again', async () => {
  const { model, env, repo, swell, tasksRun } = await setUp();
  const sleeper = `sleep 601.${process.pid}`;
  model.script({ task: 'T2' }, () => [bash(sleeper), stall()]);
  repo.write({ 'plan.json': JSON.stringify({ tasks: TWO_TASKS }) });
  const first = await spawnSwell(['run', '--plan', 'plan.json', '--yes'], { env, cwd: repo.path });
  await until('the second task to run', () => processesWith(sleeper).length > 0);
  await first.kill();
  await until('the agent to be gone', () => processesWith(sleeper).length === 0);

  model.script({ task: 'T2' }, () => does('echo x > T2'));
  const resumed = await swell(['run', '--resume']);
  expect(resumed).toMatchObject({ code: 0, stdout: expect.stringContaining('Branch: swell/iss-') });
  expect(tasksRun()).toEqual(['T1', 'T2', 'T2']);
  expect(model.requests.some(({ role }) => role === 'plan')).toBe(false);
});

test('failed work exits with 1 and keeps what was accepted; a refused key exits with 3', async () => {
  const { model, repo, swell } = await setUp({ repair_rounds: 0 });
  model.script({ task: 'T2' }, () => done());
  const failed = await swell(['run', 'Write two files', '--yes', '--json']);
  const result = JSON.parse(failed.stdout);
  expect([failed.code, result.status, result.error]).toEqual([1, 'failed', expect.stringContaining('T2')]);
  expect(repo.git('diff', '--name-only', 'main', result.branch)).toBe('T1');

  model.script({}, () => apiError(401, 'invalid x-api-key'));
  const refused = await swell(['run', 'Write them again', '--yes']);
  expect(refused).toMatchObject({ code: 3, stdout: expect.stringContaining('Check ANTHROPIC_API_KEY') });
});

test("an issue's URL is read from GitHub", async () => {
  const { model, env, repo } = await setUp();
  const github = await startGitHub();
  onTestFinished(() => github.close());
  const { html_url } = github.createRepository().openIssue({ title: 'Write two files', body: 'As the reporter asks' });
  const access = { GITHUB_API_URL: github.url, GITHUB_TOKEN: github.personalToken() };
  expect((await runSwell(['run', html_url], { env: { ...env, ...access }, cwd: repo.path })).code).toBe(3);
  expect(model.requests[0]?.prompt).toContain('As the reporter asks');
});

test('a full disk is named, and --resume carries on once there is room', async (context) => {
  needs(context, 'bwrap');
  const { env, repo, swell } = await setUp();
  repo.commit({ 'large.txt': 'x'.repeat(2 ** 21), 'plan.json': JSON.stringify({ tasks: TWO_TASKS.slice(0, 1) }) });
  const smallDisk = ['--dev-bind', '/', '/', '--size', `${2 ** 20}`, '--tmpfs', join(env.SWELL_DATA_DIR!, 'runner')];
  const run = [process.execPath, join(DIST, 'src/cli/main.js'), 'run', '--plan', 'plan.json', '--yes'];
  const options = { cwd: repo.path, env: { ...env, SWELL_SANDBOX: 'off' }, extendEnv: false, reject: false };
  const { failed, stdout } = await execa('bwrap', [...smallDisk, ...run], options);
  expect([failed, stdout]).toEqual([true, expect.stringMatching(/disk .*is full/)]);
  expect((await swell(['run', '--resume'])).code).toBe(0);
});

describe('bad input gets one clear message and exit code 2', () => {
  const cycle = 'tasks:\n  - { id: A, title: A, depends_on: [B] }\n  - { id: B, title: B, depends_on: [A] }\n';
  const app = { APP_ID: '1', PRIVATE_KEY: 'unused' };

  test.for<[string, string[], Record<string, string> | null, RegExp, object?]>([
    ['a folder that is no repository', ['run', 'x'], null, /not .*git repository/i],
    ['an empty repository', ['run', 'x'], {}, /commit/],
    ['no text', ['run'], { a: 'a' }, /Say what to do/],
    ['a cyclic plan', ['run', '--plan', 'plan.yml'], { 'plan.yml': cycle }, /cycle.*A.*B/s],
    ['a mistake in swell.yml', ['run', 'x'], { '.github/swell.yml': 'scope: loose\n' }, /scope/],
    ['no model key', ['run', 'x'], { a: 'a' }, /ANTHROPIC_API_KEY/, { ANTHROPIC_API_KEY: '' }],
    ['no webhook secret', ['serve'], null, /WEBHOOK_SECRET/, app],
    ['a runner without PostgreSQL', ['runner'], null, /DATABASE_URL/],
    ['an unknown flag', ['run', '--yess'], null, /--yes/],
  ])('%s', async ([, args, files, message, env]) => {
    const cwd = files ? localRepository(scratchFolder(), files).path : scratchFolder();
    const { code, stderr } = await runSwell(args, { cwd, env: { ...env } });
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/\n\s+at /);
    expect(code).toBe(2);
  });
});

test('two runs on the same lines are stacked, a third is not, and the branches merge in the order given', async () => {
  const { model, repo, swell } = await setUp();
  const results = [];
  for (const { tasks, cast } of [sameLine('one'), sameLine('two'), sameLine('three', 9)]) {
    model.script({ role: 'plan' }, () => planOf(tasks));
    for (const role of ['execute', 'resolve'] as const) model.script({ role }, cast[role]);
    results.push(JSON.parse((await swell(['run', tasks[0]!.title, '--yes', '--json'])).stdout));
  }
  const branches = results.map(({ branch }) => branch);
  expect(branches.map((branch) => repo.git('rev-list', '--count', `main..${branch}`))).toEqual(['1', '2', '1']);
  expect(results[2].merge_order).toEqual(branches);

  repo.git('merge', '--no-edit', branches[0]);
  const [{ mergeable }] = JSON.parse((await swell(['status', '--json'])).stdout).repositories;
  expect(mergeable).toMatchObject(branches.slice(1).map((merge) => ({ merge, needs: [] })));
  for (const { merge } of mergeable) repo.git('merge', '--no-edit', merge);
  expect(repo.git('show', 'main:list.txt')).toMatch(/^first one two\n[\s\S]*last three$/);
});
