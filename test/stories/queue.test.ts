import { describe, expect, test } from 'vitest';
import type { Repository } from '../support/github/index.ts';
import { answer } from '../support/model/index.ts';
import { editTask, fileTask, noteScene, sameLine } from '../support/scripts.ts';
import { does, gate, sharedStage } from '../support/stage.ts';
import { until } from '../support/until.ts';

const stage = sharedStage({ SWELL_SLOTS: '6' });

/** Waits until the pull request stands on main's history alone and has a green check there. */
async function readyOnMain(repo: Repository, issue: { number: number }) {
  const pull = await stage.story.pullFor(repo, issue);
  const moved = () => repo.pull(pull).base.ref === 'main' && repo.log(`main..${pull.head.ref}`).length === 1;
  await stage.story.waitFor(repo, issue, 'the pull request to stand on main', moved);
  expect((await stage.story.checkFor(repo, pull)).conclusion).toBe('success');
  return pull;
}

describe.concurrent('the queue', () => {
  test('a stacked pull request follows its parent when that changes, and moves to the base when it is closed', async () => {
    const { story } = stage;
    const repo = stage.repository();
    const first = stage.open(repo, sameLine('one'));
    const parent = await stage.checked(repo, first);
    const second = stage.open(repo, {
      body: `Depends on #${first.number}.`,
      tasks: [editTask('T1', 'list.txt', 'two')],
      cast: { execute: () => does('echo two >> list.txt') },
    });
    const child = await stage.checked(repo, second);
    expect(child.pull.base.ref).toBe(parent.branch);
    expect(child.pull.body).toContain(`Stacked on #${parent.pull.number}`);
    repo.comment(second, '/swell queue');
    expect((await story.replyOn(repo, second, 'list.txt')).body).toContain(`#${first.number}`);

    repo.commit(parent.branch, { 'by-hand.txt': 'x\n' });
    const followed = await stage.rechecked(repo, second, child.pull);
    expect(repo.files(child.branch)).toContain('by-hand.txt');

    repo.closePull(parent.pull);
    await readyOnMain(repo, second);
    expect(repo.pull(child.pull).head.sha).not.toBe(followed.pull.head.sha);
    expect(repo.readFile(child.branch, 'list.txt')).toMatch(/^first\n[\s\S]*two\n$/);
  });

  test("work that is merged into its parent's branch stays there, and is closed once that reaches the base", async () => {
    const { story } = stage;
    const repo = stage.repository();
    const first = stage.open(repo, sameLine('one'));
    const bottom = await stage.checked(repo, first);
    const second = stage.open(repo, sameLine('two'));
    const middle = await stage.checked(repo, second);
    const third = stage.open(repo, sameLine('three'));
    const merged = repo.merge((await stage.checked(repo, third)).pull, 'rebase');
    const carrying = await stage.rechecked(repo, second, middle.pull);
    expect([carrying.pull.head.sha, repo.issue(third).state]).toEqual([merged, 'open']);

    repo.merge(bottom.pull, 'merge');
    expect((await stage.rechecked(repo, second, carrying.pull)).pull.base.ref).toBe('main');
    repo.merge(middle.pull, 'squash');
    await story.waitFor(repo, third, 'the issue to be closed', () => repo.issue(third).state === 'closed');
    expect(repo.readFile('main', 'list.txt')).toMatch(/^first one two three\n/);
  });

  test('with on_conflict: wait the later issue says for what, and starts on the merged base', async () => {
    const repo = stage.repository({ on_conflict: 'wait' });
    const first = stage.open(repo, sameLine('one'));
    const { pull } = await stage.checked(repo, first);
    const second = stage.open(repo, sameLine('two'));
    await stage.story.statusComment(repo, second, new RegExp(`[Ww]ait.*#${first.number}`));
    expect(second.prompts('execute')).toEqual([]);
    repo.merge(pull, 'rebase');
    const { branch } = await stage.checked(repo, second);
    expect(repo.readFile(branch, 'list.txt')).toMatch(/^first one two\n/);
  });

  test('an issue waits for an open issue that it depends on, until that is closed', async () => {
    const repo = stage.repository();
    const other = repo.openIssue({ title: 'Done by a person' });
    const issue = stage.open(repo, { ...noteScene(), body: `Add a note. Depends on #${other.number}.` });
    await stage.story.statusComment(repo, issue, 'still open');
    repo.closeIssue(other);
    await stage.checked(repo, issue);
  });

  test('a dependency cycle asks a maintainer, and holds only the issues in it', async () => {
    const repo = stage.repository();
    const one = stage.open(repo, { ...noteScene('one'), body: 'Blocked by #2' });
    const two = stage.open(repo, { ...noteScene('two'), body: 'Blocked by #1' });
    const free = stage.open(repo, noteScene('free'));
    await stage.story.labelOn(repo, one, 'swell:needs-input');
    await stage.checked(repo, free);
    expect([...one.prompts('execute'), ...two.prompts('execute')]).toEqual([]);
    repo.comment(one, '/swell after none');
    await stage.checked(repo, one);
  });

  test('plans for one module are compared by an agent, and a grave clash orders them and stacks nothing', async () => {
    const repo = stage.repository();
    const held = gate();
    const first = stage.open(repo, {
      tasks: [fileTask('T1', 'src/cache.sh')],
      cast: { execute: () => held.opened.then(() => does('echo : > src/cache.sh')) },
    });
    await until('the first to run', () => first.prompts('execute').length > 0);
    const conflicts = [{ issue: first.id(), severity: 'high', reason: 'Both add a cache', first: 'other' }];
    const { tasks, cast } = noteScene('src/memo.sh');
    const second = stage.open(repo, { tasks, cast: { ...cast, compare: () => answer({ conflicts }) } });
    await stage.story.statusComment(repo, second, new RegExp(`[Ww]ait.*#${first.number}`));
    expect(second.prompts('compare')[0]?.tools).not.toContain('Write');
    held.open();
    expect((await stage.checked(repo, second)).pull.base.ref).toBe('main');
  });
});
