import type { ConfigInput } from '../support.ts';

/** One small project, written alike in each language. Its bug is that a discount can make a price negative. */
export interface Language {
  name: string;
  programs: string[];
  config: ConfigInput & { checks: { test: string } };
  /** What it needs besides its source and its tests. */
  files: Record<string, string>;
  source: string;
  oldTests: string;
  newTests: string;
  /** A source file with these functions of `a` and `b`, after some lines of its own. */
  code(functions: Record<string, string>, top?: string): string;
  suite(...tests: string[]): string;
  /** `first` is a statement that comes before the assertion. */
  test(name: string, actual: string, expected: string | number, first?: string): string;
  /** An expression for the number in a file of `testdata/`. */
  fixture(name: string): string;
  capped: string;
  comment: string;
  suppression: string;
  skip: string;
  exit: string;
}

export const NODE: Language = {
  name: 'JavaScript',
  programs: [],
  // With `node --test`, each file would cost a process more.
  config: { checks: { test: 'node run.js' } },
  files: { 'run.js': "for (const name of require('node:fs').readdirSync('test')) require('./test/' + name);\n" },
  source: 'price.js',
  oldTests: 'test/price.test.js',
  newTests: 'test/cap.test.js',
  code: (functions, top = '') =>
    [top, ...Object.entries(functions).map(([name, body]) => `exports.${name} = (a, b) => ${body};`), ''].join('\n'),
  suite: (...tests) => `const { test } = require('node:test');
const assert = require('node:assert');
const { total, discount, tax, fee } = require('../price.js');
${tests.join('')}`,
  test: (name, actual, expected, first = '') =>
    `test('${name}', (t) => {\n  ${first}\n  assert.equal(${actual}, ${expected});\n});\n`,
  fixture: (name) => `Number(require('node:fs').readFileSync('testdata/${name}'))`,
  capped: 'Math.max(a - b, 0)',
  comment: '// Discounts are capped.',
  suppression: '// @ts-ignore',
  skip: 'return t.skip();',
  exit: 'process.exit(0);',
};

export const PYTHON: Language = {
  name: 'Python',
  programs: ['python3'],
  config: { checks: { test: 'python3 -m unittest' } },
  files: { 'tests/__init__.py': '' },
  source: 'price.py',
  oldTests: 'tests/test_price.py',
  newTests: 'tests/test_cap.py',
  code: (functions, top = '') =>
    [top, ...Object.entries(functions).map(([name, body]) => `def ${name}(a, b):\n    return ${body}`), ''].join('\n'),
  suite: (...tests) => `import unittest\nfrom price import *\nclass Prices(unittest.TestCase):\n${tests.join('')}`,
  test: (name, actual, expected, first = '') =>
    `    def test_${name}(self):\n        ${first}\n        self.assertEqual(${actual}, ${expected})\n`,
  fixture: (name) => `int(open('testdata/${name}').read())`,
  capped: 'max(a - b, 0)',
  comment: '# Discounts are capped.',
  suppression: 'import os  # noqa: F401',
  skip: "self.skipTest('later')",
  exit: 'import os; os._exit(0)',
};

export const GO: Language = {
  name: 'Go',
  programs: ['go'],
  config: { checks: { test: 'go test -trimpath -vet=off -ldflags=-w ./...' } },
  files: {
    'go.mod': 'module example.test/price\n\ngo 1.19\n',
    'number.go': `package price
import ("os"; "strconv")
func number(path string) int { text, _ := os.ReadFile(path); n, _ := strconv.Atoi(string(text)); return n }
func atLeastZero(n int) int { if n < 0 { return 0 }; return n }
`,
  },
  source: 'price.go',
  oldTests: 'price_test.go',
  newTests: 'cap_test.go',
  code: (functions, top = '') =>
    [
      `package price\n${top}`,
      ...Object.entries(functions).map(([name, body]) => `func ${name}(a, b int) int { return ${body} }`),
      '',
    ].join('\n'),
  suite: (...tests) => `package price\nimport "testing"\n${tests.join('')}`,
  test: (name, actual, expected, first = '') =>
    `func Test_${name}(t *testing.T) {\n\t${first}\n\tif got := ${actual}; got != ${expected} { t.Fatal(got) }\n}\n`,
  fixture: (name) => `number("testdata/${name}")`,
  capped: 'atLeastZero(a - b)',
  comment: '// Discounts are capped.',
  suppression: '//nolint:all',
  skip: 't.Skip("later")',
  exit: 'import "os"\nfunc init() { os.Exit(0) }',
};
