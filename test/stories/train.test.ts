import { describe, expect, test } from 'vitest';
import { write } from '../support/model/index.ts';
import { fileTask, noteScene, sameLine } from '../support/scripts.ts';
import { does, sharedStage } from '../support/stage.ts';
import { mergeInOrder, mergeOrder, reportIssue } from '../support/train.ts';

const stage = sharedStage({ SWELL_SLOTS: '6' });

const withEntry = (name: string) => ({
  title: `Add ${name}`,
  tasks: [fileTask('T1', name, { files: [{ path: name, action: 'create' }, { path: 'CHANGELOG.md' }] })],
  cast: { execute: () => does(`echo x > ${name}; printf '%s\\n' '## Next' '- ${name}' >> CHANGELOG.md`) },
});

const rename = {
  title: 'Rename sum to add',
  tasks: [
    {
      id: 'T1',
      title: 'Rename',
      files: [{ path: 'src/sum.sh' }, { path: 'test/sum.test.sh' }],
      criteria: [{ text: 'It is add', command: 'grep -q ^add src/sum.sh' }],
    },
  ],
  cast: { execute: () => does("sed -i 's/^sum/add/' src/sum.sh; sed -i 's/(sum/(add/' test/sum.test.sh") },
};

const caller = {
  title: 'Test a negative sum',
  tasks: [fileTask('T1', 'test/negative.test.sh')],
  cast: {
    execute: () => does(`printf '%s\\n' '. ./src/sum.sh' 'test "$(sum 2 -3)" = -1' > test/negative.test.sh`),
    repair: () => does("sed -i 's/(sum/(add/' test/negative.test.sh"),
  },
};

describe.concurrent('the merge train', () => {
  test('a stack five deep, a join and a clash with no shared file all get pull requests, and merge in order', async () => {
    const { story } = stage;
    const repo = stage.repository({}, { 'CHANGELOG.md': '# Changes\n' });
    const deep = ['a', 'b', 'c', 'd', 'e'].map((word) => stage.open(repo, sameLine(`w${word}`)));
    const others = [sameLine('left', 5), sameLine('right', 9), rename, withEntry('one'), withEntry('two')].map(
      (scene) => stage.open(repo, scene),
    );
    await mergeOrder(repo, 10);
    const [joined, calling] = [stage.open(repo, sameLine('both', 5, 9)), stage.open(repo, caller)];
    const order = await mergeOrder(repo, 12);

    const targetOf = async (issue: { number: number }) => (await story.pullFor(repo, issue)).base.ref;
    expect(await Promise.all(others.map(targetOf))).toEqual(Array(5).fill('main'));
    expect(new Set(await Promise.all(deep.map(targetOf))).size).toBe(5);
    expect(deep.flatMap((issue) => issue.prompts('resolve'))).toHaveLength(4);
    expect(await targetOf(joined)).toMatch(/--base$/);
    expect(joined.prompts('resolve')[0]?.prompt).toMatch(/Add left[\s\S]*Add right|Add right[\s\S]*Add left/);
    expect(await targetOf(calling)).toMatch(/rename-sum/);
    expect(calling.prompts('repair')[0]?.prompt).toContain('Rename sum to add');
    const last = await story.checkFor(repo, order.at(-1)!);
    expect(last.output.summary).toContain(
      order
        .slice(0, -1)
        .map((number) => `#${number}`)
        .join(', '),
    );

    const everyone = [...deep, ...others, joined, calling];
    const modelCalls = () => everyone.flatMap((issue) => issue.prompts()).length;
    const before = modelCalls();
    await mergeInOrder(stage, repo, order, ['squash', 'merge', 'rebase']);
    const lines = repo.readFile('main', 'list.txt')!.split('\n');
    expect(lines[0]!.split(' ').sort()).toEqual(['first', 'wa', 'wb', 'wc', 'wd', 'we']);
    expect([lines[4], lines[8]]).toEqual(['fifth left both', 'last right both']);
    expect(repo.readFile('main', 'CHANGELOG.md')!.trim().split('\n').sort()).toEqual([
      '# Changes',
      '## Next',
      '- one',
      '- two',
    ]);
    expect(repo.readFile('main', 'test/negative.test.sh')).toContain('(add 2 -3)');
    expect(modelCalls()).toBe(before);
    await story.waitFor(repo, joined, 'no branch to be left', () => repo.branches().length === 1);
  });

  test('a push to the base that breaks a member has it repaired, and a closed report stays closed', async () => {
    const { story } = stage;
    const repo = stage.repository();
    const first = stage.open(repo, noteScene('first'));
    await stage.checked(repo, first);
    const broken = stage.open(repo, caller);
    const { pull } = await stage.checked(repo, broken);
    const third = stage.open(repo, noteScene('third'));
    const untouched = (await stage.checked(repo, third)).pull;
    await mergeOrder(repo, 3);
    const report = reportIssue(repo)!;
    repo.closeIssue(report);

    repo.commit('main', {
      'src/sum.sh': 'add() { echo $(($1 + $2)); }\n',
      'test/sum.test.sh': '. ./src/sum.sh\ntest "$(add 2 3)" = 5\n',
    });
    const { check } = await stage.rechecked(repo, broken, pull);
    expect(repo.checkRuns(pull.head.sha).at(-1)?.conclusion).toBe('failure');
    expect(check.output.summary).toContain(`#${untouched.number}`);
    expect(repo.pull(untouched).head.sha).toBe(untouched.head.sha);
    await story.labelOn(repo, broken, 'swell:in-review');
    expect(repo.issues().filter(({ title }) => title === report.title)).toMatchObject([
      { state: 'closed', body: report.body },
    ]);
  });

  test('/swell merge waits for a required review, merges what is needed in order, and stops at an edit', async () => {
    const { story } = stage;
    const repo = stage.repository();
    const free = await stage.checked(repo, stage.open(repo, noteScene('free')));
    const bottom = await stage.checked(repo, stage.open(repo, sameLine('one')));
    const top = await stage.checked(repo, stage.open(repo, sameLine('two')));
    repo.comment(top.pull, '/swell merge');
    await story.replyOn(repo, top.pull, 'merge: on-command');

    repo.commit('main', { '.github/swell.yml': 'checks: { test: sh run-tests.sh }\nmerge: on-command\n' });
    repo.configure({ allow_squash_merge: false });
    repo.protect('main', { reviews: 1, checks: ['Swell'] });
    repo.comment(top.pull, '/swell merge');
    await story.replyOn(repo, top.pull, `Merging #${bottom.pull.number}, #${top.pull.number}`);
    repo.review(top.pull, { state: 'approved' });
    repo.review(bottom.pull, { state: 'approved' });
    await story.waitFor(repo, top.pull, 'both to be merged', () => repo.pull(top.pull).merged);
    expect(repo.readFile('main', 'list.txt')).toMatch(/^first one two\n/);
    expect(repo.pull(free.pull).state).toBe('open');

    repo.comment(free.pull, '/swell merge all');
    await story.replyOn(repo, free.pull, `Merging #${free.pull.number}`);
    repo.commit(free.branch, { unseen: 'x\n' });
    await story.replyOn(repo, free.pull, 'changed since the merge was asked for');
    repo.review(free.pull, { state: 'approved' });
    await story.checkFor(repo, free.pull);
    expect(repo.pull(free.pull).state).toBe('open');
  });

  test('two changes to one lock file both target the base, and it is made again with no model', async () => {
    const manifest = (more: object) =>
      `${JSON.stringify({ name: 'app', dependencies: {}, a: 1, b: 2, c: 3, devDependencies: {}, ...more }, null, 2)}\n`;
    const repo = stage.repository(
      {},
      {
        '.gitignore': 'node_modules\n',
        'package.json': manifest({}),
        'package-lock.json': `${JSON.stringify({ name: 'app', lockfileVersion: 3, requires: true, packages: { '': { name: 'app' } } }, null, 2)}\n`,
        ...Object.fromEntries(
          ['one', 'two'].map((name) => [`${name}/package.json`, JSON.stringify({ name, version: '1.0.0' })]),
        ),
      },
    );
    const issues = [
      ['one', 'dependencies'],
      ['two', 'devDependencies'],
    ].map(([name, key]) => {
      const criteria = [{ text: 'It is locked', command: `grep -q node_modules/${name} package-lock.json` }];
      return stage.open(repo, {
        tasks: [
          {
            id: 'T1',
            title: `Use ${name}`,
            files: [{ path: 'package.json' }, { path: 'package-lock.json' }],
            criteria,
          },
        ],
        cast: {
          execute: () => [
            write('package.json', manifest({ [key!]: { [name!]: `file:${name}` } })),
            ...does('npm install --offline --no-audit'),
          ],
        },
      });
    });
    const order = await mergeOrder(repo, 2);
    expect(order.map((number) => repo.pull(number).base.ref)).toEqual(['main', 'main']);
    await mergeInOrder(stage, repo, order);
    expect(Object.keys(JSON.parse(repo.readFile('main', 'package-lock.json')!).packages)).toEqual(
      expect.arrayContaining(['node_modules/one', 'node_modules/two']),
    );
    expect(issues.flatMap((issue) => issue.prompts('resolve'))).toEqual([]);
  });
});
