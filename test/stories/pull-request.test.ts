import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { answer, bash, costs, done } from '../support/model/index.ts';
import { editTask, noteScene } from '../support/scripts.ts';
import { type Cast, does, gate, sharedStage } from '../support/stage.ts';
import { until } from '../support/until.ts';

const stage = sharedStage({ SWELL_SLOTS: '6' });
const BROKEN = { 'test/sum.test.sh': 'echo "src/sum.sh:1: wrong sum"; false\n' };

async function inReview(cast: Cast = {}, config: object = {}) {
  const repo = stage.repository(config);
  const scene = noteScene();
  const issue = stage.open(repo, { ...scene, cast: { ...scene.cast, ...cast } });
  return { repo, issue, ...(await stage.checked(repo, issue)) };
}

describe.concurrent('until it merges', () => {
  test('a review starts one revision, later comments go into the next, and each thread is answered', async () => {
    const held = gate();
    const { repo, issue, pull, branch } = await inReview({
      async revise({ round }) {
        await held.opened;
        const replies = repo.reviewComments(pull).map(({ id }) => ({ thread: id, reply: `Done in round ${round}` }));
        return [bash(`echo round-${round} >> note.txt`), answer({ status: 'done', replies })];
      },
    });
    const comment = (body: string) => ({ path: 'note.txt', line: 1, body });
    repo.review(pull, { state: 'changes_requested', comments: [comment('Say more'), comment('Say why')] });
    await until('the revision to run', () => issue.prompts('revise').length > 0);
    repo.review(pull, { comments: [comment('And when')] });
    repo.comment(pull, '/swell status');
    await stage.story.replyOn(repo, pull, 'Cost so far');
    held.open();

    const answers = () => repo.reviewComments(pull).filter(({ user }) => user.type === 'Bot');
    await stage.story.waitFor(repo, issue, 'three answers', () => answers().length === 3);
    const [first, second, ...more] = issue.prompts('revise');
    expect(first?.prompt).toMatch(/note\.txt[\s\S]*Say more[\s\S]*Say why/);
    expect(first?.conversation).toBe(issue.prompts('execute')[0]?.conversation);
    expect(second?.prompt).toContain('And when');
    expect(more).toEqual([]);
    expect(repo.readFile(branch, 'note.txt')).toBe('noted\nround-1\nround-2\n');
    expect((await stage.story.checkFor(repo, pull)).conclusion).toBe('success');
  });

  test("a person's push gets a fresh check with annotations, and the Fix button mends it", async () => {
    const { repo, issue, pull, branch } = await inReview({ revise: () => does('echo true > test/sum.test.sh') });
    const theirs = repo.commit(branch, BROKEN);
    const failed = await stage.rechecked(repo, issue, pull);
    expect(failed.check).toMatchObject({ conclusion: 'failure', annotations: [{ path: 'src/sum.sh', start_line: 1 }] });
    expect(issue.prompts().map(({ role }) => role)).toEqual(['plan', 'execute', 'review']);

    repo.clickAction(failed.check, 'fix');
    const mended = await stage.rechecked(repo, issue, failed.pull);
    expect(issue.prompts('revise')[0]?.prompt).toContain('wrong sum');
    expect(repo.log(branch)[1]?.sha).toBe(theirs);
    repo.rerunCheck(mended.check);
    await stage.story.waitFor(repo, issue, 'a second check run', () => repo.checkRuns(branch).length === 2);
  });

  test('failing CI starts a repair with its log; an old head or a failing base does not', async () => {
    const { repo, issue, pull, branch } = await inReview({ repair: () => does('echo mended >> note.txt') });
    repo.reportCheck('main', { name: 'flaky', log: 'Error: no network' });
    repo.reportCheck(branch, { name: 'flaky', log: 'Error: no network' });
    repo.reportCheck(branch, { name: 'lint', log: 'Error: note.txt is too short' });
    await stage.rechecked(repo, issue, pull);
    repo.reportCheck(pull.head.sha, { name: 'late', log: 'Error: about the old head' });
    repo.comment(pull, '/swell status');
    expect((await stage.story.replyOn(repo, pull, 'Cost so far')).body).toContain('In review');
    expect(issue.prompts('repair')).toHaveLength(1);
    expect(issue.prompts('repair')[0]?.prompt).toContain('note.txt is too short');
    expect(issue.prompts('repair')[0]?.prompt).not.toContain('no network');
  });

  test('a conflict with the base is resolved by the agent, and only its own history is rewritten', async () => {
    const repo = stage.repository();
    const issue = stage.open(repo, {
      tasks: [editTask('T1', 'list.txt', 'ours')],
      cast: {
        execute: () => does('echo ours >> list.txt'),
        resolve: () => does("grep -v '^[<=>|]' list.txt > new; mv new list.txt"),
      },
    });
    const { pull, branch } = await stage.checked(repo, issue);
    const tip = repo.commit('main', { 'list.txt': `${repo.readFile('main', 'list.txt')}theirs\n` });
    const rebased = await stage.rechecked(repo, issue, pull);
    expect(rebased.check.conclusion).toBe('success');
    expect(repo.log(branch)[0]?.parents).toEqual([tip]);
    expect(repo.readFile(branch, 'list.txt')).toMatch(/theirs\nours\n$/);

    const theirs = repo.commit(branch, { 'by-hand.txt': 'x\n' });
    const pushed = await stage.rechecked(repo, issue, rebased.pull);
    const later = repo.commit('main', { 'later.txt': 'x\n' });
    repo.comment(pull, '/swell update');
    await stage.rechecked(repo, issue, pushed.pull);
    expect(repo.log(branch)[0]?.parents).toEqual([theirs, later]);
  });

  test('a long conversation is compacted before a revision, and on request', async () => {
    const { repo, issue, pull } = await inReview({
      execute: () => [bash('echo noted > note.txt'), costs(120_000), done()],
      revise: () => does('echo more >> note.txt'),
    });
    repo.comment(pull, '/swell fix say more');
    await stage.rechecked(repo, issue, pull);
    expect(issue.prompts().map(({ role }) => role)).toEqual([
      'plan',
      'execute',
      'review',
      'compact',
      'revise',
      'review',
    ]);
    repo.comment(issue, '/swell compact');
    await stage.story.waitFor(repo, issue, 'a second compaction', () => issue.prompts('compact').length === 2);
  });

  test('a lost conversation starts afresh from the stored findings', async () => {
    const { repo, issue, pull } = await inReview({ revise: () => does('echo more >> note.txt') });
    const lost = issue.prompts('execute')[0]!.conversation;
    rmSync(join(stage.story.env.SWELL_DATA_DIR!, 'runner', 'homes', lost), { recursive: true });
    repo.comment(pull, '/swell fix say more');
    await stage.rechecked(repo, issue, pull);
    expect(issue.prompts('revise')[0]).toMatchObject({ round: 0, prompt: expect.stringContaining('It is noted') });
  });

  test("verify and fix work on a person's pull request, and not on one from a fork", async () => {
    const { story } = stage;
    const repo = stage.repository();
    const scene = stage.enter({ revise: () => does('echo true > test/sum.test.sh') });
    const pull = repo.openPull({ files: BROKEN, body: scene.cue });
    repo.comment(pull, '/swell verify');
    expect((await story.checkFor(repo, pull)).conclusion).toBe('failure');
    repo.comment(pull, '/swell fix make the test pass');
    expect((await stage.rechecked(repo, pull, pull)).check.conclusion).not.toBe('failure');
    expect(repo.log('topic')[0]?.parents).toEqual([pull.head.sha]);
    expect(repo.pull(pull).body).toBe(scene.cue);

    const fork = repo.openPull({ head: 'theirs', files: BROKEN, fork: true });
    repo.comment(fork, '/swell fix');
    await story.replyOn(repo, fork, 'comes from a fork');
  });
});

describe.concurrent('publishing', () => {
  test('with commit.sign the commits are made by GitHub, with the tree that was checked', async () => {
    const repo = stage.repository({ commit: { sign: true } });
    repo.protect('swell/**', { rules: ['required_signatures'] });
    const { pull, check, branch } = await stage.checked(repo, stage.open(repo, noteScene()));
    expect(check.conclusion).toBe('success');
    expect(pull.body).toContain(`tree \`${repo.log(branch)[0]?.tree.slice(0, 7)}\``);
  });

  test('a refused push names the rule and claims nothing, and retry only publishes', async () => {
    const repo = stage.repository();
    let lift = () => false;
    const execute = () => {
      lift = repo.protect('swell/**', { rules: ['creation'] });
      return does('echo noted > note.txt');
    };
    const issue = stage.open(repo, { ...noteScene(), cast: { execute } });
    await stage.story.replyOn(repo, issue, 'creations being restricted');
    expect([repo.pulls(), repo.checkRuns()]).toEqual([[], []]);
    lift();
    repo.comment(issue, '/swell retry');
    await stage.checked(repo, issue);
    expect(issue.prompts('execute')).toHaveLength(1);
  });

  test("a branch that is there already keeps a person's commit, and odd files arrive unchanged", async () => {
    const repo = stage.repository({}, { '.gitattributes': '* text=auto\n', 'crlf and space.txt': 'a\r\n' });
    const theirs = repo.commit('swell/1-add-a-note', { 'by-hand.txt': 'x\n' });
    const odd = `printf '\\0\\377' > 'ü "q" -x'; ln -s note.txt link; echo : > tool; chmod +x tool; echo noted > note.txt`;
    const issue = stage.open(repo, { ...noteScene(), cast: { execute: () => does(odd) } });
    const { branch, check } = await stage.checked(repo, issue);
    expect(check.conclusion).toBe('success');
    expect(repo.log(branch)[0]?.parents).toEqual([theirs]);
    expect(repo.readBytes(branch, 'ü "q" -x')).toEqual(Buffer.from([0, 255]));
    expect(repo.readFile(branch, 'crlf and space.txt')).toBe('a\r\n');
  });
});
