import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { quote } from '../../src/host/quote.ts';
import { direct } from '../support/director.ts';
import { localRepository } from '../support/local-repository.ts';
import { bash, done, planOf, startModel } from '../support/model/index.ts';
import { needs } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { FAREWELL, FAREWELL_TEST, farewellTask, noteScene } from '../support/scripts.ts';
import { sampleFiles, startStory } from '../support/story.ts';
import { runSwell, swellEnvironment } from '../support/swell.ts';
import { DIST, type Env } from '../support/swell-process.ts';

async function setUp() {
  const model = await startModel();
  const { env, cwd, remove } = await swellEnvironment({ model });
  onTestFinished(() => model.close().then(remove));
  const config = 'checks:\n  test: node --test\nrepair_rounds: 0\nreview: false\n';
  const repo = localRepository(join(cwd, "Ada's shop"), { ...sampleFiles, '.github/swell.yml': config });
  return { model, env, cwd, repo };
}

/** Runs a suggestion in a shell that names no data folder, and has no `swell` on its PATH. */
function pasted(output: string, where: RegExp, { SWELL_DATA_DIR, ...env }: Env, cwd: string) {
  const command = where.exec(output)?.[1];
  expect(command, `${where} in:\n${output}`).toBeDefined();
  return execa('sh', ['-c', command!], { cwd, env, extendEnv: false, reject: false, stdin: 'ignore' });
}

test('from outside the repository, each suggested command works as printed, from the plan to the merge', async () => {
  const { model, env, cwd, repo } = await setUp();
  model.script({ role: 'plan' }, () => planOf([farewellTask]));
  model.script({ task: 'T1' }, ({ prompt }) => {
    const code = prompt.includes('your hint') ? FAREWELL : FAREWELL.replace('Bye', 'Later');
    return [
      bash(`printf %s ${quote(code)} > src/farewell.js; printf %s ${quote(FAREWELL_TEST)} > test/farewell.test.js`),
      done(),
    ];
  });
  const paste = (output: string, purpose: string) =>
    pasted(output, new RegExp(`^${purpose}:\\n  (.+)$`, 'm'), env, cwd);

  const planned = await runSwell(['run', 'Add a farewell', '--repo', "Ada's shop"], { env, cwd });
  expect(planned.stdout).toMatch(/^\[\d+:\d\d \$\d\.\d\d\] ISS-\S+ Planning$/m);
  const failed = await paste(planned.stdout, 'Approve the plan');
  expect(failed.exitCode).toBe(1);
  expect(failed.stdout).toContain('T1 failed after 1 attempt: Add farewell');
  expect(failed.stdout).toMatch(/^ {2}\| .*Later, Ada/m);
  expect((await paste(failed.stdout, 'See its edits')).stdout).toContain("+export const farewell = (name) => 'Later");
  const shown = await runSwell(['issue', 'show', /ISS-[\d-]+/.exec(failed.stdout)![0]], { env, cwd });
  expect((await paste(shown.stdout, 'See what the agent did')).stdout).toContain('src/farewell.js');

  const finished = await paste(failed.stdout, 'Try again, with a hint');
  expect(finished.stdout).toMatch(/^Verified: .*\n[\s\S]* · Completed · .*\nBranch: .* · 2 files, \+6 −0$/m);
  expect(finished.stdout).toMatch(/^ {2}Fails without the new code: test\/farewell/m);
  expect((await paste(finished.stdout, 'Look at the change')).stdout).toContain(
    "+export const farewell = (name) => 'Bye",
  );
  expect((await paste(finished.stdout, 'Merge it')).exitCode).toBe(0);
  expect(repo.git('show', 'main:src/farewell.js')).toBe(FAREWELL.trim());
});

test('`issue new` asks a person about a vague text, and leaves the input of a script alone', async (context) => {
  needs(context, 'script');
  context.skip(process.platform !== 'linux', "needs util-linux's script for a terminal");
  const { env, repo } = await setUp();
  const command = quote(process.execPath, join(DIST, 'src/cli/main.js'), 'issue', 'new', 'Login is broken');
  const typing = { input: 'It hangs\nAn error page\n\n', cwd: repo.path, env, extendEnv: false };
  expect((await execa('script', ['-qec', command, '/dev/null'], typing)).stdout).toContain(
    'What should happen instead?',
  );
  const piped = await runSwell(['issue', 'new', 'Fix it'], { env, cwd: repo.path, input: 'the next line\n' });
  expect(piped.stderr).toContain('too little to plan from');
  expect(piped.stdout).toMatch(/^Plan it: .* issue plan ISS-/m);

  const { issues } = JSON.parse((await runSwell(['issue', 'list', '--full', '--json'], { env })).stdout);
  expect(issues.map(({ body }: { body: string }) => body)).toEqual([
    '### Context\n\nFix it',
    '### Context\n\nLogin is broken\n\n### Expected behaviour\n\nAn error page\n\n### Actual behaviour\n\nIt hangs',
  ]);
});

test('the command in a refusal works as printed too, and `check` says what it runs', async () => {
  const { env, cwd } = await setUp();
  const swell = (...args: string[]) => runSwell([...args, '--repo', "Ada's shop"], { env, cwd });
  writeFileSync(join(cwd, 'my issues.json'), JSON.stringify({ issues: [{ id: 'A', title: 'Add a farewell' }] }));
  const imported = await pasted((await swell('run', '--plan', 'my issues.json')).stderr, /them: (.+)/, env, cwd);
  expect(imported.stdout).toContain('Not started · Add a farewell');
  const id = /ISS-[\d-]+/.exec(imported.stdout)![0];
  expect((await swell('issue', 'dismiss', id, 'all')).stderr).toContain(`discover --repo 'Ada'`);
  const notes = await pasted((await swell('notes', 'forget', 'n1')).stderr, /`(.+)`/, env, cwd);
  expect(notes.stdout).toContain('There are no notes');

  const { stdout, stderr } = await swell('check');
  expect(stderr).toMatch(/^\[\d+:\d\d\] Running node --test$/m);
  expect(stdout).toMatch(/^Baseline of/);
});

test('`queue merge` merges what is ready in the origin of a clone, where that is allowed', async () => {
  const stage = direct(await startStory());
  const { story } = stage;
  onTestFinished(story.close);
  const repo = stage.repository({ review: false });
  const clone = localRepository(scratchFolder(), { 'README.md': 'A clone\n' });
  clone.git('remote', 'add', 'origin', repo.cloneUrl);
  const merge = (...args: string[]) => story.cli(['queue', 'merge', ...args], { cwd: clone.path });
  const one = await stage.checked(repo, stage.open(repo, noteScene('one')));
  const issue = stage.open(repo, noteScene('two'));
  const two = await stage.checked(repo, issue);
  expect(await merge()).toMatchObject({ code: 2, stderr: expect.stringContaining('merge: on-command') });

  repo.commit('main', { '.github/swell.yml': 'checks: { test: sh run-tests.sh }\nreview: false\nmerge: on-command\n' });
  expect((await merge(String(issue.number))).stdout).toContain(`Merging #${two.pull.number}, in this order`);
  await story.statusComment(repo, issue, 'was merged');
  expect(repo.pull(one.pull).state).toBe('open');
  expect(JSON.parse((await merge('--json')).stdout)).toEqual({ merging: [`#${one.pull.number}`], refusal: null });
  await story.waitFor(repo, one.pull, 'the merge', () => repo.pull(one.pull).merged);
});

test('at a terminal, the first start gives the address for the registration in plain words', async (context) => {
  needs(context, 'script');
  context.skip(process.platform !== 'linux', "needs util-linux's script for a terminal");
  const { env, cwd } = await setUp();
  const command = quote(process.execPath, join(DIST, 'src/cli/main.js'), 'serve');
  const server = execa('script', ['-qec', command, '/dev/null'], { cwd, env, extendEnv: false, reject: false });
  const [printed] = await once(server.stdout, 'data');
  server.stdin.write('\x03');
  await server;
  expect(String(printed)).toMatch(/^\d\d:\d\d:\d\d No GitHub App .* open http:\S+key=\w+\r\n/);
});
