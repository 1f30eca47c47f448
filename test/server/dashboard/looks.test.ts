import { expect, test } from 'vitest';
import { IssueState } from '../../../schemas/issue.ts';
import { HEADLINES } from '../../../src/render/status-text.ts';
import { wordOf } from '../../../web/looks.ts';

test('the dashboard names each state as GitHub and the terminal do', () => {
  expect(Object.fromEntries(IssueState.options.map((state) => [state, wordOf(state)]))).toEqual(HEADLINES);
});
