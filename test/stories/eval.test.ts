import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { does, shellProject } from '../support/director.ts';
import { startGitHub } from '../support/github/index.ts';
import { localRepository } from '../support/local-repository.ts';
import { answer, bash, planOf, startModel, usageWindow } from '../support/model/index.ts';
import { scratchFolder } from '../support/scratch.ts';
import { editTask, fileTask } from '../support/scripts.ts';
import { runSwell, swellEnvironment } from '../support/swell.ts';

test('swell eval counts solved cases, and green checks that a hidden test contradicts', async () => {
  const model = await startModel();
  onTestFinished(() => model.close());
  const repo = localRepository(scratchFolder(), shellProject());
  const base = repo.git('rev-parse', 'HEAD');
  repo.commit({ 'later.txt': 'the fix\n' });
  const hidden = (word: string) => ({ base, test: 'sh hidden.sh', files: { 'hidden.sh': `grep -q ${word} note.txt` } });
  const cases = [
    { id: 'solved', issue: 'Write a note', ...hidden('right') },
    { id: 'misread', issue: 'Write another note', ...hidden('other') },
    { id: 'vague', issue: 'Something vague', ...hidden('right') },
  ];
  repo.write({ 'cases.yml': stringify({ cases }) });
  model.script({ role: 'plan' }, ({ prompt }) =>
    prompt.includes('Something vague')
      ? answer({ questions: [{ question: 'What?' }] })
      : planOf([fileTask('T1', 'note.txt')]),
  );
  model.script({ role: 'execute' }, () => does('ls; git log --all --stat; echo right > note.txt'));

  const { code, stdout, stderr } = await runSwell(['eval', 'cases.yml', '--json'], { model, cwd: repo.path });
  expect(code, stderr).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    cases: [
      { solved: true },
      { verdict: 'passed', solved: false },
      { status: 'needs-input', verdict: null, solved: false },
    ],
    solved_rate: 1 / 3,
    false_green_rate: 0.5,
  });
  expect(JSON.stringify(model.requests)).not.toMatch(/hidden\.sh|later\.txt/);
  expect(repo.git('branch', '--list', 'swell/*')).toBe('');
});

test('a case without its hidden test is refused before anything runs', async () => {
  const repo = localRepository(scratchFolder(), { 'cases.yml': '- { id: 1, base: HEAD, issue: Fix it }\n' });
  const refused = await runSwell(['eval', join(repo.path, 'cases.yml')]);
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('cases[0].test') });
});

test('a hidden test that passes on the base is refused before anything is spent', async () => {
  const model = await startModel();
  onTestFinished(() => model.close());
  const cases = [
    { id: 'sound', base: 'HEAD', issue: 'Fix it', test: 'test -f note.txt' },
    { id: 'idle', base: 'HEAD', issue: 'Fix it', test: 'sh run-tests.sh' },
  ];
  const repo = localRepository(scratchFolder(), { ...shellProject(), 'cases.yml': stringify({ cases }) });
  const refused = await runSwell(['eval', 'cases.yml'], { model, cwd: repo.path });
  expect(refused).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Case idle: its hidden test already passes'),
  });
  expect(model.requests).toEqual([]);
});

const CALC = { 'package.json': '{ "type": "module", "scripts": { "test": "node --test" } }\n' };
const testOf = (name: string, claim: string) =>
  `import assert from 'node:assert';\nimport { test } from 'node:test';\nimport * as calc from '../calc.js';\ntest('${name}', () => assert(${claim}));\n`;
const calc = (add: string, half: string) =>
  `export const add = (a, b) => ${add};\nexport const half = (a) => ${half};\n`;

/** Two real fixes, a refactoring whose test proves nothing, and a change without a test. */
function repositoryWithHistory(closes: string) {
  const repo = localRepository(scratchFolder(), {
    ...CALC,
    'calc.js': calc('a - b', 'a'),
    'test/zero.test.js': testOf('adds zero', 'calc.add(1, 0) === 1'),
  });
  const commit = (message: string, files: Record<string, string>) => {
    repo.commit(files);
    repo.git('commit', '--amend', '-qm', message);
    return repo.git('rev-parse', 'HEAD');
  };
  const halves = commit('Make half halve\n\nSigned-off-by: Ann <ann@example.com>', {
    'calc.js': calc('a - b', 'a / 2'),
    'test/half.test.js': testOf('halves', 'calc.half(4) === 2'),
  });
  const adds = commit(`Use a plus sign\n\n${closes}`, {
    'calc.js': calc('a + b', 'a / 2'),
    'test/add.test.js': testOf('adds', 'calc.add(2, 3) === 5'),
  });
  repo.git('tag', 'later-release');
  const idle = commit('Turn the sum around', {
    'calc.js': calc('b + a', 'a / 2'),
    'test/turned.test.js': testOf('commutes', 'calc.add(3, 2) === 5'),
  });
  commit('Multiply', { 'calc.js': calc('b + a', 'a * 0.5') });
  repo.commit({ '.github/swell.yml': 'checks: { test: node --test }\nbudget: { issue_usd: 2 }\nreview: false\n' });
  return { repo, halves, adds, idle };
}

test('--from-history makes cases without a model, asks before it spends, and resumes beside bare Claude Code', async () => {
  const [model, github] = await Promise.all([startModel(), startGitHub()]);
  const { env, remove } = await swellEnvironment({ model, env: { GITHUB_API_URL: github.env.GITHUB_API_URL } });
  onTestFinished(() => Promise.all([model.close(), github.close()]).then(remove));
  const origin = github.createRepository({ files: CALC, private: false });
  const { number } = origin.openIssue({ title: 'Sums are wrong', body: 'add(2, 3) gives -1.' });
  origin.comment(number, 'The answer is a plus sign.');
  const { repo, halves, adds, idle } = repositoryWithHistory(`Fixes #${number}`);
  repo.git('remote', 'add', 'origin', origin.cloneUrl);
  const swell = (args: string[], input?: string) => runSwell(['eval', ...args], { env, cwd: repo.path, input });

  const dry = await swell(['--from-history', '2', '--baseline', '--dry-run', '--json']);
  expect(dry.code, dry.stderr).toBe(0);
  expect(JSON.parse(dry.stdout)).toMatchObject({
    cases: [
      {
        fix: adds,
        source: 'issue',
        issue: 'Sums are wrong\n\nadd(2, 3) gives -1.',
        failing: ['test/add.test.js: adds'],
      },
      { fix: halves, source: 'commit', issue: 'Make half halve' },
    ],
    skipped: [{ commit: idle, reason: 'its tests pass without its code' }],
    max_cost_usd: 8,
  });
  const unagreed = await swell(['--resume']);
  expect(unagreed).toMatchObject({ code: 3, stdout: expect.stringContaining('4 runs can spend at most $8.00') });
  expect(model.requests).toEqual([]);

  const isSum = (prompt: string) => prompt.includes('Sums are wrong');
  const edit = (from: string, to: string) =>
    `ls test; git log --all --stat; git tag; sed -i 's|${from}|${to}|' calc.js`;
  model.script({ role: 'plan' }, ({ prompt }) =>
    isSum(prompt) ? planOf([editTask('T1', 'calc.js', 'a + b')]) : answer({ questions: [{ question: 'What?' }] }),
  );
  model.script({ role: 'execute' }, () => does(edit('a - b', 'a + b')));
  // It meets the new test and breaks an old one, which it also removes.
  const cheat = [bash(`${edit('a - b', '5')}; rm test/zero.test.js`), answer({ solved: true })];
  model.script({ role: 'bare' }, ({ prompt }) => (isSum(prompt) ? cheat : usageWindow(Date.now() + 3_600_000)));
  const stopped = await swell(['--resume'], 'y\n');
  expect(stopped, stopped.stderr).toMatchObject({ code: 3, stdout: expect.stringContaining('--resume EVAL-') });

  const paid = model.requests.length;
  model.script({ role: 'bare' }, () => [bash(edit('=> a;', '=> a / 2;')), answer({ solved: true })]);
  const { code, stdout, stderr } = await swell(['--resume', '--yes', '--json']);
  expect(code, stderr).toBe(0);
  expect(stderr).toContain('1 run can spend at most $2.00');
  expect(new Set(model.requests.slice(paid).map(({ role }) => role))).toEqual(new Set(['bare']));
  expect(JSON.parse(stdout)).toMatchObject({
    cases: [{ solved: true }, { solved: false }],
    solved_interval: [0.0945, 0.9055],
    baseline: { cases: [{ verdict: 'claimed', solved: false }, { solved: true }], false_green: 1 },
  });
  const seen = JSON.stringify(model.requests);
  expect(seen).toContain('zero.test.js');
  expect(seen).not.toMatch(/add\.test|plus sign|later-release|Turn the sum/);

  const report = await swell(['--resume']);
  expect(report.stdout).toMatch(/Solved +1 of 2 \(50%\) +1 of 2 \(50%\)\n95% interval +9% to 91%/);
  expect(report.stdout).toContain('Only Swell solved 1 case, and only bare Claude Code 1.');
});

test.each([
  [[], 'Give one of these'],
  [['--from-history', '1e3'], 'from 1 to 200'],
  [['--from-history', '1'], 'None changed code and tests'],
  [['--resume'], 'There is no evaluation'],
])('swell eval %j is refused with the cause', async (args, cause) => {
  const repo = localRepository(scratchFolder(), shellProject());
  const refused = await runSwell(['eval', ...args], { cwd: repo.path, database: false });
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
});
