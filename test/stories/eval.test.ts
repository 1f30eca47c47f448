import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { does, shellProject } from '../support/director.ts';
import { localRepository } from '../support/local-repository.ts';
import { answer, planOf, startModel } from '../support/model/index.ts';
import { scratchFolder } from '../support/scratch.ts';
import { fileTask } from '../support/scripts.ts';
import { runSwell } from '../support/swell.ts';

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
