import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Config } from '../../schemas/config.ts';
import { InputError } from '../../schemas/errors.ts';
import { parseConfig } from '../../src/intake/config.ts';

const read = (text: string) => parseConfig(Buffer.from(text));
const CLEAN = 'checks:\n  test: npm test -- größe\ncommit: { sign: true }\n';

test('no file, an empty one and one of comments give the defaults', () => {
  for (const config of [parseConfig(null), read(''), read('---\n# none\n'), read('checks:\n#  test: x\nprotected:')]) {
    expect(config).toEqual(Config.parse({}));
  }
});

test.each([
  ['as it is', Buffer.from(CLEAN)],
  ['with a byte-order mark and CRLF', Buffer.from(`\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`)],
  ['in UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le')],
  ['with no-break spaces', Buffer.from(CLEAN.replaceAll(' ', '\u00A0'))],
])('a file saved %s', (_name, bytes) => {
  expect(parseConfig(bytes)).toEqual(Config.parse({ checks: { test: 'npm test -- größe' }, commit: { sign: true } }));
});

test('values are read as they were meant', () => {
  expect(read('base: 1.10\nreview: no\nconcurrency: "2"')).toMatchObject({
    base: '1.10',
    review: false,
    concurrency: 2,
  });
});

test.each([
  ['base: main\naproval: auto', 'line 2: `aproval` is not a setting. Did you mean `approval`?'],
  ['budget:\n  issue_usd: 1\n  day-usd: 2', 'line 3: `budget.day-usd` is not a setting. Did you mean `day_usd`?'],
  ['sign: true', 'line 1: `sign` is not a setting. It belongs under `commit`'],
  ['\nscope: loose', 'line 2: `scope` must be `report` or `strict`, not `loose`.'],
  ['concurrency: 0', 'line 1: `concurrency` must be at least 1'],
  ['checks:\n  - npm test', 'line 1: `checks` must be a group of `name: command` lines'],
  ['checks:\n  test:', 'line 2: `checks.test` must be text'],
  ['checks:\n\ttest: x', 'line 2: YAML does not allow tabs'],
  ['checks:\n  clean: ! grep TODO a', 'line 2: YAML drops a word that starts with `!`'],
  ['base: a\nbase: b', 'line 2: this key is given twice'],
  ['base: a\ntests:\n  - *.test.ts', 'line 3: Unresolved alias'],
  ['base: a\nprotected: [“infra/**”]', 'line 2: a value is in curly quotes'],
  ['just words', 'line 1: the file must be a group'],
])('%j is refused with its key and line', (text, message) => {
  expect(() => read(text)).toThrow(`\`.github/swell.yml\`, ${message}`);
});

test('a file past the limit is refused', () => expect(() => read('#'.repeat(70_000))).toThrow('64 KB'));

test('any text gives a configuration or an error that names the file', () => {
  const pieces = [
    'checks',
    'budget',
    'tests',
    '__proto__',
    ': ',
    '\n',
    '  ',
    '- ',
    '[',
    ']',
    '{',
    '&a ',
    '*a',
    '<<',
    '? ',
    '1',
  ];
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...pieces)), (parts) => {
      try {
        read(parts.join(''));
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
        expect(String(error)).toMatch(/swell\.yml`, line [1-9]/);
      }
    }),
    { seed: 4, numRuns: 500 },
  );
});
