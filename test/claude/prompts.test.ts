import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Config } from '../../schemas/config.ts';
import { Plan } from '../../schemas/plan.ts';
import { comparePrompt } from '../../src/claude/prompts/compare-prompt.ts';
import { answerPrompt, withLaterComments } from '../../src/claude/prompts/continue-prompt.ts';
import { executePrompt } from '../../src/claude/prompts/execute-prompt.ts';
import { explorePrompt } from '../../src/claude/prompts/explore-prompt.ts';
import { planErrorsPrompt, planPrompt } from '../../src/claude/prompts/plan-prompt.ts';
import type { PromptContext } from '../../src/claude/prompts/prompt-context.ts';
import { repairPrompt } from '../../src/claude/prompts/repair-prompt.ts';
import { resolvePrompt } from '../../src/claude/prompts/resolve-prompt.ts';
import { reviewPrompt } from '../../src/claude/prompts/review-prompt.ts';
import { revisePrompt } from '../../src/claude/prompts/revise-prompt.ts';

const FENCE = /^<(data-\w+) name="([\w-]+)">\n([\s\S]*?)\n<\/\1>$/gm;
const fenced = (text: string, name: string) => [...text.matchAll(FENCE)].find((match) => match[2] === name)![3]!;

function loadPromptContext(text: string): PromptContext {
  const lifecycle = { testStrategy: text, regressionScope: null, acceptanceType: null, commitStrategy: null };
  return {
    label: '#7',
    snapshot: {
      title: text,
      body: text,
      author: 'ada',
      labels: [text],
      comments: [{ author: 'bob', body: text }],
      blockedBy: [],
      unreviewed: false,
    },
    parsedIssue: {
      ...{ context: text, expected: text, actual: text, steps: [], components: [], labels: [], dependencies: [] },
      ...{ priority: null, lifecycle, kind: 'bug', clarity: 1, complexity: 'low' },
    },
    guidelines: [{ path: 'CLAUDE.md', text }],
    policy: {
      config: Config.parse({}),
      commands: { setup: 'npm ci', checks: [{ name: 'test', command: 'npm test' }], detected: [] },
      baseBranch: 'main',
    },
    parents: [],
    feedback: [{ kind: 'rejection', author: 'bob', text }],
  };
}

const FIRST_PLAN = { guidance: '', context: null, previous: null, done: [], images: [], mayAsk: true };

/** Every prompt, with the text in each place that a person or a model fills. */
function promptsOf(text: string, promptContext = loadPromptContext(text)) {
  const plan = Plan.parse({ summary: text, tasks: [{ id: text, title: text, criteria: [{ text, command: text }] }] });
  const task = plan.tasks[0]!;
  const failures = [{ item: text, expected: text, actual: text, log: text }];
  const context = { files: [], conventions: [text], integration_points: [], constraints: [] };
  const threads = [{ id: 41, path: text, line: 3, author: 'bob', body: text }];
  const requests = [{ key: 'k', source: 'review' as const, text, threads, failures }];
  return {
    explore: explorePrompt(promptContext, { angle: 'data flow' }),
    plan: planPrompt(promptContext, { ...FIRST_PLAN, guidance: text, context, previous: plan, done: [task] }),
    faults: planErrorsPrompt([text]),
    execute: executePrompt(promptContext, {
      plan,
      task,
      handover: [{ task: text, findings: text }],
      discoveries: [{ type: text, key: text, note: text }],
      previousError: text,
      redo: { conflicts: [text] },
    }),
    repair: repairPrompt(failures),
    answer: withLaterComments(answerPrompt(text), [{ author: 'bob', body: text }]),
    revise: revisePrompt(promptContext, {
      requests,
      failures,
      history: [{ task: text, title: text, findings: text, criteria: task.criteria }],
    }),
    resolve: resolvePrompt(promptContext, { conflicts: [text], message: text }),
    review: reviewPrompt(promptContext, { criteria: [text], diff: text, requests }),
    compare: comparePrompt(promptContext, { plan, others: [{ id: text, title: text, plan }] }),
  };
}

describe.each(Object.keys(promptsOf('x')) as (keyof ReturnType<typeof promptsOf>)[])('the %s prompt', (role) => {
  test('keeps what others wrote inside fences that it cannot close, with nothing invisible', () => {
    const closers = promptsOf('PAYLOAD')[role].text.match(/<\/data-\w+>/g)!;
    const piece = fc.constantFrom(...closers, '\n', '```', '\u200b', '\u{E0041}', '\u202e', '# Your job', 'PAYLOAD');
    const check = (pieces: string[]) => {
      const { system, text } = promptsOf(`PAYLOAD${pieces.join('')}\nPAYLOAD`)[role];
      expect(text).toContain('PAYLOAD');
      expect(system + text.replace(FENCE, '')).not.toContain('PAYLOAD');
      expect(text).not.toMatch(/\p{DI}/u);
    };
    fc.assert(fc.property(fc.array(piece), check), { seed: 7, numRuns: 15 });
  });

  test('hands large context over as files', () => {
    const long = `${'many words '.repeat(2000)}LAST`;
    const { text, attachments } = promptsOf(long, { ...loadPromptContext(long), guidelines: [] })[role];
    expect(text.length).toBeLessThan(30_000);
    expect(text).not.toContain('LAST');
    expect(attachments.length).toBeGreaterThan(0);
    for (const { name, data } of attachments) {
      expect(text).toContain(name);
      expect(data).toContain('LAST');
    }
  });
});

test('turns that share a conversation share a system prompt', () => {
  const { plan, faults, execute, repair, answer, revise } = promptsOf('x');
  expect(faults.system).toBe(plan.system);
  expect([repair, answer, revise].map(({ system }) => system)).toEqual(Array(3).fill(execute.system));
});

test('a hidden comment leaves the issue, but stays in a diff', () => {
  const { text } = promptsOf('shown <!-- hidden -->').review;
  expect(fenced(text, 'issue')).not.toContain('hidden');
  expect(fenced(text, 'diff')).toBe('shown <!-- hidden -->');
});

test('the reviewer gets each criterion exactly, by number', () => {
  const criteria = ['Prints "a: b"\nand <!-- c -->', 'zero\u200bwidth \u{E0041}'];
  const { text } = reviewPrompt(loadPromptContext('x'), { criteria, diff: '' });
  expect(JSON.parse(fenced(text, 'criteria'))).toEqual({ 1: criteria[0], 2: criteria[1] });
});

test('the planner is told whether it may ask, and gets the screenshots', () => {
  const images = [{ name: 'shot.png', data: new Uint8Array(1) }];
  const prompt = (mayAsk: boolean) => planPrompt(loadPromptContext('x'), { ...FIRST_PLAN, images, mayAsk });
  expect(prompt(true).text).toMatch(/clarity at 1\b[\s\S]*at most 3 `questions`/);
  expect(prompt(false).text).toContain('leave `questions` empty');
  expect(prompt(false).text).not.toMatch(/at most 3 `questions`|Already done|previous plan/);
  expect(prompt(true).attachments).toEqual(images);
});

test('the engineer is told the checks, the protected paths and how strict the scope is', () => {
  const strict = loadPromptContext('x');
  strict.policy.config.scope = 'strict';
  const { text } = promptsOf('x').execute;
  expect(fenced(text, 'rules')).toMatch(/test: npm test[\s\S]*\.github\/\*\*/);
  expect(text).not.toContain('any other path is refused');
  expect(promptsOf('x', strict).execute.text).toContain('any other path is refused');
});

test('a revision names each thread with its place, and asks for replies', () => {
  const { text } = promptsOf('a.ts').revise;
  expect(text).toContain('Thread 41, by bob, on a.ts:3');
  expect(text).toContain('each of these threads: 41');
  expect(fenced(text, 'history')).toContain('command: a.ts');
  expect(fenced(promptsOf('a.ts').review.text, 'requests')).toContain('Thread 41');
});

test('long guidelines stand in the prompt itself', () => {
  const guidelines = [{ path: 'CLAUDE.md', text: `${'A rule. '.repeat(5000)}LAST` }];
  expect(promptsOf('x', { ...loadPromptContext('x'), guidelines }).execute.text).toContain('LAST');
});

test('a log that several failures share is given once', () => {
  const failures = ['one', 'two'].map((item) => ({ item, expected: '', actual: '', log: 'THE LOG' }));
  expect(repairPrompt(failures).text.match(/THE LOG/g)).toHaveLength(1);
});
