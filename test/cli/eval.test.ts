import { expect, test } from 'vitest';
import { interval } from '../../src/cli/eval/score.ts';
import { closedIssues } from '../../src/cli/eval/task-text.ts';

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
