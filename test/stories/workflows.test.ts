import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Cast, does } from '../support/stage.ts';
import { type Story, startStory } from '../support/story.ts';
import { backdate, docsCast, PRICE, proposeDeadCode, reportFindings, shopFiles } from '../support/workflows.ts';

let story: Story;
beforeAll(async () => {
  story = await startStory({ env: { SWELL_SLOTS: '6' } });
});
afterAll(() => story?.close());

function play(cast: Cast, task?: RegExp) {
  for (const [role, handler] of Object.entries(cast)) {
    story.model.script(['execute', 'repair'].includes(role) ? { role, task } : { role }, handler);
  }
}

const prompts = (role: string, task: string) =>
  story.model.requests.filter((r) => r.role === role && r.task === task && r.kind === 'prompt').map((r) => r.prompt);

describe.concurrent('the built-in workflows, by comment', { timeout: 300_000 }, () => {
  test('docs writes a linked manual, and a citation of a missing file goes to repair', async () => {
    play(docsCast, /^D/);
    const repo = story.github.createRepository({ name: 'manual', files: shopFiles });
    const issue = repo.openIssue({ title: 'Document the shop' });
    repo.comment(issue, '/swell docs prices');
    await story.statusComment(repo, issue, 'Plan ready for approval');
    repo.comment(issue, '/swell clean');
    await story.replyOn(repo, issue, 'already has other work');
    repo.comment(issue, '/swell approve');

    const pull = await story.pullFor(repo, issue);
    expect((await story.checkFor(repo, pull)).conclusion).toBe('success');
    expect(prompts('execute', 'D2')[0]).toContain('Prices are net');
    expect(prompts('repair', 'D2')).toEqual([expect.stringContaining('`src/tax.js:3` does not exist')]);
    expect(repo.readFile(pull.head.ref, 'docs/pricing.md')).toContain('`src/price.js:1`');
    expect(repo.log(`main..${pull.head.ref}`).map(({ subject }) => subject)).toEqual([
      'docs: add docs/README.md',
      'docs: add docs/pricing.md',
      'docs: update README.md',
    ]);
    expect(pull.body).toContain('Verified: 1 check passed, 7 criteria met');
    expect(pull.body).not.toContain('odel-judged');
  });

  test('clean lists what it can confirm, and removes only what was chosen', async () => {
    const tidy = `printf '${PRICE}' > src/price.js`;
    play(
      {
        clean: proposeDeadCode,
        execute: ({ task }) => does(task === 'C1' ? 'rm -r .workflow' : `rm src/coupon.js src/main.js; ${tidy}`),
        repair: () => does(`cat > src/main.js <<'END'\n${shopFiles['src/main.js']}END`),
      },
      /^C/,
    );
    const repo = story.github.createRepository({ name: 'cluttered', files: shopFiles });
    backdate(repo.gitDir, 100);
    repo.commit('main', { 'notes.tmp': 'of today\n' });
    const issue = repo.openIssue({ title: 'Tidy up', body: '/swell clean' });

    const { body } = await story.statusComment(repo, issue, 'Waiting for your choice');
    expect(body).toContain('| artefacts | `.workflow/active/WFS-old` | delete |');
    expect(body).toContain('| documents | `README.md` | repair |');
    expect(body).toContain('`src/price.js`: src/main.js refers to it');
    expect(body).not.toContain('notes.tmp');
    repo.comment(issue, '/swell approve cod');
    await story.replyOn(repo, issue, 'Did you mean `code`?');
    repo.comment(issue, '/swell approve artifacts, code up to medium risk');

    const pull = await story.pullFor(repo, issue);
    expect((await story.checkFor(repo, pull)).conclusion).toBe('success');
    expect(prompts('repair', 'C2')).toEqual([expect.stringContaining('src/main.js was deleted')]);
    const gone = repo.files('main').filter((path) => !repo.files(pull.head.ref).includes(path));
    expect(gone).toEqual(['.workflow/active/WFS-old/plan.md', 'src/coupon.js']);
    expect(repo.readFile(pull.head.ref, 'src/price.js')).toBe(PRICE);
    expect(repo.readFile(pull.head.ref, 'README.md')).toBe(shopFiles['README.md']);
  });

  test('discover files the picked findings once, and a dismissed one stays away after its line moved', async () => {
    play({ discover: reportFindings });
    const repo = story.github.createRepository({ name: 'suspect', files: shopFiles });
    const issue = repo.openIssue({ title: 'Look around' });
    repo.comment(issue, '/swell discover src --perspectives bug,security');
    const { body } = await story.statusComment(repo, issue, '2 findings');
    expect(body).toContain('| 1 | critical | The argument is run as code | `src/main.js:2` | security, bug |');
    expect(body).toContain('Dropped a finding at `src/cart.js:4`');

    const lostAnswer = story.github.fail({ method: 'POST', path: /suspect\/issues$/, after: true });
    repo.comment(issue, '/swell approve 1\n/swell dismiss 2');
    await story.statusComment(repo, issue, /Completed[\s\S]*1 filed, 1 dismissed/);
    repo.comment(issue, '/swell approve 1');
    await story.replyOn(repo, issue, 'no finding that is still open');
    expect(lostAnswer.hits).toBe(1);
    const filed = repo.issues().filter(({ number }) => number !== issue.number);
    expect(filed).toMatchObject([
      { title: 'The argument is run as code', body: expect.stringContaining('`src/main.js:2`') },
    ]);
    expect(filed[0]!.body).not.toContain('@octocat');
    expect(repo.labels(filed[0]!)).toEqual(expect.arrayContaining(['security', 'P1']));

    repo.commit('main', { 'src/price.js': `// Prices\n\n${PRICE}` });
    repo.comment(issue, '/swell discover --perspectives bug');
    const again = await story.statusComment(repo, issue, 'Waiting for your choice');
    expect(again.body).toContain(`may be the same as #${filed[0]!.number}`);
    expect(again.body).not.toContain('Prices are not rounded');
  });
});
