import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Config } from '../../schemas/config.ts';
import { InputError } from '../../schemas/errors.ts';
import { parseConfig } from '../../src/intake/parse-config.ts';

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
  ['in a code fence', Buffer.from(`\`\`\`yaml\n${CLEAN}\`\`\`\n`)],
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

test('variables keep the text as written', () => {
  const { env } = read('base: &v 1.0\nenv: { A: 010, B: 1.10, C: yes, D: True, E: , F: 1e3, G: *v, H: null }');
  expect(env).toEqual({ A: '010', B: '1.10', C: 'yes', D: 'True', E: '', F: '1e3', G: '1.0', H: 'null' });
});

test('the long form of a check and the gates are read as they were meant', () => {
  const text = 'checks:\n  a: true\n  b: { run: x, cwd: 2024, report: ../out/*.xml }\ncoverage:\n  changed_lines: 80%';
  expect(read(`${text}\nstrict: yes\nqueue: { report: off }`)).toMatchObject({
    checks: { a: 'true', b: { run: 'x', cwd: '2024', report: '../out/*.xml' } },
    coverage: { changed_lines: 80 },
    strict: true,
    queue: { report: false },
  });
});

test.each(['..', '../a', 'a/../..', '/tmp', '~/a', 'C:/a', '..\\a', '{..,a}/b', '**/../../a', '{/etc,a}/b'])(
  'the path %s leaves the repository',
  (path) => {
    for (const key of ['cwd', 'report']) {
      expect(() => read(`checks:\n  t:\n    run: x\n    ${key}: '${path}'`)).toThrow(
        `line 4: \`checks.t.${key}\` must stay inside the repository`,
      );
    }
  },
);

test.each([
  ['checks:\n  t:\n    run: x\n    reprot: a', 'line 4: `checks.t.reprot` is not a setting. Did you mean `report`?'],
  ['checks:\n  t:\n    cwd: a', 'line 2: `checks.t.run` is missing. Add it.'],
  ['checks:\n  t:\n    run: x\n    paths: a/**', 'line 4: `checks.t.paths` must be a list'],
  ['env:\n  - A=1', 'line 1: `env` must be a group of `NAME: value` lines'],
  ['env:\n  MY-VAR: 1', 'line 2: `env.MY-VAR` is not a valid name. Use letters'],
  ['env:\n  A: [1]', 'line 2: `env.A` must be text'],
  ['coverage: 80', 'line 1: `coverage` must be a group of `key: value` lines, with keys out of `changed_lines`'],
  ['coverage:\n  changed_lines: 120', 'line 2: `coverage.changed_lines` must be at most 100'],
  ['secrets:\n  alow: []', 'line 2: `secrets.alow` is not a setting. Did you mean `allow`?'],
  ['queue:\n  merge: never', 'line 2: `queue.merge` is not a setting. It belongs at the top'],
  ['merge: true', 'line 1: `merge` must be `never` or `on-command`, not `true`.'],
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
