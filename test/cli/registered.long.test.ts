import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { draft } from '../commands/support.ts';
import { localRepository } from '../support/local-repository.ts';
import { answer, blocked, done, type Model, startModel, write } from '../support/model/index.ts';
import { fileTask } from '../support/scripts.ts';
import { runSwell, swellEnvironment } from '../support/swell.ts';
import { DIST, type Env } from '../support/swell-process.ts';

let model: Model;
let place: Awaited<ReturnType<typeof swellEnvironment>>;
let repo: ReturnType<typeof localRepository>;
beforeAll(async () => {
  model = await startModel();
  place = await swellEnvironment({ model });
  repo = localRepository(join(place.cwd, 'project'), {
    '.github/swell.yml': 'checks: {}\nreview: false\nrepair_rounds: 0\n',
  });
});
afterAll(async () => {
  await model?.close();
  place?.remove();
});

const swell = (args: string[], { env = {} as Env, input = '' } = {}) =>
  runSwell(args, { env: { ...place.env, ...env }, cwd: repo.path, input });

test('help and refusals come from the registry', async () => {
  const help = await swell(['help', 'issue']);
  expect(help.stdout).toMatch(/edit \[options\] <id> +change an issue's text/);
  expect((await swell(['issue', 'list', '--state', 'failed,done'])).stderr).toContain(
    'Choose from: registered, planning',
  );
  const refused = await swell(['issue', 'new', 'x', '--priority', '9', '--json']);
  expect(refused.code).toBe(2);
  expect(JSON.parse(refused.stdout).error).toBe('priority: Give a number from 1, the highest, to 5.');
});

test('without a model key, an issue is stored, listed as plain text, and deleted after a question', async () => {
  const env = { ANTHROPIC_API_KEY: undefined };
  const { id } = JSON.parse((await swell(['issue', 'new', 'Tidy', 'up', '--json'], { env })).stdout);
  await swell(['issue', 'edit', id, '--title', 'Red \u001b[31malert\nnow', '--priority', '2'], { env });
  expect(await swell(['issue', 'plan', id], { env })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('No model key'),
  });
  expect((await swell(['issue', 'list'], { env })).stdout.split('\n').map((line) => line.split(/ {2,}/))).toEqual([
    ['ID', 'STATE', 'P', 'COST', 'WHERE', 'TITLE'],
    [id, 'Not started', '2', '$0.00', repo.path, 'Red alert now'],
    [''],
  ]);
  expect(await swell(['issue', 'delete', id], { env })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--yes'),
  });
  expect((await swell(['issue', 'delete', id], { env, input: 'y\n' })).stdout).toContain(`Deleted ${id}`);
});

test('with no server, a command stays until the work that it started is done, and that of dependants too', async () => {
  model.script({ role: 'execute' }, ({ task }) => [write(`${task}.txt`, 'text\n'), done()]);
  repo.write({ 'backlog.json': JSON.stringify({ issues: [draft('A'), draft('B', { depends_on: ['A'] })] }) });
  const [a, b] = JSON.parse((await swell(['issue', 'import', 'backlog.json', '--json'])).stdout).issues;
  const planned = await swell(['issue', 'plan', '--all']);
  expect(planned.stdout).toContain("$ test -s 'B.txt'");
  expect(planned.stdout).toContain(`${b.id} · Plan ready for approval`);
  expect((await swell(['queue', 'add', b.id])).stdout).toContain(`${b.id} · Queued`);

  const approved = await swell(['issue', 'approve', a.id, '--json']);
  expect(JSON.parse(approved.stdout).issues).toMatchObject([{ id: a.id, state: 'completed' }]);
  const branch = new RegExp(`${b.id} · Completed.*\nBranch: (\\S+)`).exec(approved.stderr)?.[1];
  expect(repo.git('ls-tree', '--name-only', String(branch))).toContain('A.txt\nB.txt');
  const shown = JSON.parse((await swell(['issue', 'show', b.id, '--json'])).stdout);
  expect(shown.merge_order).toEqual([expect.stringMatching(/^swell\/.*write-a$/), branch]);

  await swell(['issue', 'export', a.id, '--to', 'tasks-csv', '--out', 'exported']);
  expect(readFileSync(join(repo.path, 'exported/tasks.csv'), 'utf8')).toContain('completed');
});

test('an unattended run does not wait on a silent pipe, and a retry tells the agent its hint', async () => {
  model.script({ task: 'Q' }, () => blocked('Which greeting?'));
  repo.write({ 'plan.json': JSON.stringify({ tasks: [fileTask('Q', 'Q.txt')] }) });
  const run = [join(DIST, 'src/cli/main.js'), 'run', '--plan', 'plan.json', '--yes', '--json'];
  const options = { env: place.env, extendEnv: false, cwd: repo.path, stdin: 'pipe', reject: false } as const;
  const unattended = await execa(process.execPath, run, options);
  const { id, status } = JSON.parse(unattended.stdout);
  expect([unattended.exitCode, status]).toEqual([3, 'needs-input']);

  model.script({ task: 'Q' }, () => [write('other.txt', 'x\n'), done()]);
  expect(await swell(['issue', 'answer', id, 'Any'])).toMatchObject({ code: 1 });
  const caveats = ['The greeting ends in a newline.'];
  model.script({ task: 'Q' }, () => [write('Q.txt', 'Goeie\n'), answer({ status: 'done', findings: '', caveats })]);
  await swell(['issue', 'retry', id, 'greet', 'in', 'Frisian']);
  const prompts = model.requests.filter(({ task }) => task === 'Q').map(({ prompt }) => prompt);
  expect(prompts.join()).toContain('greet in Frisian');

  const result = await swell(['run', '--resume', id, '--json']);
  expect(JSON.parse(result.stdout)).toMatchObject({ status: 'completed', reasons: [], notes: caveats });
  expect((await swell(['issue', 'show', id])).stdout).toContain(`The agent notes: ${caveats[0]}`);
});

test('with --all, the words are the hint, unless the first one names an issue', async () => {
  expect(await swell(['issue', 'retry', '--all', 'use', 'the', 'cache'])).toMatchObject({ code: 0 });
  expect((await swell(['issue', 'retry', '--all', '12'])).stderr).toContain('either one issue or --all');
});
