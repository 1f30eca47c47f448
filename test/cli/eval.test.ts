import { expect, test } from 'vitest';
import { Check } from '../../schemas/config.ts';
import type { TestReport } from '../../schemas/test-results.ts';
import { mended } from '../../src/cli/eval/hidden-test.ts';
import { interval } from '../../src/cli/eval/score.ts';
import { closedIssues } from '../../src/cli/eval/task-text.ts';
import type { CommandResult } from '../../src/verify/command-result.ts';

test.each([
  [0, 10, [0, 0.2775]],
  [10, 10, [0.7225, 1]],
  [81, 263, [0.2553, 0.3662]],
])("%i of %i has Wilson's interval", (solved, cases, bounds) => {
  expect(interval(solved, cases)).toEqual(bounds);
});

test.each([
  ['Fixes #12, and closes: #13', [12, 13]],
  ['resolved Acme/Shop#7', [7]],
  ['Fix https://github.com/acme/shop/issues/9.', [9]],
  ['Fixes other/shop#7 and fixes https://github.com/acme/cart/issues/9', []],
  ['See #3 about the prefix #4', []],
])('%s closes %j', (text, numbers) => {
  expect(closedIssues(text, 'acme/shop')).toEqual(numbers);
});

function resultOf(passed: boolean, report: Partial<TestReport> | null): CommandResult {
  const quiet = { flaky: false, times: 1, ending: '', log: '', seconds: 0, coverage: null, cannotRun: null };
  const none = { annotations: [], refusedHosts: [], unsteady: [], edited: [] };
  const empty = { runners: [], tests: [], loadErrors: [], stoppedShort: null };
  return { ...quiet, ...none, passed, report: report && { ...empty, ...report } };
}

const adds = (status: 'passed' | 'failed', retried = false) => ({
  tests: [{ id: 'adds', name: 'adds', file: null, status, retried, message: '' }],
});
const GREEN = resultOf(true, adds('passed'));

test.each([
  ['a failing test', resultOf(false, adds('failed')), GREEN, ['adds']],
  [
    'tests that do not compile',
    resultOf(false, { loadErrors: [{ file: 'calc', message: '' }] }),
    GREEN,
    ['calc does not load'],
  ],
  ['the exit code of a runner that names no tests', resultOf(false, null), resultOf(true, null), ['test']],
  ['a linter that runs before the tests', resultOf(false, null), GREEN, []],
  ['a test that then passes only by chance', resultOf(false, adds('failed')), resultOf(true, adds('passed', true)), []],
])('whether %s makes a case', (_, before, after, expected) => {
  expect(mended(Check.parse({ name: 'test', command: 'make test' }), before, after)).toEqual(expected);
});
