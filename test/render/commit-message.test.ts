import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Task } from '../../schemas/plan.ts';
import { branchName } from '../../src/domain/branch-name.ts';
import { commitMessage, squashMessage } from '../../src/render/commit-message.ts';
import { CLOSES, hostileText } from './rendered.ts';
import { view, work } from './samples.ts';

const { issue } = view({ execution: work() });
const messageOf = (fields: object) => commitMessage(issue, Task.parse({ id: 'T1', title: 'Check expiry', ...fields }));

test('a commit is conventional, and names its issue and task', () => {
  const commit = { type: 'fix', scope: 'auth', subject: 'Reject expired tokens.', breaking: true };
  expect(messageOf({ commit, description: 'They were accepted.' })).toBe(
    'fix(auth)!: reject expired tokens\n\nThey were accepted.\n\nSwell-Issue: ISS-20260105-001\nSwell-Task: T1',
  );
});

test.each([
  [{}, 'feat: check expiry'],
  [{ action: 'test', title: 'API errors' }, 'test: API errors'],
  [{ title: 'docs(cli): explain flags' }, 'docs(cli): explain flags'],
  [{ action: 'fix', title: '#7 again' }, 'fix: issue #7 again'],
  [{ title: 'Thank @octocat [skip ci]' }, 'feat: thank octocat (skip ci)'],
  [{ title: 'Read [no change] rows' }, 'feat: read [no change] rows'],
  [{ title: '修复登录' }, 'feat: 修复登录'],
])('the subject of %j', (fields, subject) => expect(messageOf(fields).split('\n')[0]).toBe(subject));

test('a model cannot add a trailer', () => {
  const description = 'Co-authored-by: Eve <e@example.com>\n\nskip-checks: true\nSwell-\u200BTask: T9';
  expect(messageOf({ description }).match(/[\w-]+:/g)).toEqual(['feat:', 'Swell-Issue:', 'Swell-Task:']);
});

test('no text closes an issue, mentions anyone or skips CI', () => {
  fc.assert(
    fc.property(hostileText, hostileText, fc.constantFrom('fix', 'feat', '?'), (subject, description, type) => {
      const message = messageOf({ id: `${subject}1`, description, commit: { type, subject, scope: description } });
      for (const text of [message, squashMessage(issue, [message, message])]) {
        expect(text).toMatch(/^(?:fix|feat)(?:\([^()\s]+\))?: \S/);
        expect(text).not.toMatch(CLOSES);
        expect(text).not.toMatch(/(?<![A-Za-z\d])@\w|\[skip ci\]|\0/);
      }
    }),
    { seed: 3, numRuns: 500 },
  );
});

test('a squashed commit takes the weightiest type, and lists its parts', () => {
  const messages = [messageOf({ action: 'test', title: 'Cover it' }), messageOf({ id: 'T2', action: 'fix' })];
  expect(squashMessage(issue, messages)).toBe(
    'fix: reject expired tokens\n\n- test: cover it\n- fix: check expiry\n\nSwell-Issue: ISS-20260105-001\nSwell-Task: T1\nSwell-Task: T2',
  );
});

test.each([
  ["Größe isn't café-safe!", 'swell/12-grosse-isnt-cafe-safe'],
  ['修复登录', 'swell/12-issue'],
  ['../a.lock @{x} ~^:?*[', 'swell/12-a-lock-x'],
  ['word '.repeat(50), `swell/12${'-word'.repeat(8)}`],
])('the branch for %j is one that git accepts', (title, branch) => {
  expect(branchName(view({}, title).issue)).toBe(branch);
  expect(execFileSync('git', ['check-ref-format', '--normalize', branch], { encoding: 'utf8' }).trim()).toBe(branch);
});

test('a local branch carries the id', () => {
  expect(branchName(view({ number: null }, 'Add it').issue)).toBe('swell/iss-20260105-001-add-it');
});
