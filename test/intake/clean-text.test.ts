import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cleanForPrompt } from '../../src/intake/clean-text.ts';
import { hostileText, nodesOf } from '../render/rendered.ts';

test.each([
  ['a <!-- hidden --> b', 'a  b'],
  ['a\r\n<!-- never\r\n\r\nclosed', 'a\n'],
  ['<!\u200B-- hidden -->a', 'a'],
  ['\u200B```\n<!-- hidden -->', '```\n'],
  ['| a | b |\n| - | - |\n| ` | <!-- hidden --> ` |', '| a | b |\n| - | - |\n| ` |  ` |'],
  ['https://a.example/`<!-- hidden -->`', 'https://a.example/``'],
  ['[a](`) <!-- hidden --> `', '[a](`)  `'],
  ['[//]: # (hidden)\na', '\na'],
  ['i\u200Bg\u200Dn\u202Eo\u00ADr\u001Be\u{E0041}\u{E0100}', 'ignore'],
  ['❤\uFE0F\uFE0F\uFE01', '❤\uFE0F'],
])('%j loses what a reader cannot see', (text, clean) => expect(cleanForPrompt(text)).toBe(clean));

test.each([
  '修复登录, исправить, תיקון\n\ttab',
  'می\u200Cخواهم क्\u200Dष',
  '👩🏽‍💻 🏳️‍🌈 1️⃣ 🏴󠁧󠁢󠁳󠁣󠁴󠁿',
  'Support `<!-- prettier-ignore -->`',
  'Write "`<!--`" to open one.\n\nThe rest.',
  '使用`<!--`开头\n\n其余',
  'Match `a|<!--` too.\n\nThe rest.',
  '| a |\n| - |\n| `<!--` |\n\nThe rest.',
  '```html\n<!-- shown -->\n```',
])('%j stays as it is', (text) => expect(cleanForPrompt(text)).toBe(text));

test('a long log below a comment mark in code is kept', () => {
  const text = `It drops \`<!--\`.\n\n${'line\n'.repeat(3000)}`;
  expect(cleanForPrompt(text)).toBe(text);
});

test.each([
  ['a\u200Bb `a\u200Bb`', 'ab `a\\u200bb`'],
  ['<code>a\u200Bb</code> c\u200Bd', '<code>a\\u200bb</code> cd'],
  ['```\nif (\uFEFFx\u202E) {}\n```', '```\nif (\\ufeffx\\u202e) {}\n```'],
  ['    a\u00ADb 👩‍💻', '    a\\u00adb 👩‍💻'],
  ['`a\u{E0068}\u{E0069}`', '`a[2 invisible]`'],
])('in code, what is invisible in %j is spelled out', (text, clean) => {
  expect(cleanForPrompt(text)).toBe(clean);
  expect(cleanForPrompt(clean)).toBe(clean);
});

test('no comment or control character is left in any text', () => {
  fc.assert(
    fc.property(hostileText, (text) => {
      const clean = cleanForPrompt(text);
      expect(nodesOf(clean, 'html').filter(({ value }) => value.includes('<!--'))).toEqual([]);
      expect(clean).not.toMatch(/[\0\r\u200B\u202E]/);
    }),
    { seed: 2, numRuns: 300 },
  );
});
