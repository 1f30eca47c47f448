import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { apiOf } from '../commands/support.ts';
import { localRepository } from '../support/local-repository.ts';
import { answer, bash, done, planOf, startModel, type ToolResult } from '../support/model/index.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { fileTask, noteScene } from '../support/scripts.ts';
import { does, sharedStage, shellProject } from '../support/stage.ts';
import { runSwell } from '../support/swell.ts';

const stage = sharedStage({ SWELL_SLOTS: '8', SWELL_CHECK_ENV: 'DB_TOKEN', DB_TOKEN: 'for-checks-only' });
const concludes = (text: string, kind = 'answered') => answer({ conclusion: { kind, text } });
const tells = (command: string) => [bash(command), ({ text }: ToolResult) => concludes(`It printed ${text}`)];
const wrongTask = { ...fileTask('T1', 'note.txt'), criteria: [{ text: 'It is noted', command: 'test -s nose.txt' }] };
const amendment = { reason: 'The name is misspelt', criteria: [{ text: 'It is noted', command: 'test -s note.txt' }] };
const asksToAmend = ({ prompt }: { prompt: string }) =>
  prompt.includes('is amended') ? done() : [bash('echo x > note.txt'), answer({ status: 'blocked', amendment })];

describe.concurrent('no change as the answer', () => {
  test('a conclusion is posted and completes the issue, with no branch, and a new plan is still possible', async () => {
    const { story } = stage;
    const repo = stage.repository();
    const issue = stage.open(repo, { cast: { plan: () => concludes('See `src/sum.sh:1`, @ada', 'already-fixed') } });
    const { body } = await story.replyOn(repo, issue, 'Already fixed');
    expect(body).toContain('`src/sum.sh:1`');
    expect(body).not.toContain('@ada');
    await story.statusComment(repo, issue, 'Completed. Already fixed');
    expect(repo.issue(issue).state).toBe('open');
    expect(repo.pulls()).toEqual([]);

    Object.assign(issue.cast, noteScene().cast, { plan: () => planOf(noteScene().tasks) });
    repo.comment(issue, '/swell run It is not fixed');
    await stage.checked(repo, issue);
  });

  test('ask answers on an issue that Swell does not work on, and starts nothing', async () => {
    const repo = stage.repository();
    const issue = stage.open(repo, { label: null, cast: { plan: () => concludes('It adds two numbers') } });
    repo.comment(issue, '/swell ask What does sum do?');
    await stage.story.replyOn(repo, issue, /What does sum do\?[\s\S]*It adds two numbers/);
    expect(repo.labels(issue)).toEqual([]);
    expect(repo.comments(issue)).toHaveLength(2);
  });

  test('on a pull request, ask sees the branch, and a fix that only explains changes nothing', async () => {
    const { story } = stage;
    const repo = stage.repository();
    const issue = stage.open(repo, noteScene());
    const { pull } = await stage.checked(repo, issue);
    issue.cast.plan = () => concludes('It holds one word');
    repo.comment(pull, '/swell ask What is in the note?');
    await story.replyOn(repo, pull, 'It holds one word');
    expect(issue.prompts('plan')[1]?.prompt).toContain('+noted');

    issue.cast.revise = () => done('Text is easy to diff');
    repo.comment(pull, '/swell fix Why a text file? Only explain');
    await story.replyOn(repo, pull, /easy to diff[\s\S]*No code was changed/);
    await story.statusComment(repo, issue, 'In review');
    expect(repo.pull(pull).head.sha).toBe(pull.head.sha);
    expect(issue.prompts('repair')).toEqual([]);
  });

  test('under swell:auto the recommended answers are taken, and the pull request says so', async () => {
    const repo = stage.repository();
    const questions = [{ question: 'Which note?', options: ['Short', 'Long'], recommended: 'Short' }];
    const { tasks, cast } = noteScene();
    const plan = ({ round }: { round: number }) => (round === 0 ? answer({ questions }) : planOf(tasks));
    const { pull } = await stage.checked(repo, stage.open(repo, { cast: { ...cast, plan } }));
    expect(pull.body).toMatch(/Assumed without asking\W+Which note\? Short/);
  });
});

describe.concurrent('a planner with a shell', () => {
  test('runs commands in the set-up repository, is told the baseline, and leaves nothing behind', async (context) => {
    needs(context, ...SANDBOX_PROGRAMS);
    const repo = stage.repository(
      { setup: 'sleep 2; cat version > deps' },
      { '.gitignore': 'deps\n', version: 'installed\n' },
    );
    const issue = stage.open(repo, { cast: { plan: () => tells('cat deps; echo x > litter; ls litter') } });
    await stage.story.replyOn(repo, issue, /It printed installed\s+litter/);
    expect(issue.prompts('plan')[0]?.prompt).toMatch(/name: test\n\s+outcome: passed/);
    expect(issue.prompts('plan')[0]?.tools).not.toContain('Edit');

    // Setup has to run again for this base, and the first command must wait for that.
    repo.commit('main', { version: 'upgraded\n' });
    issue.cast.plan = () => tells('cat deps; ls litter 2>/dev/null || printenv DB_TOKEN || echo clean');
    repo.comment(issue, '/swell ask Is it clean?');
    await stage.story.replyOn(repo, issue, /It printed upgraded\s+clean/);
  });

  test('a criterion that could never pass goes back once, and one that lacks a file does not', async (context) => {
    needs(context, ...SANDBOX_PROGRAMS);
    const repo = stage.repository();
    const { tasks, cast } = noteScene();
    const criteria = [{ text: 'It runs', command: 'node --no-such-flag note.txt' }, ...tasks[0]!.criteria];
    const plan = ({ round }: { round: number }) =>
      planOf(round === 0 ? [{ ...tasks[0]!, criteria }] : tasks, { reproduction: '`cat note.txt` finds no file' });
    const issue = stage.open(repo, { label: 'swell', cast: { ...cast, plan } });
    const { body } = await stage.story.statusComment(repo, issue, 'Plan ready');
    expect(body).toMatch(/How it was reproduced[\s\S]*finds no file/);
    const faults = issue.prompts('plan')[1]?.prompt;
    expect(faults).toContain('bad option: --no-such-flag');
    expect(faults).not.toContain('test -s');
  });
});

describe.concurrent('amending a task', () => {
  test('an exact command takes a failed task up again, with its edits and without a planner', async () => {
    const repo = stage.repository({ repair_rounds: 0 });
    const execute = ({ round }: { round: number }) => (round === 0 ? does('echo x > note.txt') : done());
    const issue = stage.open(repo, { tasks: [wrongTask], cast: { execute } });
    await stage.story.labelOn(repo, issue, 'swell:failed');
    repo.comment(issue, '/swell amend T9 `true`');
    await stage.story.replyOn(repo, issue, 'no task T9');
    repo.comment(issue, '/swell amend T1 `test -s note.txt`');
    const { check } = await stage.checked(repo, issue);
    expect(check.conclusion).toBe('success');
    expect(issue.prompts('plan')).toHaveLength(1);
    expect(issue.prompts('execute')[1]?.prompt).toContain('Task T1 is amended');
  });

  test('other words are put into the waiting plan by the planner, as a new version', async () => {
    const repo = stage.repository();
    const issue = stage.open(repo, { label: 'swell', tasks: [wrongTask] });
    await stage.story.statusComment(repo, issue, 'nose.txt');
    issue.cast.plan = () => answer({ amendment });
    repo.comment(issue, '/swell amend T1 the file is called note');
    await stage.story.replyOn(repo, issue, 'Task T1 is amended');
    await stage.story.statusComment(repo, issue, /Changed in version 2[\s\S]*\ntest -s note.txt/);
  });

  test("an engineer's amendment waits for a maintainer's yes", async () => {
    const repo = stage.repository({ questions: 'ask' });
    const issue = stage.open(repo, { tasks: [wrongTask], cast: { execute: asksToAmend } });
    await stage.story.replyOn(repo, issue, /misspelt[\s\S]*`test -s note.txt`/);
    repo.comment(issue, 'Yes, go ahead');
    const { check, pull } = await stage.checked(repo, issue);
    expect(check.conclusion).toBe('success');
    expect(pull.body).toContain('amended with the consent of');
  });

  test('one that is granted with nobody asked is a reservation', async () => {
    const repo = stage.repository();
    const issue = stage.open(repo, { tasks: [wrongTask], cast: { execute: asksToAmend } });
    const { check, pull } = await stage.checked(repo, issue);
    expect(check.conclusion).toBe('neutral');
    expect(pull.body).toContain('amended by its agent, with nobody asked');
  });
});

test('a local run that ends with a conclusion exits with 0 and has it in its JSON', async () => {
  const { path } = localRepository(scratchFolder(), shellProject());
  const { cue } = stage.enter({ plan: () => concludes('It adds') });
  const { code, stdout } = await stage.story.cli(['run', `What does sum do? ${cue}`, '--json'], { cwd: path });
  const conclusion = { kind: 'answered', text: 'It adds' };
  expect([code, JSON.parse(stdout)]).toMatchObject([0, { status: 'completed', branch: null, conclusion }]);
});

test('at the terminal, work can be asked about and amended, and once merged it informs the next', async () => {
  const { story } = stage;
  const origin = story.github.createRepository({ name: 'upstream', private: false });
  const linked = origin.openIssue({ title: 'The format', body: 'One word a line' });
  const repo = localRepository(scratchFolder(), shellProject({ repair_rounds: 0, review: false }));
  const swell = (...args: string[]) => story.cli(args, { cwd: repo.path });
  const discoveries = [{ type: 'convention', key: 'notes', note: 'Notes are in lower case' }];
  const first = stage.enter({
    plan: () => planOf([wrongTask]),
    execute: () => [bash('echo x > note.txt'), answer({ status: 'done', discoveries })],
  });
  const failed = await swell('run', `Add a note as in #${linked.number} ${first.cue}`, '--yes');
  const id = first.id();
  expect(failed.stdout).toMatch(/#1 was not read: this repository has no `origin`[\s\S]*issue amend ISS-\S+ T1/);

  first.cast.plan = () => concludes('The criterion misspells the name');
  expect(await swell('issue', 'ask', id, 'Why', 'did it fail?')).toMatchObject({
    code: 0,
    stdout: 'The criterion misspells the name\n',
  });
  expect(first.prompts('plan')[1]?.prompt).toMatch(/T1: failed[\s\S]*Why did it fail\?/);
  const amended = await swell('issue', 'amend', id, 'T1', '--command', 'test -s `echo note.txt`');
  expect(amended.stdout).toMatch(/Added .*test -s `echo note.txt`/);
  const { branch } = JSON.parse((await swell('run', '--resume', id, '--json')).stdout);

  const api = apiOf(story.env);
  expect(await api('notes.list', { repo: repo.path })).toEqual({ notes: [] });
  repo.git('merge', '--squash', branch);
  repo.commit({});
  repo.git('remote', 'add', 'origin', origin.cloneUrl);
  const second = stage.enter({ plan: () => concludes('It is there') });
  await swell('run', `${second.cue} Do as ${id} did, by #${linked.number}`);
  expect(second.prompts('plan')[0]?.prompt).toMatch(/Add a note as in[\s\S]*One word a line[\s\S]*in lower case/);
  await api('notes.forget', { repo: repo.path, all: true });
  expect(await api('notes.list', { repo: repo.path })).toEqual({ notes: [] });
});

test('without a sandbox, neither a planner nor a criterion runs a command before approval', async () => {
  const { path } = localRepository(scratchFolder(), shellProject());
  const trace = join(scratchFolder(), 'ran');
  const criteria = [{ text: 'It ran', command: `touch '${trace}'` }];
  const model = await startModel();
  onTestFinished(() => model.close());
  model.script({ role: 'plan' }, () => [bash(`touch '${trace}'`), planOf([{ ...wrongTask, criteria }])]);
  const { stdout } = await runSwell(['run', 'Add a note', '--json'], {
    model,
    cwd: path,
    env: { SWELL_SANDBOX: 'off' },
  });
  expect(JSON.parse(stdout).status).toBe('planned');
  expect(existsSync(trace)).toBe(false);
});
