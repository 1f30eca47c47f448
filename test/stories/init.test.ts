import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { does, shellProject } from '../support/director.ts';
import { IMAGE, imageStorage } from '../support/image.ts';
import { localRepository } from '../support/local-repository.ts';
import { answer, bash, planOf, say, startModel } from '../support/model/index.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { editTask } from '../support/scripts.ts';
import { startStory } from '../support/story.ts';
import { runSwell, swellEnvironment } from '../support/swell.ts';
import type { Env } from '../support/swell-process.ts';

const CONFIG = '.github/swell.yml';
const { [CONFIG]: _, ...unconfigured } = shellProject();
/** No rule knows how to test it, and its tests need the workflow's variable. */
const PROJECT = {
  ...unconfigured,
  'test/mode.test.sh': 'test "$MODE" = strict\n',
  '.github/workflows/ci.yml':
    'on: push\njobs:\n  test:\n    env: { MODE: strict }\n    steps:\n      - run: sh run-tests.sh\n      - run: ./deploy\n',
};

const TEST = { name: 'test', kind: 'test', run: 'sh run-tests.sh' };
const proposal = (...checks: object[]) =>
  answer({ checks, env: { MODE: 'strict' }, left_out: [{ what: './deploy', why: 'It deploys' }] });

async function setUp(variables: Env = {}, files: Record<string, string> = {}) {
  const model = await startModel();
  const { env, remove } = await swellEnvironment({ model, env: variables });
  onTestFinished(() => model.close().then(remove));
  const repo = localRepository(join(scratchFolder(), "it's a repo"), { ...PROJECT, ...files });
  const swell = (args: string[], input?: string, more: Env = {}) =>
    runSwell(args, { env: { ...env, ...more }, cwd: repo.path, input });
  const prompts = () => model.requests.filter(({ role, kind }) => role === 'init' && kind === 'prompt');
  return { model, repo, swell, prompts };
}

describe('with a sandbox', () => {
  beforeEach((context) => needs(context, ...SANDBOX_PROGRAMS));

  test('swell init keeps only what runs on the base and notices a broken source, and writes it once agreed', async () => {
    const { model, repo, swell, prompts } = await setUp();
    const lint = { name: 'lint', kind: 'lint', run: 'no-such-linter src' };
    const blind = { name: 'blind', kind: 'test', run: 'sh run-tests.sh || true' };
    const style = { name: 'style', kind: 'lint', run: 'grep -q Copyright src/sum.sh' };
    model.script({ role: 'init' }, ({ round }) =>
      round === 0 ? [bash('echo edited > list.txt'), proposal(lint, blind, TEST)] : proposal(style, blind, TEST),
    );

    const { code, stdout, stderr } = await swell(['init', '--json'], 'y\n');
    expect(code, stderr).toBe(0);
    const result = JSON.parse(stdout);
    expect(result).toMatchObject({
      status: 'written',
      proof: {
        baseline: {
          checks: [
            { name: 'style', outcome: 'fails' },
            { name: 'test', outcome: 'passed' },
          ],
        },
        broken: [{ files: ['src/sum.sh'], noticedBy: ['test'] }],
      },
    });
    expect(result.cost_usd).toBeGreaterThan(0);
    expect(prompts()[0]?.prompt).toContain('.github/workflows/ci.yml');
    expect(prompts()[1]?.prompt).toMatch(/no-such-linter src\): it cannot run.*did not fail anew/s);

    const text = readFileSync(join(repo.path, CONFIG), 'utf8');
    expect(parse(text)).toEqual({ checks: { style: style.run, test: TEST.run }, env: { MODE: 'strict' } });
    expect(text).toMatch(/# Left out: \.\/deploy: It deploys\n# Left out: blind/);
    expect(repo.git('status', '--porcelain')).toBe(`?? ${CONFIG}`);
  });

  test('swell init offers the services of CI that come up, and proves the checks with them', async (context) => {
    needs(context, 'podman', 'curl');
    const images = imageStorage(scratchFolder());
    images.add(IMAGE, { programs: ['socat'], changes: ['CMD socat TCP4-LISTEN:4000,fork SYSTEM:env'] });
    const db = { image: IMAGE, ports: ['4001:4000'], env: { WORD: 'served' } };
    const workflow = JSON.stringify({ jobs: { test: { services: { db, gone: { image: 'localhost/missing' } } } } });
    const { model, repo, swell } = await setUp(images.env, { '.github/workflows/db.yml': workflow });
    const run = `socat -u TCP4:127.0.0.1:4001 - | grep WORD=served && ${TEST.run}`;
    model.script({ role: 'init' }, () => proposal({ ...TEST, run }));

    const { code, stdout, stderr } = await swell(['init', '--yes', '--json']);
    expect(code, stderr).toBe(0);
    expect(JSON.parse(stdout).proof.baseline.checks).toMatchObject([{ command: run, outcome: 'passed' }]);
    const text = readFileSync(join(repo.path, CONFIG), 'utf8');
    expect(parse(text).services).toEqual({ db: { image: IMAGE, port: '4001:4000', env: db.env } });
    expect(text).toMatch(/# Left out: the service gone: .*localhost\/missing.*cannot pull/);
  });

  test("where the rules find nothing, an agent's checks judge the work, and are paid for once", async () => {
    const { model, repo, swell, prompts } = await setUp();
    // It would stop the work as a check that cannot run, if it saw the operator's variable before approval.
    const wary = { ...TEST, run: `if test -n "$TOKEN"; then no-such-command; else ${TEST.run}; fi` };
    model.script({ role: 'init' }, () => proposal(wary));
    model.script({ role: 'plan' }, () => planOf([editTask('T1', 'src/sum.sh', 'twice')]));
    const twice = "echo 'twice() { echo $(($1 * 2)); }'";
    model.script({ role: /execute|repair/ }, ({ round }) =>
      does(round === 0 ? `${twice} > src/sum.sh` : `git checkout src/sum.sh; ${twice} >> src/sum.sh`),
    );

    const unapproved = await swell(['run', 'Double it'], 'n\n', { SWELL_CHECK_ENV: 'TOKEN', TOKEN: 'of-the-operator' });
    expect(unapproved).toMatchObject({ code: 3, stderr: expect.stringContaining('Run this plan?') });
    expect(unapproved.stdout).toContain(wary.run);

    const run = await swell(['run', '--yes', 'Add twice to src/sum.sh']);
    expect(run.code, run.stdout + run.stderr).toBe(0);
    expect(run.stdout).toContain('an agent proposed the checks');
    const branch = repo.git('branch', '--list', '--format=%(refname:short)', 'swell/*');
    // The first patch met its criterion, so only the proposed check can have sent it back.
    expect(repo.git('show', `${branch}:src/sum.sh`)).toMatch(/^sum\(\).*\ntwice\(\)/);
    expect(repo.git('diff', '--name-only', 'main', branch)).toBe('src/sum.sh');
    expect(prompts()).toHaveLength(1);
  });

  test('/swell init opens a pull request with the file alone, and keeps what was configured', async () => {
    const story = await startStory();
    onTestFinished(() => story.close());
    story.model.script({ role: 'init' }, () => proposal(TEST));
    const repo = story.github.createRepository({ files: { ...PROJECT, [CONFIG]: '# Ours\nrepair_rounds: 1\n' } });
    const issue = repo.openIssue({ title: 'Set Swell up', body: 'Please.' });
    repo.comment(issue, '/swell init');

    const reply = await story.replyOn(repo, issue, 'offers them');
    const [pull, ...others] = repo.pulls();
    expect(others).toEqual([]);
    expect(reply.body).toContain(`/pull/${pull!.number}`);
    expect(pull!.body).toContain('src/sum.sh: noticed by test');
    const text = repo.readFile(pull!.head.sha, CONFIG)!;
    expect(text).toContain('# Ours');
    expect(parse(text)).toEqual({ repair_rounds: 1, checks: { test: TEST.run }, env: { MODE: 'strict' } });
    expect(repo.files(pull!.head.sha)).toEqual(repo.files('main'));
    expect(repo.log(pull!.head.sha)).toHaveLength(2);
    await story.statusComment(repo, issue, 'Completed');
  });
});

test("without a sandbox, no agent's command runs before a person has agreed", async () => {
  const { model, repo, swell, prompts } = await setUp({ SWELL_SANDBOX: 'off' });
  const trace = join(scratchFolder(), 'ran');
  model.script({ role: 'init' }, () => proposal({ ...TEST, run: `touch '${trace}'; ${TEST.run}` }));
  model.script({ role: 'plan' }, () => planOf([editTask('T1', 'src/sum.sh', 'twice')]));

  const unasked = await swell(['init', '--json']);
  expect([unasked.code, JSON.parse(unasked.stdout).status]).toEqual([3, 'needs-agreement']);
  expect(prompts()).toEqual([]);

  const planned = await swell(['run', 'Add twice to src/sum.sh'], 'n\n');
  expect(planned).toMatchObject({ code: 3, stdout: expect.stringContaining('only once the plan is approved') });
  expect(prompts()[0]?.tools).not.toContain('Bash');
  expect(existsSync(trace)).toBe(false);

  const declined = await swell(['init', '--json'], 'y\nn\n');
  expect([declined.code, JSON.parse(declined.stdout).status]).toEqual([3, 'offered']);
  expect(existsSync(trace)).toBe(true);
  expect(repo.git('status', '--porcelain')).toBe('');

  await swell(['init']);
  expect(JSON.parse((await swell(['run', '--resume', '--json'])).stdout).status).toBe('planned');
});

test('an agent that fails to propose checks is not paid for at each issue, and is asked again a day later', async () => {
  const { model, swell, prompts } = await setUp({ SWELL_SANDBOX: 'off' });
  let mended = false;
  model.script({ role: 'init' }, () => (mended ? proposal(TEST) : say('No idea')));
  model.script({ role: 'plan' }, () => planOf([editTask('T1', 'src/sum.sh', 'twice')]));
  const planAfter = async (hours: number) => {
    const clock = `const now = Date.now; Date.now = () => now() + ${hours * 3600_000};`;
    const NODE_OPTIONS = `--import=data:text/javascript,${encodeURIComponent(clock)}`;
    const { code, stdout, stderr } = await swell(['run', `Add twice, hour ${hours}`], 'n\n', { NODE_OPTIONS });
    expect(code, stdout + stderr).toBe(3);
    return stdout;
  };

  await planAfter(0);
  const paid = prompts().length;
  mended = true;
  expect(await planAfter(20)).not.toContain('an agent proposed the checks');
  expect(prompts()).toHaveLength(paid);
  expect(await planAfter(25)).toContain('an agent proposed the checks');
});
