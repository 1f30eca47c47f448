import { describe, expect, test } from 'vitest';
import { ReviewAnswer } from '../../schemas/answers.ts';
import { Evidence, type Flag } from '../../schemas/evidence.ts';
import { checkRunOf } from '../../src/render/check-run.ts';
import { pullRequestText } from '../../src/render/pull-request-text.ts';
import { evidenceJson, verdictOf } from '../../src/render/verdict-text.ts';
import { withReview } from '../../src/verify/review-evidence.ts';
import { check, criterion, DONE, evidence, publication, view, work } from './samples.ts';

const flagged = (kind: Flag['kind']) => ({ flags: [{ kind, path: 'a.ts', detail: '' }] });
const failures = [{ item: 'check test', expected: 'exit 0', actual: 'exit 1', log: 'expected 401' }];
const onlyOldFailures = check({
  outcome: 'preexisting',
  accountedFor: true,
  tests: { passed: 3, failed: 1, skipped: 0 },
});
const done = view({ phase: 'in-review', execution: work() });

test.each<[string, Partial<Evidence>, string, string, number]>([
  ['all passed', {}, 'passed', 'success', 0],
  ['a criterion command alone', { checks: [] }, 'passed', 'success', 0],
  ['a flaky check', { checks: [check({ flaky: true })] }, 'passed', 'success', 1],
  ['an edit outside the plan', flagged('outside-plan'), 'passed', 'success', 1],
  ['a deleted test', flagged('deleted-test'), 'qualified', 'neutral', 1],
  ['a skip marker', flagged('skip-marker'), 'qualified', 'neutral', 1],
  ['an edited check', flagged('check-definition'), 'qualified', 'neutral', 1],
  ['tests that prove nothing', { redGreen: { outcome: 'not-proved', tests: [] } }, 'qualified', 'neutral', 1],
  ['a preexisting failure', { checks: [check({ outcome: 'preexisting' })] }, 'qualified', 'neutral', 1],
  ['an unverified check', { checks: [check({ outcome: 'unverified' })] }, 'qualified', 'neutral', 1],
  ['an unverified criterion', { criteria: [criterion({ outcome: 'unverified' })] }, 'qualified', 'neutral', 1],
  ["a model's word alone", { checks: [], criteria: [criterion({ judge: 'model' })] }, 'unverified', 'neutral', 0],
  ['nothing', { checks: [], criteria: [] }, 'unverified', 'neutral', 0],
  ['a failed check', { checks: [check({ outcome: 'failed' })] }, 'failed', 'failure', 1],
  ['a failed criterion', { criteria: [criterion({ outcome: 'failed' })] }, 'failed', 'failure', 1],
  ['a second try', flagged('second-try'), 'qualified', 'neutral', 1],
  ['a suppression', flagged('suppression'), 'qualified', 'neutral', 1],
  ['only tests that already failed', { checks: [onlyOldFailures], criteria: [] }, 'passed', 'success', 0],
  [
    'a proof that could not be tried',
    { redGreen: { outcome: 'inconclusive', tests: [], required: true } },
    'qualified',
    'neutral',
    1,
  ],
  ['a refactoring with no checks', { checks: [], exemption: 'a refactoring' }, 'unverified', 'neutral', 0],
  ['a failure', { failures }, 'failed', 'failure', 1],
])('the verdict on %s', (_name, fields, verdict, conclusion, concerns) => {
  expect(verdictOf(evidence(fields), [])).toMatchObject({ verdict, concerns: { length: concerns } });
  expect(checkRunOf(done, publication({ evidence: evidence(fields) })).conclusion).toBe(conclusion);
});

test.each<[object, string]>([
  [{ checks: [check({ flaky: true })], redGreen: { outcome: 'inconclusive', tests: ['a.test.js'] } }, 'passed'],
  [{ redGreen: { outcome: 'not-proved', tests: ['a.test.js'] } }, 'qualified'],
  [{ checks: [check({ outcome: 'preexisting' })] }, 'qualified'],
  [flagged('skip-marker'), 'qualified'],
  [{ gaps: failures }, 'failed'],
])('evidence that the first release stored keeps its verdict: %#', (fields, verdict) => {
  const stored = { tree: 'b', checks: [check()], criteria: [criterion()], gaps: [], flags: [], redGreen: null };
  const read = Evidence.parse({ ...stored, refusedHosts: [], ...fields });
  expect(verdictOf(Evidence.parse(read), []).verdict).toBe(verdict);
});

test('checks that give no result are never said to have passed', () => {
  const checks = [check({ outcome: 'unverified', reason: 'It cannot run: no result within 15 minutes.' })];
  const { headline, reasons } = verdictOf(evidence({ checks }), []);
  expect([headline, ...reasons].join('\n')).toMatch(/^(?!.*passed).*within 15 minutes/is);
});

test.each([
  ['I only did half of it', 'qualified'],
  ['The CLI flag is not implemented yet', 'qualified'],
  ['I couldn’t get to the Windows path', 'qualified'],
  ['I left the migration out', 'qualified'],
  ['For now I did only half', 'qualified'],
  ['test_db fails on the base too, but I did not implement the flag', 'qualified'],
  ['The parser did not handle CRLF. Now it does', 'passed'],
  ['It replaces every match, not only the first', 'passed'],
  ['test_db still fails, as on the base', 'passed'],
  ['Previously only the first row was read', 'passed'],
  ['Partial refunds now round down', 'passed'],
  ['I did not need to fix the parser', 'passed'],
  ['I used a Map where the plan has an object', 'passed'],
])('the caveat "%s" is reported, and the verdict is %s', (text, verdict) => {
  const said = evidence({ caveats: [{ task: 'T1', text }] });
  expect([verdictOf(said, []).verdict, evidenceJson(said, []).notes]).toEqual([verdict, [text]]);
  expect(pullRequestText(done, publication({ evidence: said })).body).toContain(text);
});

describe('a review', () => {
  const open = { command: null, judge: 'nobody', outcome: 'unverified' } as const;
  const asked = evidence({ criteria: [criterion(), criterion({ ...open, text: 'Calls `log`' })] });
  const reviewed = (answer: object, of = asked) => withReview(of, ReviewAnswer.parse(answer));

  test.each<[object, string]>([
    [{ id: 1, met: true }, 'passed'],
    [{ criterion: 'Calls log.', met: true }, 'passed'],
    [{ id: 1, met: false }, 'failed'],
    [{ id: 7, met: false }, 'failed'],
    [{ id: 7, met: true }, 'qualified'],
  ])('with the verdict %j gives %s', (given, verdict) => {
    expect(verdictOf(reviewed({ verdicts: [given] }), []).verdict).toBe(verdict);
  });

  test('gives no green that the tests did not', () => {
    const unproved = { ...asked, redGreen: { outcome: 'not-proved' as const, tests: [] } };
    expect(verdictOf(reviewed({ verdicts: [{ id: 1, met: true }] }, unproved), []).verdict).toBe('qualified');
  });

  test('has its notes as annotations, and its words as text', () => {
    const findings = [{ severity: 'note', path: './a.ts', line: 3, text: 'Ask @ada' }];
    const answer = { findings, title: 'Fixes #7', description: '<img src=x> closes #8' };
    const pushed = publication({ evidence: reviewed(answer, evidence()) });
    expect(checkRunOf(done, pushed).annotations).toMatchObject([
      { path: 'a.ts', start_line: 3, annotation_level: 'notice' },
    ]);
    const { title, body } = pullRequestText(done, pushed);
    expect(`${title} ${body}`).not.toMatch(/Fixes #7|closes #8|<img|@ada/);
    expect(body).not.toContain('What was planned');
  });
});

describe('a pull request', () => {
  test('opens with the verdict, closes its issue and marks what a model judged', () => {
    const proof = evidence({ criteria: [criterion({ judge: 'model', command: null, evidence: 'Line 9 does it' })] });
    const { title, body, draft } = pullRequestText(done, publication({ evidence: proof }));
    expect({ title, draft }).toEqual({ title: 'Expired tokens are accepted', draft: false });
    expect(body).toMatch(/^✅ \*\*Verified: 1 check passed, 1 criterion met \(1 model-judged\)\*\*\n\nCloses #12\n/);
    expect(body).toContain('Model-judged: Line 9 does it');
    expect(body).toContain('Cost $0.42');
  });

  test('that lacks tasks is a draft, says why and closes nothing', () => {
    const partial = view({
      execution: work([
        { state: { status: 'failed', endedAt: 0, error: 'Out of rounds' } },
        { state: { status: 'skipped' } },
        DONE,
      ]),
    });
    const pushed = publication({ missing: ['T1', 'T2'] });
    const { body, draft } = pullRequestText(partial, pushed);
    expect(draft).toBe(true);
    expect(body).not.toContain('Closes');
    expect(body).toContain('`T1` (Check expiry) failed: Out of rounds');
    expect(checkRunOf(partial, pushed)).toMatchObject({
      conclusion: 'action_required',
      title: 'Incomplete: 2 tasks are missing',
    });
  });

  test('that fails is a draft', () => {
    expect(pullRequestText(done, publication({ evidence: evidence({ failures }) })).draft).toBe(true);
  });

  test('names what it is stacked on', () => {
    expect(pullRequestText({ ...done, parentLabels: ['#9'] }, publication()).body).toContain('Stacked on #9');
  });
});

test("a check run keeps to GitHub's limits", () => {
  const annotations = Array.from({ length: 9 }, (_, line) => ({ path: 'a.ts', line, message: 'Wrong' }));
  const checks = Array.from({ length: 60 }, () => check({ outcome: 'failed', log: '语'.repeat(4000), annotations }));
  const run = checkRunOf(done, publication({ evidence: evidence({ checks }) }));
  expect(Buffer.byteLength(run.text)).toBeLessThan(65_535);
  expect(run.annotations).toHaveLength(50);
  expect(run.annotations[0]).toMatchObject({ path: 'a.ts', start_line: 1, end_line: 1, annotation_level: 'failure' });
  expect(run.actions.map(({ identifier }) => identifier)).toEqual(['verify', 'fix']);
  expect(run.actions.filter(({ label, description }) => label.length > 20 || description.length > 40)).toEqual([]);
});

test('a closing keyword cannot be put together from two pieces of text', () => {
  const joined = evidence({ failures: [{ item: 'It needs a fix', expected: '', actual: '#12 shows it', log: '' }] });
  expect(pullRequestText(done, publication({ evidence: joined })).body).not.toMatch(/fix:?\s*#12/i);
});
