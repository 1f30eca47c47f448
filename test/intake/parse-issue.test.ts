import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ParsedIssue, type Snapshot } from '../../schemas/issue-text.ts';
import { draftFromText } from '../../src/intake/draft.ts';
import { likelyDuplicates } from '../../src/intake/duplicates.ts';
import { parseIssue } from '../../src/intake/parse-issue.ts';
import { priorityOfLabels } from '../../src/intake/priority.ts';
import { hostileText } from '../render/rendered.ts';

function parsed(body: string, fields: Partial<Snapshot> = {}) {
  const empty = { labels: [], comments: [], blockedBy: [], unreviewed: false };
  return parseIssue({ title: 'Login', body, author: 'bob', ...empty, ...fields });
}

const PARTS = { context: 'Login fails.', expected: 'A session.', actual: 'Error 500.', steps: ['Open', 'Submit'] };

test.each([
  [
    'a form',
    '### Description\n\nLogin fails.\n\n### Steps to reproduce\n\n1. Open\n2. Submit\n\n### What did you expect?\n\nA session.\n\n### What happened?\n\nError 500.\n\n### Version\n\n_No response_',
  ],
  [
    'headings',
    'Login fails.\r\n## 🐛 ACTUAL BEHAVIOR\r\nError 500.\r\n# expected: A session.\r\n\r\nSteps\r\n---\r\n- Open\r\n- Submit',
  ],
  ['bold labels', 'Login fails.\n**Expected:** A session.\n**Actual**: Error 500.\n\n**To Reproduce**\nOpen\nSubmit'],
  ['one line', 'Login fails. Expected: A session. Actual: Error 500. Steps: 1. Open 2. Submit'],
  ['Chinese labels', 'Login fails.\n预期结果：A session.\n实际结果：Error 500.\n复现步骤：\n1. Open\n2. Submit'],
])('an issue written as %s', (_name, body) => {
  expect(parsed(body)).toMatchObject({ ...PARTS, kind: 'bug', clarity: 3 });
});

test('labels in code and in comments are not fields', () => {
  const log = '```\nExpected: 1\n### Actual\ndepends on #4\n```';
  expect(parsed(`${log}<!-- Priority: 1 -->`.replace('```<', '```\n<'))).toMatchObject({
    context: log,
    expected: '',
    dependencies: [],
    priority: null,
  });
});

test('lists, wishes and later comments', () => {
  const body =
    '### Affected components\n- [x] `api`\n- [ ] web\n\n### Notes\nLabels: auth, bug\nPriority: low\nTest strategy: unit\nRegression scope: full\nAcceptance type: automated\nCommit strategy: per task\nThanks';
  expect(parsed(body, { comments: [{ author: 'ada', body: 'Commit strategy: squash' }] })).toMatchObject({
    context: '### Notes\n\nThanks',
    components: ['api'],
    labels: ['auth', 'bug'],
    priority: 4,
    lifecycle: { testStrategy: 'unit', regressionScope: 'full', acceptanceType: 'automated', commitStrategy: 'squash' },
  });
});

test.each([
  ['Depends on #12, #13 and #14. See #15.', ['#12', '#13', '#14']],
  ['**Blocked by:** #3', ['#3']],
  ['Blocked by: #3, see also #4', ['#3']],
  ['## Dependencies\n- #3\n- iss-20260105-001\n- other/repo#9', ['#3', 'ISS-20260105-001']],
  ['This is not blocked by #3, and no longer depends on #4', []],
  ['> depends on #3', []],
  ['## Dependencies\nNone. Part of #1', []],
  ['## Dependencies\nNone (see #1)\n\nThis came up in #2.', []],
  ['## Dependencies\n- The schema in #3\n- Related to #4\n- [x] #5\n\nBlocks:\n- #6', ['#3', '#5']],
  ['## Dependencies\nNeeds #3 first. Parent: #1', ['#3']],
  ['Dependencies: PR #3 and `ISS-1`', ['#3', 'ISS-1']],
  ['Depends on PR #12, pull request #13 and GH-14', ['#12', '#13', '#14']],
  ['依赖 #12、#13，不依赖 #14', ['#12', '#13']],
  ['此任务依赖于#12', ['#12']],
  ['This depends on\n- #3\n- [ ] #4\n- Related to #5\n\nSee #6', ['#3', '#4']],
  ['Requires #5 to be merged first, and is waiting on PR #6', ['#5', '#6']],
  ['#8 に依存します。#9 に依存しません', ['#8']],
])('the dependencies in %j', (body, dependencies) => expect(parsed(body).dependencies).toEqual(dependencies));

test('a link is a dependency only where it is known to lead into the same repository', () => {
  const links = [
    'https://github.com/other/shop/issues/2',
    'https://github.com/Acme/shop/pull/3/files',
    '[the schema](https://github.com/acme/shop/issues/4#issuecomment-9)',
    '<https://git.example/acme/shop/issues/5>',
    'acme/shop#6',
  ];
  const empty = { labels: [], comments: [], blockedBy: [], unreviewed: false };
  for (const body of [`Depends on ${links.join(', ')}.`, `## Dependencies\n- ${links.join('\n- ')}`]) {
    const snapshot = { title: 'Login', body, author: 'bob', ...empty };
    expect(parseIssue(snapshot, 'https://github.com/acme/shop/issues/1').dependencies).toEqual(['#3', '#4', '#6']);
    expect(parseIssue(snapshot).dependencies).toEqual([]);
  }
});

test.each([
  ['', 0],
  ['make it better', 0],
  ['The page feels odd to some of our users on most days', 1],
  ['The function in src/token.ts accepts tokens long after their expiry', 2],
  ['`readToken` accepts expired tokens, and it should refuse them with 401', 3],
  ['登录页面在令牌过期之后应该返回错误，见 src/token.ts', 3],
])('the clarity of %j is %i', (body, clarity) => expect(parsed(body).clarity).toBe(clarity));

test.each([
  ['Fix XSS in search', 'security', 'medium'],
  ['Search is slow', 'performance', 'low'],
  ['Add error pages', 'feature', 'low'],
  ['Refactor across a.ts, b.ts, c.ts, d.ts, e.ts and f.ts', 'refactor', 'high'],
])('%j is %s work of %s complexity', (title, kind, complexity) => {
  expect(parsed('', { title })).toMatchObject({ kind, complexity });
});

test.each([
  [['P0'], 1],
  [['bug', 'p4', 'P2-high'], 2],
  [['priority: high'], 2],
  [['Priority/Critical 🔥'], 1],
  [['low-priority'], 4],
  [['prio:5'], 5],
  [['size: 3', 'high', 'p2p', 'P10', 'p5.js'], null],
])('the priority of %j', (labels, priority) => expect(priorityOfLabels(labels)).toBe(priority));

test('any text gives a valid parsed issue, whatever its line ends', () => {
  fc.assert(
    fc.property(hostileText, hostileText, (one, two) => {
      const body = `${one}\nExpected: ${two}`.replaceAll('\r', '');
      expect(ParsedIssue.parse(parsed(body.replaceAll('\n', '\r\n')))).toEqual(parsed(body));
    }),
    { seed: 6, numRuns: 100 },
  );
});

describe('a draft', () => {
  test('reads back as the text that it was made from', () => {
    const draft = draftFromText(
      'Login fails. Expected: A session. Actual: Error 500. Steps: 1. Open 2. Submit\nLabels: auth\nPriority: high',
    );
    expect(draft).toMatchObject({ title: 'Login fails', labels: ['auth'], priority: 2 });
    expect(parsed(draft.body)).toMatchObject({ ...PARTS, priority: 2 });
  });

  test('has a short title and loses no word', () => {
    const text = 'word '.repeat(100).trim();
    expect(draftFromText(text)).toMatchObject({
      title: `${'word '.repeat(15).trim()}…`,
      body: `### Context\n\n${text}`,
    });
  });

  test('needs text', () => expect(() => draftFromText(' <!-- a --> ')).toThrow('no text'));
});

test.each([
  ['Login crashes with an expired token', 'Crash on login when tokens are expired', true],
  ['登录页面加载很慢', '登录页面加载太慢', true],
  ['Ошибка при загрузке файла', 'Ошибка загрузки файла', true],
  ['Add dark mode', 'Add CSV export', false],
  ['登录页面加载很慢', '导出文件时崩溃', false],
  ['', '', false],
])('%j duplicates %j: %s', (title, otherTitle, likely) => {
  const body = '### Expected behaviour\n\nI have searched the existing issues';
  const other = { title: otherTitle, body };
  expect(likelyDuplicates({ title, body }, [other])).toEqual(likely ? [other] : []);
});
