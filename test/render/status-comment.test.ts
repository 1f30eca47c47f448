import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { Issue } from '../../schemas/issue.ts';
import { Plan } from '../../schemas/plan.ts';
import type { ActionKind } from '../../src/domain/actions-required.ts';
import { checkRunOf } from '../../src/render/check-run.ts';
import { statusMarker } from '../../src/render/markers.ts';
import { pullRequestText } from '../../src/render/pull-request-text.ts';
import { actionRequiredComment, statusReply } from '../../src/render/replies.ts';
import { LABELS, stateLabel } from '../../src/render/state-labels.ts';
import { statusComment } from '../../src/render/status-comment.ts';
import { effectsOf, hostileText, nodesOf } from './rendered.ts';
import {
  asking,
  check,
  criterion,
  DONE,
  evidence,
  failing,
  PLAN,
  PULL,
  proposal,
  publication,
  view,
  work,
} from './samples.ts';

const questions = [{ question: 'Which status?', options: ['401', '403'], recommended: '401' }];
const published = { pull: PULL, execution: work(undefined, { publication: publication() }) };
const suspended = (kind: 'paused' | 'failed' | 'cancelled', reason: string): Partial<Issue> => {
  return {
    state: kind,
    phase: 'executing',
    execution: work([DONE]),
    suspension: { kind, cause: kind === 'failed' ? 'error' : 'person', reason },
  };
};

const ACTIONS: ActionKind[] = ['questions', 'blocked', 'checkpoint', 'conflict', 'paused', 'failed', 'revision-limit'];

const STATES: [name: string, Partial<Issue>, says: string, label: string | null, ActionKind | null][] = [
  ['registered', {}, '`/swell plan` makes a plan', null, null],
  ['planning', { phase: 'planning' }, 'Swell: Planning', 'working', null],
  [
    'questions',
    { phase: 'planning', state: 'needs-input', questions },
    '401 _(recommended)_',
    'needs-input',
    'questions',
  ],
  ['planned', { phase: 'planned', proposal: proposal() }, '`/swell approve` starts this plan', 'needs-input', null],
  [
    'waiting in the queue',
    { phase: 'queued', execution: work([]), placement: { kind: 'wait', reason: 'Waits for #3.' } },
    'Waits for #3.',
    'working',
    null,
  ],
  [
    'in conflict',
    {
      phase: 'queued',
      state: 'needs-input',
      execution: work([]),
      placement: { kind: 'ask', reason: 'Clashes with #3.' },
    },
    'Clashes with #3.',
    'needs-input',
    'conflict',
  ],
  ['executing', { phase: 'executing', execution: work([DONE]) }, '1 of 3 tasks done', 'working', null],
  [
    'blocked',
    { phase: 'executing', state: 'needs-input', execution: work([asking('Which clock?')]) },
    'Which clock?',
    'needs-input',
    'blocked',
  ],
  [
    'at a checkpoint',
    {
      phase: 'executing',
      state: 'needs-input',
      execution: work([DONE, { state: { status: 'pending', awaits: { kind: 'approval' } } }]),
    },
    '`T2` (Allow for clock skew) is a checkpoint',
    'needs-input',
    'checkpoint',
  ],
  ['verifying', { phase: 'verifying', execution: work() }, 'fresh checkout', 'working', null],
  ['in review', { phase: 'in-review', ...published }, 'Verified: 1 check passed', 'in-review', null],
  [
    'out of revisions',
    { phase: 'in-review', pull: PULL, execution: work(undefined, { revisions: 6 }) },
    'after 5 automatic revisions',
    'in-review',
    'revision-limit',
  ],
  ['completed', { phase: 'completed', ...published }, '#40 was merged', null, null],
  ['paused', suspended('paused', 'Raise `budget.issue_usd`.'), 'Raise `budget.issue_usd`.', 'needs-input', 'paused'],
  ['failed', suspended('failed', 'Task T2 failed.'), '`/swell retry`', 'failed', 'failed'],
  ['cancelled', suspended('cancelled', 'The label was removed.'), 'The label was removed.', null, null],
];

describe.each(STATES)('an issue that is %s', (_name, fields, says, label, action) => {
  const seen = view(fields);

  test('says so in its status comment', () => {
    expect(statusComment(seen).startsWith(statusMarker)).toBe(true);
    expect(statusComment(seen)).toContain(says);
    expect(statusComment(seen)).not.toMatch(/undefined|null|NaN|false/);
  });

  test('has its label', () => {
    expect(stateLabel(seen.issue)).toBe(label && `swell:${label}`);
    expect([null, ...LABELS.map(({ name }) => name)]).toContain(stateLabel(seen.issue));
  });

  test('calls a person only for what applies', () => {
    expect(ACTIONS.filter((kind) => actionRequiredComment(seen, kind) !== null)).toEqual(action ? [action] : []);
  });
});

describe('a plan', () => {
  const other = Plan.parse({
    summary: 'Use a library',
    tasks: [{ id: 'T1', title: 'Swap', criteria: [{ text: 'Gone', command: "! grep -r 'a\\|b' src" }] }],
  });

  test('shows every command of every solution, as it will run', () => {
    const comment = statusComment(view({ phase: 'planned', proposal: proposal([PLAN, other]) }));
    const script = nodesOf(comment, 'code').find(({ lang }) => lang === 'sh')!;
    const commands = script.value.split('\n').filter((line) => !line.startsWith('#'));
    expect(commands).toEqual(['npm ci', 'npm test', 'npm test -- token', "! grep -r 'a\\|b' src"]);
    expect(comment).toContain('Detected for npm');
    expect(comment).toContain('| **Summary** | Reject expired tokens | Use a library |');
  });

  test('puts tasks that share a file in different waves', () => {
    const plan = { ...PLAN, tasks: PLAN.tasks.map((task) => ({ ...task, depends_on: [] })) };
    expect(statusComment(view({ phase: 'planned', proposal: proposal([plan]) }))).toContain('3 tasks in 2 waves');
  });

  test('says what changed, in the plan and in the issue', () => {
    const second = proposal([PLAN], { version: 2, changes: ['Added T3'], notes: ['A screenshot was skipped.'] });
    expect(statusComment(view({ phase: 'planned', proposal: second, textChanged: true }))).toMatch(
      /text changed[\s\S]*Changed in version 2\*\*\n\n- Added T3[\s\S]*- A screenshot was skipped/,
    );
  });

  test('of 200 long tasks fits, with all its commands', () => {
    const tasks = Array.from({ length: 200 }, (_, n) => {
      return {
        id: `T${n}`,
        title: 'Step',
        description: 'word '.repeat(300),
        criteria: [{ text: 'x', command: `c${n}` }],
      };
    });
    const comment = statusComment(view({ phase: 'planned', proposal: proposal([Plan.parse({ tasks })]) }));
    expect(Buffer.byteLength(comment)).toBeLessThan(65_536);
    expect(comment).toContain('\nc199\n```');
  });

  test('with more commands than a comment holds warns before the approval', () => {
    const plan = Plan.parse({
      tasks: [{ id: 'T1', title: 'x', criteria: [{ text: 'x', command: 'a '.repeat(40_000) }] }],
    });
    expect(statusComment(view({ phase: 'planned', proposal: proposal([plan]) }))).toContain('too long to show in full');
  });
});

test('work under way shows live states, and time only for what has ended', () => {
  const running = work([DONE, { state: { status: 'running' }, startedAt: 73_000, attempts: 2 }]);
  const comment = statusComment(view({ phase: 'executing', execution: running }));
  expect(comment).toContain('t1["🔵 T2 · Allow for clock skew"]:::running');
  expect(comment).toContain('t0 --> t1');
  expect(comment).toContain('| 1 | T1 · Check expiry | ✅ completed | 1m 12s | $0.30 |');
  expect(comment).toContain('| 2 | T2 · Allow for clock skew | 🔵 running, attempt 2 |  |  |');
});

test('the verdict on pushed commits is not shown for newer ones', () => {
  const newer = work(undefined, {
    publication: publication(),
    branchState: {
      status: 'unverified',
      afresh: false,
      target: 'main',
      base: 'b',
      start: 'b',
      changes: [],
      remoteHead: 'b',
    },
  });
  expect(statusComment(view({ phase: 'in-review', pull: PULL, execution: newer }))).not.toContain('Verified');
});

test("a person's pull request shows its verdict and no plan", () => {
  const adopted = view({
    adopted: true,
    phase: 'in-review',
    pull: PULL,
    execution: { ...published.execution, tasks: [] },
  });
  expect(statusComment(adopted)).toContain('Verified');
  expect(statusComment(adopted)).not.toMatch(/plan|approved/i);
});

function reportsWith(text: string) {
  const task = {
    id: text,
    title: text,
    description: text,
    files: [{ path: text, change: text }],
    implementation: [text],
  };
  const criteria = [{ text, command: text }];
  const plan = Plan.parse({ summary: text, approach: text, tasks: [{ ...task, criteria }, PLAN.tasks[2]] });
  const proof = evidence({
    checks: [check({ name: text, command: text, log: text })],
    criteria: [criterion({ task: text, text, evidence: text, judge: 'model' })],
    failures: [{ item: text, expected: text, actual: text, log: text }],
    flags: [{ kind: 'skip-marker', path: text, detail: text }],
    refusedHosts: [text],
  });
  const pushed = publication({ evidence: proof, missing: [text] });
  const failed = work([{ ...failing(text), evidence: proof }, asking(text)], {}, plan);
  const views = [
    view({ phase: 'planning', questions: [{ question: text, options: [text], recommended: text }] }),
    view({ phase: 'planned', proposal: proposal([plan], { notes: [text], changes: [text] }) }),
    view({ phase: 'planned', proposal: proposal([plan, plan]) }),
    view({ ...suspended('failed', text), execution: failed }),
  ];
  const run = checkRunOf(views[3]!, pushed);
  return [...views.map(statusComment), statusReply(views[3]!), pullRequestText(views[3]!, pushed).body, run.text];
}

test('no text in any field has an effect on GitHub, or changes the tables', () => {
  const shapeOf = (markdown: string) => [effectsOf(markdown), nodesOf(markdown, 'tableCell').length];
  const harmless = reportsWith('word').map(shapeOf);
  fc.assert(
    fc.property(hostileText, (text) => {
      expect(reportsWith(`${text}x`).map(shapeOf)).toEqual(harmless);
    }),
    { seed: 5, numRuns: 15 },
  );
});
