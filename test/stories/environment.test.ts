import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { localRepository } from '../support/local-repository.ts';
import { startModel } from '../support/model/index.ts';
import { scratchFolder } from '../support/scratch.ts';
import { noteScene } from '../support/scripts.ts';
import { sharedStage, shellProject } from '../support/stage.ts';
import { runSwell, swellEnvironment } from '../support/swell.ts';
import type { Env } from '../support/swell-process.ts';

const CONFIG = '.github/swell.yml';

async function setUp(files: Record<string, string>, variables: Env = {}) {
  const model = await startModel();
  const { env, remove } = await swellEnvironment({ model, env: variables });
  onTestFinished(() => model.close().then(remove));
  const repo = localRepository(join(scratchFolder(), "it's a repo"), files);
  const swell = (args: string[], input?: string) => runSwell(args, { env, cwd: repo.path, input });
  return { model, env, repo, swell };
}

describe('swell check', () => {
  test('tells passing from failing from not running, with no key and no model', async () => {
    const { model, repo, swell } = await setUp(shellProject(), { ANTHROPIC_API_KEY: undefined });
    repo.write({ 'src/sum.sh': 'sum() { echo 0; }\n' });
    const passing = await swell(['check']);
    expect(passing).toMatchObject({ code: 0, stdout: expect.stringContaining('test: passed (sh run-tests.sh') });
    expect(passing.stdout).toContain('Uncommitted changes');

    repo.commit({ [CONFIG]: 'checks:\n  test: sh run-tests.sh\n  lint: no-such-linter src\n' });
    const broken = await swell(['check', '--json']);
    expect(broken.code).toBe(1);
    expect(JSON.parse(broken.stdout)).toMatchObject({
      status: 'cannot-run',
      commit: repo.git('rev-parse', 'HEAD'),
      checks: [
        { name: 'test', outcome: 'fails' },
        { name: 'lint', outcome: 'cannot-run', cannotRun: { cause: 'not-found' } },
      ],
    });

    repo.commit({ [CONFIG]: 'review: false\n' });
    expect(await swell(['check'])).toMatchObject({ code: 0, stdout: expect.stringContaining('There are no checks') });
    expect(await swell(['check', '--repo', 'nowhere'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('does not exist'),
    });
    expect(model.requests).toEqual([]);
  });
});

describe.concurrent('the baseline', () => {
  const stage = sharedStage();

  test('stops swell:auto where a check cannot run, and resume goes on with a reservation', async () => {
    const repo = stage.repository({ checks: { test: 'sh run-tests.sh', lint: 'no-such-linter src' }, review: false });
    const issue = stage.open(repo, noteScene());
    await stage.story.statusComment(repo, issue, /Paused[\s\S]*no-such-linter src/);
    expect(issue.prompts()).toEqual([]);

    repo.comment(issue, '/swell resume');
    const { check, pull } = await stage.checked(repo, issue);
    expect([check.conclusion, pull.body]).toEqual(['neutral', expect.stringContaining('`lint` is unverified')]);
  });

  test('of a new base runs beside the planner, once the environment is proved', async () => {
    const repo = stage.repository({ checks: { test: 'test ! -e slow || sleep 3000' } });
    await stage.story.statusComment(repo, stage.open(repo, { ...noteScene(), label: 'swell' }), 'Plan ready');
    repo.commit('main', { slow: '' });
    const issue = stage.open(repo, { ...noteScene('other.txt'), label: 'swell' });
    expect((await stage.story.statusComment(repo, issue, 'Plan ready')).body).toContain('other.txt');
  });
});
