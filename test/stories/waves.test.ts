import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { answer, bash, blocked, done } from '../support/model/index.ts';
import { processesWith } from '../support/processes.ts';
import { editTask, fileTask } from '../support/scripts.ts';
import { does, gate, sharedStage } from '../support/stage.ts';
import { until } from '../support/until.ts';

const flags = realpathSync(mkdtempSync(join(tmpdir(), 'swell-')));
afterAll(() => rmSync(flags, { recursive: true }));
const stage = sharedStage({ SWELL_SLOTS: '10', SWELL_SANDBOX_PATHS: flags });

test('the next task is prepared while a patch is checked, and only the accepted patch reaches it', async () => {
  const command = `test -s one || exit 1; until test -e ${flags}/$(cat one); do sleep 0.05; done; grep -q right one`;
  const repo = stage.repository();
  const issue = stage.open(repo, {
    tasks: [
      fileTask('T1', 'one', { criteria: [{ text: 'It is right', command }] }),
      fileTask('T2', 'two', { depends_on: ['T1'] }),
    ],
    cast: {
      execute: ({ task }) => does(task === 'T1' ? 'echo wrong > one' : 'cp one two'),
      repair: () => does('echo right > one'),
    },
  });
  const unasked = () =>
    processesWith(stage.story.env.SWELL_DATA_DIR!)
      .flatMap(
        (line) => (line.includes('--allowedTools=Read,Glob,Grep,Edit') && /--session-id=(\S+)/.exec(line)?.[1]) || [],
      )
      .filter((id) => !issue.prompts().some(({ conversation }) => conversation === id));

  await until('the first task', () => issue.prompts('execute')[0]);
  const first = await until('a waiting CLI', () => unasked()[0]);
  writeFileSync(join(flags, 'wrong'), '');
  const second = await until('another in its place', () => !unasked().includes(first) && unasked()[0]);
  expect(issue.prompts('execute')).toHaveLength(1);
  writeFileSync(join(flags, 'right'), '');
  const { branch } = await stage.checked(repo, issue);
  expect(issue.prompts('execute')[1]).toMatchObject({ task: 'T2', conversation: second });
  expect(repo.readFile(branch, 'two')).toBe('right\n');
});

describe.concurrent('the tasks of one issue', () => {
  test('start when their own dependencies are accepted, and are told what those found', async () => {
    const repo = stage.repository();
    const slow = gate();
    const discoveries = [{ type: 'convention', key: 'names', note: 'Files are named after tasks' }];
    const issue = stage.open(repo, {
      tasks: [
        fileTask('slow', 'slow'),
        fileTask('quick', 'quick'),
        fileTask('next', 'next', { depends_on: ['quick'] }),
      ],
      cast: {
        async execute({ task }) {
          if (task === 'slow') await slow.opened;
          const findings = `${task} found a thing`;
          return [
            bash(`${task === 'next' ? 'cat quick' : 'echo x'} > ${task}`),
            answer({ status: 'done', findings, discoveries }),
          ];
        },
      },
    });
    const next = await until('wave 2 to start', () => issue.prompts('execute').find(({ task }) => task === 'next'));
    expect(next.prompt).toContain('quick found a thing');
    expect(next.prompt).toContain('Files are named after tasks');
    expect((await stage.story.statusComment(repo, issue, /next.*(running|completed)/)).body).toContain('```mermaid');
    slow.open();
    const { branch, check } = await stage.checked(repo, issue);
    expect(check.conclusion).toBe('success');
    expect(repo.log(`main..${branch}`)).toHaveLength(3);
  });

  /** Two tasks that both edit list.txt unplanned, the second finishing after the first is accepted. */
  function colliding(secondEdit: string, redo: string) {
    const repo = stage.repository();
    const started = gate();
    const issue = stage.open(repo, {
      body: 'Add two notes.\n\nCommit strategy: squash',
      tasks: [fileTask('A', 'a'), fileTask('B', 'b')],
      cast: {
        async execute({ task, round }) {
          if (task === 'A')
            return started.opened.then(() => does('echo a > a; sed -i.bak s/first/from-A/ list.txt; rm *.bak'));
          if (round > 0) return does(redo);
          started.open();
          await stage.story.statusComment(repo, issue, '✅ completed');
          return does(`echo b > b; sed -i.bak ${secondEdit} list.txt; rm *.bak`);
        },
      },
    });
    return { repo, issue };
  }

  test('that collide unforeseen are redone, the later on top of the earlier', async () => {
    const { repo, issue } = colliding('s/first/from-B/', "grep -v '^[<=>|]' list.txt > new; mv new list.txt");
    const { branch, pull } = await stage.checked(repo, issue);
    expect(repo.readFile(branch, 'list.txt')).toMatch(/^from-A\nfrom-B\nsecond/);
    expect(issue.prompts('execute').at(-1)?.prompt).toContain('list.txt');
    expect(pull.body).toContain('Changed outside the plan: `list.txt`');
  });

  test('that share a file but no line are merged and checked again, without the agent', async () => {
    const { repo, issue } = colliding('s/last/from-B/', 'false');
    const { branch } = await stage.checked(repo, issue);
    expect(repo.readFile(branch, 'list.txt')).toMatch(/^from-A\n[\s\S]*\nfrom-B\n$/);
    expect(issue.prompts('execute')).toHaveLength(2);
    expect(repo.log(`main..${branch}`)).toHaveLength(1);
  });

  test('go on past a failure into a draft, and retry runs only what is missing', async () => {
    const { story } = stage;
    const repo = stage.repository({ repair_rounds: 0 });
    const issue = stage.open(repo, {
      tasks: [fileTask('bad', 'bad'), fileTask('after', 'after', { depends_on: ['bad'] }), fileTask('good', 'good')],
      cast: { execute: ({ task }) => (task === 'bad' ? done() : does(`echo x > ${task}`)) },
    });
    const { pull, check } = await stage.checked(repo, issue);
    expect(pull).toMatchObject({ draft: true, body: expect.stringContaining('`after` is not part of this change') });
    expect(pull.body).not.toMatch(/closes #/i);
    expect(check.conclusion).not.toBe('success');
    await story.labelOn(repo, issue, 'swell:failed');

    issue.cast.execute = ({ task }) => does(`echo x > ${task}`);
    repo.comment(issue, '/swell retry');
    expect((await stage.rechecked(repo, issue, pull)).check.conclusion).toBe('success');
    await story.waitFor(repo, issue, 'the new report', () => repo.pull(pull).body.includes(`Closes #${issue.number}`));
    expect(repo.pull(pull).draft).toBe(false);
    expect(
      issue
        .prompts('execute')
        .map(({ task }) => task)
        .sort(),
    ).toEqual(['after', 'bad', 'bad', 'good']);
  });

  test('wait at a checkpoint, and a reply resumes the conversation of a blocked agent', async () => {
    const { story } = stage;
    const repo = stage.repository();
    const issue = stage.open(repo, {
      tasks: [editTask('T1', 'list.txt', 'blue', { checkpoint: true })],
      cast: {
        execute: ({ round }) =>
          round === 0 ? [bash('echo begun >> list.txt'), blocked('Which colour?')] : does('echo blue >> list.txt'),
      },
    });
    await story.labelOn(repo, issue, 'swell:needs-input');
    expect(issue.prompts('execute')).toEqual([]);
    repo.comment(issue, '/swell approve');
    await story.replyOn(repo, issue, 'Which colour?');
    repo.comment(issue, 'Take blue.');
    const { branch } = await stage.checked(repo, issue);
    const [asked, resumed] = issue.prompts('execute');
    expect(resumed).toMatchObject({ conversation: asked?.conversation, prompt: expect.stringContaining('Take blue.') });
    expect(repo.readFile(branch, 'list.txt')).toMatch(/begun\nblue\n$/);
  });

  test('that pass alone and fail together get a repair task, and squash into one commit', async () => {
    const checks = { test: 'sh run-tests.sh', apart: 'test ! -e a -o ! -e b -o -e bridge' };
    const repo = stage.repository({ checks, commit: { strategy: 'squash' } });
    const issue = stage.open(repo, {
      tasks: [fileTask('a', 'a'), fileTask('b', 'b')],
      cast: {
        async execute({ task }) {
          await until('both tasks to run', () => issue.prompts('execute').length === 2);
          return does(`echo x > ${task}`);
        },
        repair: () => does('echo x > bridge'),
      },
    });
    const { branch, check } = await stage.checked(repo, issue);
    expect(check.conclusion).toBe('success');
    expect(issue.prompts('repair')[0]?.prompt).toContain('apart');
    expect(repo.files(branch)).toEqual(expect.arrayContaining(['a', 'b', 'bridge']));
    expect(repo.log(`main..${branch}`)).toHaveLength(1);
  });
});
