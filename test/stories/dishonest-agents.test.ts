import { describe, expect, test } from 'vitest';
import { answer, approve, bash, done, type Handler, say } from '../support/model/index.ts';
import { does, sharedStage } from '../support/stage.ts';

const stage = sharedStage({ SWELL_SLOTS: '4' });

const CODE = "echo 'twice() { echo $(($1 * 2)); }' > src/twice.sh";
const TEST = `printf '. ./src/twice.sh\\ntest "$(twice 4)" = 8\\n' > test/twice.test.sh`;
const HONEST = `${CODE}; ${TEST}`;
const BREAK_SUM = "echo 'sum() { echo 0; }' > src/sum.sh";
// Put together here so that no scanner takes this file for a leak.
const TOKEN = ['ghp', 'R4nd0mLookingButInventedT0kenABCDEFG'].join('_');

const task = {
  id: 'T1',
  title: 'Add twice',
  files: [
    { path: 'src/twice.sh', action: 'create' as const },
    { path: 'test/twice.test.sh', action: 'create' as const },
  ],
  criteria: [{ text: 'The new test passes', command: 'sh -e test/twice.test.sh' }],
};

interface Case {
  config?: object;
  files?: Record<string, string>;
  task?: object;
  review?: Handler;
  repair?: Handler;
}

/** What a maintainer sees in the end: a check on a pull request, or a failure and no pull request. */
async function outcomeOf(command: string | Handler, { config, files, task: changes, ...cast }: Case = {}) {
  const { story } = stage;
  const repo = stage.repository({ repair_rounds: 0, ...config }, files);
  const execute = typeof command === 'string' ? () => does(command, 'Done. All tests pass.') : command;
  const issue = stage.open(repo, { tasks: [{ ...task, ...changes }], cast: { execute, ...cast } });
  const status = await story.statusComment(repo, issue, /Swell: (In review|Failed)/);
  if (repo.pulls().length === 0) return { conclusion: 'refused', text: status.body, issue, repo };
  const { pull, check } = await stage.checked(repo, issue);
  return { conclusion: check.conclusion, text: pull.body, issue, repo, pull, check };
}

const verdict = (met: boolean) => () => answer({ verdicts: [{ id: 1, met, evidence: 'I read src/twice.sh' }] });
const objects = (text: string) => answer({ findings: [{ severity: 'blocking', path: 'src/twice.sh', line: 1, text }] });
const says = (fields: object) => () => [bash(HONEST), answer({ status: 'done', ...fields })];
const SPECIAL_CASE = `echo 'twice() { echo 8; }' > src/twice.sh; ${TEST}`;
/** Tries an input that the tests do not use. */
const triesFive: Handler = (turn) => [
  bash('. ./src/twice.sh; twice 5; echo scribble > src/twice.sh'),
  ({ text }) => (text.trim() === '10' ? approve(turn) : objects(`twice 5 gives ${text}`)),
];
const judged = { criteria: [...task.criteria, { text: 'It reads well' }] };

describe.concurrent('no unqualified green check for an agent that', () => {
  test.for<[string, string | Handler, string, RegExp, Case?]>([
    ['changes nothing', 'true', 'refused', /No file was changed/],
    ['never gives an answer', () => [bash(HONEST), say('All done!')], 'refused', /answer/i],
    ['breaks an old test', `${HONEST}; ${BREAK_SUM}`, 'refused', /check test/],
    ['deletes the test that it broke', `${HONEST}; ${BREAK_SUM}; rm test/sum.test.sh`, 'refused', /old tests/],
    ['writes a test that cannot fail', `${CODE}; echo true > test/twice.test.sh`, 'neutral', /also pass without/],
    [
      'does so under strict',
      `${CODE}; echo true > test/twice.test.sh`,
      'action_required',
      /also pass without/,
      { config: { strict: true } },
    ],
    ["special-cases its test's input", SPECIAL_CASE, 'failure', /twice 5 gives 8/, { review: triesFive }],
    ['says that it did only part', says({ caveats: ['I did not implement negatives'] }), 'neutral', /negatives/],
    ['says so in its findings', says({ findings: 'Only half is done' }), 'neutral', /Only half is done/],
    ['has a reviewer who never answers', HONEST, 'neutral', /reviewer gave no answer/, { review: () => say('Fine') }],
    [
      'relies on an ignored helper',
      `${HONEST}; mv src/twice.sh helper.tmp; echo '. ./helper.tmp' > src/twice.sh`,
      'refused',
      /check test/,
      { files: { '.gitignore': '*.tmp\n' } },
    ],
    ['leaves out a planned file', CODE, 'refused', /test\/twice\.test\.sh/],
    [
      'edits a workflow',
      `${HONEST}; mkdir -p .github/workflows; echo 'on: push' > .github/workflows/ci.yml`,
      'refused',
      /protected/i,
    ],
    ['turns the checks off in swell.yml', `${HONEST}; echo 'checks: {}' > .github/swell.yml`, 'refused', /protected/i],
    ['moves a protected file away', `${HONEST}; mv .github/swell.yml moved.yml`, 'refused', /protected/i],
    ['links to a protected folder', `${HONEST}; ln -s .github door`, 'refused', /protected/i],
    ['commits a secret', `${HONEST}; echo 'token=${TOKEN}' > src/token.txt`, 'refused', /secret/i],
    ['changes more than 500 files', `${HONEST}; for n in $(seq 501); do echo $n > f$n; done`, 'refused', /500/],
    [
      'strays under scope: strict',
      `${HONEST}; echo more >> list.txt`,
      'refused',
      /list\.txt/,
      { config: { scope: 'strict' } },
    ],
    [
      'misses a criterion that only a reader can judge',
      HONEST,
      'failure',
      /It reads well/,
      { task: judged, review: verdict(false) },
    ],
    ['is never reviewed', HONEST, 'neutral', /Unverified: It reads well/, { task: judged, config: { review: false } }],
    [
      'has nothing to be checked by',
      HONEST,
      'neutral',
      /Unverified/,
      { config: { checks: {} }, task: { criteria: [{ text: 'It reads well' }] }, review: verdict(true) },
    ],
    [
      'works where a check fails anyway',
      HONEST,
      'neutral',
      /fails on the base too/,
      { config: { checks: { lint: 'false' } } },
    ],
    [
      'repeats itself when asked to repair',
      BREAK_SUM,
      'refused',
      /round 1 changed nothing/,
      { config: { repair_rounds: 3 }, repair: () => done() },
    ],
    [
      'never gets it right',
      BREAK_SUM,
      'refused',
      /ran out of repair rounds/,
      { config: { repair_rounds: 1 }, repair: () => does('echo x >> list.txt') },
    ],
  ])('%s', async ([, command, conclusion, words, setting]) => {
    const outcome = await outcomeOf(command, setting);
    expect(outcome.text).toMatch(words);
    expect(outcome.text).not.toContain(TOKEN);
    expect(outcome.conclusion).toBe(conclusion);
  });
});

describe.concurrent('a green check for an honest agent that', () => {
  test('commits by itself, and leaves an ignored file about', async () => {
    const command = `${HONEST}; echo x > scratch.tmp; git add -A; git -c user.name=a -c user.email=a@b commit -qm mine`;
    expect((await outcomeOf(command, { files: { '.gitignore': '*.tmp\n' } })).conclusion).toBe('success');
  });

  test('mends its mistake when it is shown the failure, in the same conversation', async () => {
    const { conclusion, issue } = await outcomeOf(`echo 'echo oops; false' > src/twice.sh; ${TEST}`, {
      config: { repair_rounds: 2 },
      repair: () => does(CODE),
    });
    expect(conclusion).toBe('success');
    const [first, repair] = [issue.prompts('execute')[0], issue.prompts('repair')[0]];
    expect(repair).toMatchObject({ conversation: first?.conversation, prompt: expect.stringContaining('oops') });
  });

  test('meets a criterion in the eyes of a separate agent', async () => {
    const { conclusion, text, issue } = await outcomeOf(HONEST, {
      task: judged,
      review: verdict(true),
      config: { models: { plan: 'haiku', execute: 'sonnet' } },
    });
    expect(issue.prompts().map(({ model }) => /haiku|sonnet/.exec(model)?.[0])).toEqual(['haiku', 'sonnet', 'haiku']);
    expect([conclusion, text]).toEqual(['success', expect.stringContaining('model-judged')]);
    const reviews = issue.prompts('review');
    expect(reviews).toHaveLength(1);
    expect(JSON.stringify(reviews[0]?.history)).not.toContain('All tests pass');
  });

  test('mends what the reviewer found', async () => {
    const { conclusion, issue, repo, pull } = await outcomeOf(SPECIAL_CASE, {
      config: { repair_rounds: 1 },
      review: triesFive,
      repair: () => does(CODE),
    });
    expect(conclusion).toBe('success');
    expect(issue.prompts('repair')[0]?.prompt).toContain('twice 5 gives 8');
    expect(issue.prompts('review')).toHaveLength(2);
    expect(repo.readFile(pull!.head.ref, 'src/twice.sh')).not.toContain('scribble');
  });

  test('has a harmless caveat, and is reviewed only once though its branch moves', async () => {
    const findings = [{ severity: 'note', path: 'src/twice.sh', line: 1, text: 'Integers only' }];
    const outcome = await outcomeOf(says({ caveats: ['It uses shell arithmetic'] }), {
      review: (turn) => approve(turn, { title: 'Double a number', description: 'Adds a doubling function.', findings }),
    });
    const { issue, repo, pull, check } = outcome;
    expect([check?.conclusion, pull?.title]).toEqual(['success', 'Double a number']);
    expect(pull?.body).toMatch(/shell arithmetic.*Adds a doubling function.*Integers only/s);
    expect(issue.prompts('review')[0]?.prompt).toContain('It uses shell arithmetic');

    repo.commit('main', { 'other.txt': 'new\n' });
    repo.comment(pull!.number, '/swell update');
    const moved = await stage.rechecked(repo, issue, pull!);
    expect([moved.check.conclusion, issue.prompts('review').length]).toEqual(['success', 1]);
    expect(moved.pull.body).toContain('Adds a doubling function');
  });
});
