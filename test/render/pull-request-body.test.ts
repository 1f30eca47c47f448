import { expect, test } from 'vitest';
import { Config } from '../../schemas/config.ts';
import { Issue } from '../../schemas/issue.ts';
import { bareSnapshot } from '../../src/github/snapshot.ts';
import { styledMessage } from '../../src/render/commit-message.ts';
import { firstBody, type Piece, withOwnBlock } from '../../src/render/pull-request-body.ts';
import { pullTitle } from '../../src/render/pull-request-text.ts';
import { publication } from './samples.ts';

const END = '<!-- swell:pull:ISS-1 -->';
const text = (words: string) => `✅ **Verified**\n\n${words}\n\n${END}`;
const own = (words: string) => [{ text: text(words) }];
const block = (words: string) => `<!-- swell:begin -->\n\n${text(words)}`;
const pieces = (run: string): Piece[] => [
  { text: 'VERDICT' },
  { topic: 'issue', text: 'Closes #7' },
  { topic: 'notes', text: 'NOTES' },
  { topic: 'why', onRequest: true, text: 'WHY' },
  { topic: 'testing', title: 'Evidence', text: run },
  { topic: 'changes', text: 'FILES' },
  { text: END },
];
/** What a reader sees, on one line. */
const shown = (body: string) =>
  body
    .replace(/<!--.*?-->/gs, '')
    .trim()
    .replace(/\s*\n\s*/g, ' | ');

test("the block goes under a template's summary, never into a comment, and an example closes nothing", () => {
  expect(firstBody(own('A'), '')).toBe(block('A'));
  expect(firstBody(own('A'), '# Intro\n## What changes\nText')).toBe(
    `# Intro\n## What changes\n\n${block('A')}\n\nText`,
  );
  const body = firstBody(own('A'), '<!--\n## Summary\n-->\nSay so if it fixes #123');
  expect([body.startsWith(block('A')), body.includes('fixes #123')]).toEqual([true, false]);
});

test.for([
  [
    '\uFEFF# Description\r\n\r\nFixes # (issue)\r\n\r\n## Type of change\r\n- [ ] Bug\r\n\r\n# How Has This Been Tested?\r\n- [ ] Test A\r\n',
    '# Description | VERDICT | NOTES | FILES | Closes #7 | ## Type of change | - [ ] Bug | # How Has This Been Tested? | RUN | - [ ] Test A',
  ],
  [
    '#### What type of PR is this?\n#### What this PR does / why we need it:\n#### Which issue(s) this PR fixes:\n<!-- Usage -->\nFixes #\n#### Special notes for your reviewer:\n#### Does this PR introduce a user-facing change?',
    '#### What type of PR is this? | #### What this PR does / why we need it: | VERDICT | **Evidence** | RUN | FILES | #### Which issue(s) this PR fixes: | Closes #7 | #### Special notes for your reviewer: | NOTES | #### Does this PR introduce a user-facing change?',
  ],
  [
    '# Pull request description\n## Summary\n## Motivation and Context\n## What changed\n## Related issue\nTest plan\n---\n```\n## Notes\n```',
    '# Pull request description | ## Summary | VERDICT | NOTES | ## Motivation and Context | WHY | ## What changed | FILES | ## Related issue | Closes #7 | Test plan | --- | RUN | ``` | ## Notes | ```',
  ],
  [
    '**Proposed changes**\nSay what.\n\n**Testing**:\n\n**Checklist**\n- [ ] Tests pass',
    '**Proposed changes** | VERDICT | Closes #7 | NOTES | FILES | Say what. | **Testing**: | RUN | **Checklist** | - [ ] Tests pass',
  ],
  ['Closes #123\n\n- [ ] I ran it', 'VERDICT | NOTES | **Evidence** | RUN | FILES | Closes #7 | - [ ] I ran it'],
])('template %# is filled in under its own headings', ([template, expected]) => {
  expect(shown(firstBody(pieces('RUN'), template!))).toBe(expected);
});

test("a later push renews each section, keeps a person's words and ticks, and puts back no section", () => {
  const first = firstBody(pieces('OLD'), '## Summary\n## Testing\n- [ ] By hand\n## Notes');
  const edited = first
    .replace('[ ] By hand', '[x] By hand, twice')
    .replace(/## Notes.*/s, '')
    .replaceAll('\n', '\r\n');
  expect(shown(withOwnBlock(edited, pieces("NEW $& $'"), false))).toBe(
    "## Summary | VERDICT | Closes #7 | NOTES | FILES | ## Testing | NEW $& $' | - [x] By hand, twice",
  );
});

test('long evidence under a long template is cut to fit, and the issue is still closed', () => {
  const long = pieces('line\n'.repeat(20_000)).map((piece) =>
    piece.topic === 'notes' ? { ...piece, text: 'note\n'.repeat(20_000) } : piece,
  );
  const body = firstBody(long, `## Summary\n## Testing\n${'x'.repeat(19_000)}\n## Related issue`);
  expect([body.length < 65_536, body.includes('Closes #7'), withOwnBlock(body, long, false)]).toEqual([
    true,
    true,
    body,
  ]);
});

test.for([
  ['around the block', `Mine\r\n${block('old')}\r\nToo`, `Mine\r\n${block('new')}\r\nToo`],
  ['around a description of the first release', `Mine\n${text('old')}\nToo`, `Mine\n${block('new')}\nToo`],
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
