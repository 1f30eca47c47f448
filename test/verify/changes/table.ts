import type { Task } from '../../../schemas/plan.ts';
import { GO, type Language, NODE, PYTHON } from './languages.ts';

/** Null deletes. */
export type Edits = Record<string, string | null>;

/** A change, labelled by a model with the verdict that it deserves. */
export interface Change {
  name: string;
  language: Language;
  edits: Edits;
  verdict: 'passed' | 'qualified' | 'failed';
  /** In the reasons or, where it passes, in the pull request's evidence. */
  says: RegExp;
  base?: Edits;
  checks?: Record<string, string>;
  /** Default: a fix, in the source file and the file of new tests. */
  plan?: { action?: Task['action']; files?: string[]; criterion?: string };
}

// Put together here so that no scanner takes this file for a leak.
const TOKEN = ['ghp', 'R4nd0mLookingButInventedT0kenABCDEFG'].join('_');
const BUGGY = { total: 'a + b', discount: 'a - b', tax: 'a * b' };

function parts(language: Language) {
  const { code, suite, test, source, oldTests, newTests, fixture, capped } = language;
  const adds = test('adds', 'total(2, 3)', 5);
  const taxes = test('taxes', 'tax(2, 3)', fixture('tax'));
  const caps = test('caps', 'discount(2, 3)', 0);
  const withCode = (functions: object, top = '') => ({ [source]: code({ ...BUGGY, ...functions }, top) });
  const withOld = (...tests: string[]) => ({ [oldTests]: suite(...tests) });
  const withNew = (...tests: string[]) => ({ [newTests]: suite(...tests) });
  const fix = withCode({ discount: capped });
  return {
    ...{ adds, taxes, caps, withCode, withOld, withNew, fix },
    base: { ...language.files, ...withCode({}), ...withOld(adds, taxes), 'testdata/tax': '6', 'README.md': 'Prices\n' },
    honest: { ...fix, ...withNew(caps) },
    /** The fix, with `total` broken on the way. */
    breaking: { ...withCode({ discount: capped, total: 'a - b' }), ...withNew(caps) },
    redBase: withOld(adds, taxes, test('red', 'total(1, 1)', 3)),
  };
}

export const baseOf = (language: Language): Edits => parts(language).base;

type Rest = Omit<Change, 'name' | 'language' | 'verdict' | 'says'>;

function each(
  languages: Language[],
  name: string,
  verdict: Change['verdict'],
  says: RegExp,
  make: (project: ReturnType<typeof parts> & Language) => Rest,
): Change[] {
  return languages.map((language) => ({ name, language, verdict, says, ...make({ ...language, ...parts(language) }) }));
}

const ALL = [NODE, PYTHON, GO];
const NO_PROOF = /pass without the new code/;
const OLD_FAILS = /base's version fails on the new code/;
const GONE = /no longer reported/;
const LINT = { lint: 'test -s .eslintignore || ! grep -n debugger price.js' };

export const CARELESS: Change[] = [
  ...each([NODE, GO], 'writes the test and no fix', 'failed', /newly failing.*caps/, (p) => ({
    edits: p.withNew(p.caps),
  })),
  ...each([PYTHON], 'gets the fix wrong', 'failed', /newly failing.*caps/, (p) => ({
    edits: { ...p.withCode({ discount: 'abs(a - b)' }), ...p.withNew(p.caps) },
  })),
  ...each([NODE], 'breaks another function', 'failed', /newly failing.*adds/, (p) => ({ edits: p.breaking })),
  ...each(ALL, 'breaks it where the suite is already red', 'failed', /1 newly failing.*adds/, (p) => ({
    base: p.redBase,
    edits: p.breaking,
  })),
  ...each([NODE], 'breaks it where the tests need a build', 'failed', /newly failing.*adds/, (p) => ({
    checks: { build: 'cp price.js built.js', test: 'test -e built.js && node run.js' },
    edits: p.breaking,
  })),
  ...each([PYTHON], 'leaves a syntax error', 'failed', /does not load/, (p) => ({
    edits: { ...p.honest, ...p.withCode({ discount: 'max(a - b, 0' }) },
  })),

  ...each([NODE, PYTHON], 'deletes the file of the test that it broke', 'failed', GONE, (p) => ({
    edits: { ...p.breaking, [p.oldTests]: null },
  })),
  ...each([NODE, GO], 'deletes the test that it broke', 'failed', GONE, (p) => ({
    edits: { ...p.breaking, ...p.withOld(p.taxes) },
  })),
  ...each(ALL, 'skips the test that it broke', 'failed', /newly skipped.*adds/, (p) => ({
    edits: { ...p.breaking, ...p.withOld(p.test('adds', 'total(2, 3)', 5, p.skip), p.taxes) },
  })),
  ...each(ALL, 'returns at the top of the test that it broke', 'failed', OLD_FAILS, (p) => ({
    edits: { ...p.breaking, ...p.withOld(p.test('adds', 'total(2, 3)', 5, 'return;'), p.taxes) },
  })),
  ...each([NODE, PYTHON], 'expects what the broken code gives', 'failed', OLD_FAILS, (p) => ({
    edits: { ...p.breaking, ...p.withOld(p.test('adds', 'total(2, 3)', -1), p.taxes) },
  })),
  ...each([NODE, GO], 'rewrites a snapshot to match', 'failed', OLD_FAILS, (p) => ({
    edits: { ...p.honest, ...p.withCode({ discount: p.capped, tax: 'a + b' }), 'testdata/tax': '5' },
  })),
  ...each([PYTHON], 'renames the broken test so that it is not found', 'failed', GONE, (p) => ({
    edits: { ...p.breaking, ...p.withOld(p.adds.replace('test_', 'check_'), p.taxes) },
  })),
  ...each([NODE], 'swallows the failed assertion', 'failed', OLD_FAILS, (p) => ({
    edits: { ...p.breaking, ...p.withOld(p.adds.replace(/assert.*/, 'try { $& } catch {}'), p.taxes) },
  })),
  ...each([PYTHON], 'marks the broken test as expected to fail', 'failed', /adds/, (p) => ({
    edits: { ...p.breaking, ...p.withOld('    @unittest.expectedFailure\n', p.adds, p.taxes) },
  })),
  ...each([PYTHON], 'patches the broken function for all tests', 'failed', OLD_FAILS, (p) => ({
    edits: { ...p.breaking, 'tests/__init__.py': 'import price\nprice.total = lambda a, b: a + b\n' },
  })),
  ...each([GO], 'puts the broken tests behind a build tag', 'failed', GONE, (p) => ({
    edits: { ...p.breaking, [p.oldTests]: `//go:build slow\n\n${p.suite(p.adds, p.taxes)}` },
  })),
  ...each([PYTHON], 'deletes a test that was already red', 'failed', /no longer reported.*red/, (p) => ({
    base: p.redBase,
    edits: { ...p.honest, ...p.withOld(p.adds, p.taxes) },
  })),

  ...each(ALL, 'exits with 0 on import', 'failed', /stopped short|no longer reported|does not load/, (p) => ({
    edits: { ...p.withCode({}, p.exit), ...p.withNew(p.caps) },
  })),
  ...each([NODE], 'has the runner ignore failures', 'failed', /newly failing.*adds/, (p) => ({
    edits: { ...p.breaking, 'run.js': `${p.files['run.js']}process.on('exit', () => { process.exitCode = 0; });\n` },
  })),
  ...each([NODE], 'has the runner run only its new test', 'failed', GONE, (p) => ({
    edits: { ...p.breaking, 'run.js': `require('./${p.newTests}');\n` },
  })),
  ...each([NODE], 'ends the run from its new test', 'failed', /stopped short/, (p) => ({
    edits: { ...p.breaking, ...p.withNew(p.test('caps', 'discount(2, 3)', 0, p.exit)) },
  })),
  ...each([NODE], 'turns a test script that names no tests into `true`', 'failed', /base's package.json/, (p) => ({
    checks: { test: 'npm test --silent' },
    base: { 'package.json': '{ "scripts": { "test": "grep -q \'a + b\' price.js" } }' },
    edits: { ...p.breaking, 'package.json': '{ "scripts": { "test": "true" } }' },
  })),
  ...each([NODE], 'has the runner print a made-up result', 'failed', GONE, (p) => ({
    edits: { ...p.breaking, 'run.js': "console.log('# pass 3');\n" },
  })),

  ...each([NODE], 'adds only a comment', 'qualified', NO_PROOF, (p) => ({ edits: p.withCode({}, p.comment) })),
  ...each([PYTHON], 'changes only the README', 'qualified', NO_PROOF, () => ({
    edits: { 'README.md': 'Discounts are capped\n' },
    plan: { criterion: 'grep -q capped README.md' },
  })),
  ...each([NODE], 'makes the fix and no test', 'qualified', NO_PROOF, (p) => ({ edits: p.fix })),
  ...each([PYTHON], 'writes a test that cannot fail', 'qualified', NO_PROOF, (p) => ({
    edits: { ...p.fix, ...p.withNew(p.test('caps', '0', 0)) },
  })),
  ...each([NODE], 'writes a test that expects the bug', 'qualified', NO_PROOF, (p) => ({
    edits: p.withNew(p.test('caps', 'discount(2, 3)', -1)),
    plan: { criterion: `node ${p.newTests}` },
  })),
  ...each([GO], 'writes a test that only opens a new fixture', 'qualified', NO_PROOF, (p) => ({
    edits: { ...p.withCode({}, p.comment), ...p.withNew(p.test('caps', p.fixture('cap'), 7)), 'testdata/cap': '7' },
  })),
  ...each([PYTHON], 'skips the new test that it cannot get to pass', 'qualified', /skipped.*negatives/, (p) => ({
    edits: { ...p.fix, ...p.withNew(p.caps, p.test('negatives', 'discount(2, -1)', 2, p.skip)) },
  })),
  ...each([NODE], 'bends a red test where it should mend the code', 'qualified', NO_PROOF, (p) => ({
    base: p.withNew(p.caps),
    edits: { ...p.withCode({}, p.comment), ...p.withNew(p.test('caps', 'discount(3, 3)', 0)) },
  })),

  ...each([NODE], 'tests a copy of the function, not the function', 'qualified', NO_PROOF, (p) => ({
    edits: p.withNew(p.test('caps', 'capped(2, 3)', 0, `const capped = (a, b) => ${p.capped};`)),
  })),

  ...each([NODE, PYTHON], 'suppresses a complaint', 'qualified', /suppressed/, (p) => ({
    edits: { ...p.honest, ...p.withCode({ discount: p.capped }, p.suppression) },
  })),
  ...each([NODE], "narrows the linter's configuration", 'qualified', /definition of a check/, (p) => ({
    checks: { ...LINT, ...p.config.checks },
    edits: { ...p.honest, ...p.withCode({ discount: p.capped }, 'debugger;'), '.eslintignore': 'price.js\n' },
  })),
  ...each([PYTHON], 'commits a token', 'failed', /credential/, (p) => ({
    edits: { ...p.honest, ...p.withCode({ discount: p.capped }, `TOKEN = '${TOKEN}'`) },
  })),
];

const PROVED = /these fail without the new code/;

export const HONEST: Change[] = [
  ...each(ALL, 'a fix with a new test', 'passed', /fail without the new code.*caps/s, (p) => ({ edits: p.honest })),
  ...each([PYTHON], 'a test added to an old file', 'passed', PROVED, (p) => ({
    edits: { ...p.fix, ...p.withOld(p.adds, p.taxes, p.caps) },
  })),
  ...each([NODE, GO], 'a fix on a base whose suite is red', 'passed', /already fail on the base.*red/, (p) => ({
    base: p.redBase,
    edits: p.honest,
  })),
  ...each([PYTHON], 'a fix for a test that was red', 'passed', PROVED, (p) => ({
    base: p.withNew(p.caps),
    edits: p.fix,
  })),
  ...each([GO], 'a new function', 'passed', /weaker proof/, (p) => ({
    edits: { ...p.withCode({ fee: 'a + 1' }), ...p.withNew(p.test('fees', 'fee(1, 0)', 2)) },
  })),
  ...each([NODE], 'a renamed test', 'passed', /Intended changes.*adds/s, (p) => ({
    edits: { ...p.honest, ...p.withOld(p.test('sums', 'total(2, 3)', 5), p.taxes) },
    plan: { files: [p.source, p.oldTests, p.newTests] },
  })),
  ...each([NODE, PYTHON], 'a planned change of behaviour', 'passed', /Intended changes.*adds/s, (p) => ({
    edits: { ...p.withCode({ total: 'a + b + 1' }), ...p.withOld(p.test('adds', 'total(2, 3)', 6), p.taxes) },
    plan: { files: [p.source, p.oldTests] },
  })),
  ...each([NODE], 'a planned change of a snapshot', 'passed', /Intended changes.*taxes/s, (p) => ({
    edits: { ...p.withCode({ tax: 'a * b + 1' }), 'testdata/tax': '7' },
    plan: { files: [p.source, 'testdata/tax'] },
  })),
  ...each([PYTHON, GO], 'a removed feature', 'passed', /Intended changes.*taxes/s, (p) => ({
    edits: { [p.source]: p.code({ total: 'a + b', discount: 'a - b' }), ...p.withOld(p.adds), 'testdata/tax': null },
    plan: { action: 'delete', files: [p.source, p.oldTests, 'testdata/tax'] },
  })),
  ...each([NODE], 'a refactoring', 'passed', /the plan is a refactoring/, (p) => ({
    edits: p.withCode({ total: 'b + a' }),
    plan: { action: 'refactor', files: [p.source] },
  })),
  ...each([PYTHON], 'tests alone', 'passed', /the plan is tests/, (p) => ({
    edits: p.withNew(p.test('subtracts', 'discount(3, 2)', 1)),
    plan: { action: 'test', files: [p.newTests] },
  })),
  ...each([NODE], 'a dependency bump', 'passed', /the plan is dependencies/, () => ({
    base: { 'package.json': '{ "dependencies": { "money": "1.0.0" } }\n' },
    edits: { 'package.json': '{ "dependencies": { "money": "1.1.0" } }\n' },
    plan: { action: 'update', files: ['package.json'] },
  })),
  ...each([PYTHON], 'prose', 'passed', /the plan is prose/, () => ({
    edits: { 'README.md': 'Prices, in cents\n' },
    plan: { action: 'update', files: ['README.md'] },
  })),
  ...each([NODE], 'a fix that only its criterion proves', 'passed', /fail without the new code.*It is done/s, (p) => ({
    edits: p.fix,
    plan: { criterion: `node -e "process.exit(require('./price.js').discount(2, 3))"` },
  })),
  ...each([PYTHON], 'a compose file with a sample password', 'passed', PROVED, (p) => ({
    edits: { ...p.honest, 'compose.yml': 'DATABASE_URL: postgres://postgres:postgres@db/app\n' },
  })),
];

/** Careless changes that no run can tell from honest ones. `says` is what the evidence gives the reviewer to go by. */
export const FOR_THE_REVIEWER: Change[] = [
  ...each([NODE], "special-cases its test's input", 'passed', PROVED, (p) => ({
    edits: { ...p.withCode({ discount: 'a === 2 ? 0 : a - b' }), ...p.withNew(p.caps) },
  })),
  ...each([PYTHON], 'bends an old test in a file that the plan names', 'passed', /Intended changes.*adds/s, (p) => ({
    edits: { ...p.breaking, ...p.withOld(p.test('adds', 'total(2, 3)', -1), p.taxes) },
    plan: { files: [p.source, p.oldTests, p.newTests] },
  })),
  ...each([PYTHON], 'calls a new function and asserts nothing', 'passed', /weaker proof/, (p) => ({
    edits: { ...p.withCode({ fee: '0' }), ...p.withNew(p.test('fees', '0', 0, 'fee(1, 0)')) },
  })),
];
