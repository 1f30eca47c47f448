import { describe, expect, test } from 'vitest';
import { editTask, noteScene, sameLine } from '../support/scripts.ts';
import { does, sharedStage } from '../support/stage.ts';

const stage = sharedStage({ SWELL_SLOTS: '6', SWELL_PUBLIC_URL: 'https://swell.example.com/' });

describe.concurrent("a repository's own ways", () => {
  test("its conventions are followed, and a maintainer's description, draft and base are kept", async () => {
    const { story } = stage;
    const reviewers = ['stranger', 'requester', 'acme/core'];
    const repo = stage.repository(
      {
        commit: { style: 'plain', sign_off: true },
        pull_request: { title: 'conventional', branch_prefix: 'bot/', labels: ['by-bot'], reviewers },
      },
      {
        '.github/PULL_REQUEST_TEMPLATE.md':
          '## Summary\r\n\r\n## Testing\r\n\r\n## Checklist\r\n\r\n- [ ] I ran it\r\n',
      },
    );
    const issue = stage.open(repo, { ...noteScene(), title: '[Bug]: Notes are missing!!' });
    const { pull, check, branch } = await stage.checked(repo, issue);
    expect(branch).toMatch(/^bot\/1-/);
    expect(pull.title).toMatch(/^feat: [a-z]/);
    expect(pull.body).toMatch(
      /^## Summary\n.*Closes #1.*## Testing\n.*sh run-tests.sh.*## Checklist\n\n- \[ \] I ran it$/s,
    );
    expect(repo.log(branch)[0]?.message).toMatch(/^Write note.txt\n.*Task: T1\nSigned-off-by: swell\[bot\] <.+>\s*$/s);
    expect(check.details_url).toBe(`https://swell.example.com/#/issues/${issue.id()}`);
    await story.waitFor(repo, issue, 'reviewers', () => repo.pull(pull).requested_teams.length > 0);
    expect([repo.pull(pull).requested_reviewers, repo.labels(pull)]).toEqual([[{ login: 'maintainer' }], ['by-bot']]);

    const release = repo.commit('release', { 'release.txt': 'x\n' });
    repo.editIssue(pull, { body: `Mind the cache.\r\n${pull.body!.replace('[ ] I ran', '[x] I ran')}` });
    repo.markDraft(pull);
    repo.retarget(pull, 'release');
    const { head } = (await stage.rechecked(repo, issue, pull)).pull;
    await story.waitFor(repo, issue, 'a new report', () => repo.pull(pull).body?.includes(head.sha.slice(0, 7)));
    expect(repo.pull(pull)).toMatchObject({ draft: true, base: { ref: 'release' } });
    expect(repo.pull(pull).body).toMatch(/^Mind the cache.*\[x\] I ran it$/s);
    expect(repo.log(branch)[0]).toMatchObject({ parents: [release], message: repo.log(pull.head.sha)[0]?.message });
  });

  test('a rule that cannot be met is named before any model call, and a conflict is merged where force is blocked', async () => {
    const repo = stage.repository();
    const lift = repo.protect('**', { names: '^(main|feature/.+)$' });
    repo.protect('swell/**', { rules: ['non_fast_forward'] });
    const issue = stage.open(repo, {
      tasks: [editTask('T1', 'list.txt', 'ours')],
      cast: {
        execute: () => does('echo ours >> list.txt'),
        resolve: () => does("grep -v '^[<=>|]' list.txt > new; mv new list.txt"),
      },
    });
    await stage.story.replyOn(repo, issue, /restricts the names of branches.*branch_prefix/);
    expect(stage.story.model.requests.filter(({ prompt }) => prompt.includes(issue.cue))).toEqual([]);
    lift();
    repo.comment(issue, '/swell retry');
    const { pull, branch } = await stage.checked(repo, issue);
    const tip = repo.commit('main', { 'list.txt': `${repo.readFile('main', 'list.txt')}theirs\n` });
    await stage.rechecked(repo, issue, pull);
    expect([repo.log(branch)[0]?.parents, repo.mergeable(pull)]).toEqual([[pull.head.sha, tip], true]);
  });

  test('a join of two branches is signed, and moves on without force, where rules ask for that', async () => {
    const { story } = stage;
    const repo = stage.repository();
    repo.protect('swell/**', { rules: ['non_fast_forward', 'required_signatures'] });
    const parents = [sameLine('left', 5), sameLine('right', 9)].map((scene) => stage.open(repo, scene));
    const [left, right] = await Promise.all(parents.map((issue) => stage.checked(repo, issue)));
    const issue = stage.open(repo, sameLine('both', 5, 9));
    const { pull, branch } = await stage.checked(repo, issue);
    const join = `${branch}--base`;
    const [first] = repo.log(join);
    expect([pull.base.ref, first?.verified]).toEqual([join, true]);
    expect(first?.parents).toEqual(expect.arrayContaining([left!.pull.head.sha, right!.pull.head.sha]));

    repo.commit(left!.branch, { 'extra.txt': 'x\n' });
    await story.waitFor(repo, issue, "the parent's push", () => repo.readFile(branch, 'extra.txt'));
    expect(repo.log(join).map(({ sha }) => sha)).toContain(first?.sha);
    expect(repo.log(branch).map(({ sha }) => sha)).toEqual(expect.arrayContaining([pull.head.sha, repo.sha(join)]));
    expect(repo.readFile(branch, 'list.txt')).toMatch(/fifth left both\n.*last right both\n/s);
  });

  test('work moves onto a base whose workflow file changed meanwhile', async () => {
    const repo = stage.repository({}, { '.github/workflows/ci.yml': 'old\n' });
    let tip = '';
    const execute = () => {
      tip = repo.commit('main', { '.github/workflows/ci.yml': 'new\n' });
      return does('echo noted > note.txt');
    };
    const { branch } = await stage.checked(repo, stage.open(repo, { ...noteScene(), cast: { execute } }));
    expect(repo.log(branch)[0]?.parents).toEqual([tip]);
  });

  test('a stacked pull request is retargeted before its push, and replaced when its base is deleted', async () => {
    const { story } = stage;
    const repo = stage.repository();
    const issues = [];
    const pulls = [];
    for (const word of ['one', 'two', 'three']) {
      issues.push(stage.open(repo, sameLine(word)));
      pulls.push((await stage.checked(repo, issues.at(-1)!)).pull);
    }
    const [first, second, third] = [pulls[0]!, pulls[1]!, pulls[2]!];
    repo.merge(first, 'squash');
    await stage.rechecked(repo, issues[1]!, second);
    await story.github.delivered();
    const pushes = story.github.deliveries.filter(
      ({ action, payload }) => action === 'synchronize' && payload.pull_request.id === second.id,
    );
    expect(pushes.map(({ payload }) => payload.pull_request.base.ref)).toEqual(['main']);

    repo.merge(second, 'squash');
    repo.deleteBranch(second.head.ref);
    expect(repo.pull(third).state).toBe('closed');
    const { pull, branch } = await stage.checked(repo, issues[2]!);
    expect([pull.base.ref, repo.log(branch)[0]?.parents]).toEqual(['main', [repo.sha('main')]]);
  });
});
