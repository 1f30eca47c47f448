import { expect, test } from 'vitest';
import { Config } from '../../schemas/config.ts';
import { Issue } from '../../schemas/issue.ts';
import { bareSnapshot } from '../../src/github/snapshot.ts';
import { styledMessage } from '../../src/render/commit-message.ts';
import { firstBody, withOwnBlock } from '../../src/render/pull-request-body.ts';
import { pullTitle } from '../../src/render/pull-request-text.ts';
import { publication } from './samples.ts';

const own = (text: string) => `✅ **Verified**\n\n${text}\n\n<!-- swell:pull:ISS-1 -->`;
const block = (text: string) => `<!-- swell:begin -->\n\n${own(text)}`;

test("the block goes under a template's summary, never into a comment, and an example closes nothing", () => {
  expect(firstBody(own('A'), '')).toBe(block('A'));
  expect(firstBody(own('A'), '# Intro\n## What changes\nText')).toBe(
    `# Intro\n## What changes\n\n${block('A')}\n\nText`,
  );
  const body = firstBody(own('A'), '<!--\n## Summary\n-->\nFixes #123');
  expect([body.startsWith(block('A')), body.includes('Fixes #123')]).toEqual([true, false]);
});

test.for([
  ['around the block', `Mine\r\n${block('old')}\r\nToo`, `Mine\r\n${block('new')}\r\nToo`],
  ['around a description of the first release', `Mine\n${own('old')}\nToo`, `Mine\n${block('new')}\nToo`],
  ['in place of the block', 'All mine', 'All mine'],
])("a person's text %s is kept", ([, body, expected]) => {
  expect(withOwnBlock(body!, own('new'), false)).toBe(expected);
});

test("the block gives way to a person's long text, and is found again", () => {
  const theirs = 'x'.repeat(50_000);
  const body = withOwnBlock(`${block('old')}\n${theirs}`, own('line\n'.repeat(10_000)), false);
  expect(body.length).toBeLessThan(65_536);
  expect(withOwnBlock(body, own('new'), false)).toBe(`${block('new')}\n${theirs}`);
});

test.for([
  ['[Bug]: Notes are missing!!', 'Notes are missing'],
  ['[Feature Request] Dark mode', 'Dark mode'],
  ['[parser] Tabs are lost', '[parser] Tabs are lost'],
])('the issue %s gives the title %s', ([title, expected]) => {
  const snapshot = bareSnapshot({ title: title!, body: '', author: 'a', labels: [] });
  const fields = { id: 'ISS-1', repositoryId: 'r', number: 1, createdAt: 0, updatedAt: 0, phase: 'registered' };
  expect(pullTitle(Issue.parse({ ...fields, snapshot }), publication())).toBe(expected);
});

test('a sign-off is a paragraph of its own where there is no trailer, and is added once', () => {
  const { commit } = Config.parse({ commit: { style: 'plain', sign_off: true } });
  const style = (message: string) => styledMessage(message, commit, { name: 'A', email: 'a@b' });
  expect(style(style('chore: merge main\n'))).toBe('Merge main\n\nSigned-off-by: A <a@b>\n');
});
