import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { verdictOf } from '../../src/render/verdict-text.ts';
import { runBaseline } from '../../src/verify/baseline.ts';
import { collectEvidence } from '../../src/verify/collect-evidence.ts';
import { findRegressions } from '../../src/verify/regressions.ts';
import type { Files } from '../git/support.ts';
import { scratchFolder } from '../support/scratch.ts';
import { counter, onBench, task } from './support.ts';

const suite = (...tests: string[]) =>
  `const { test } = require('node:test'), { ok } = require('node:assert'), fs = require('node:fs'), add = require('../add.js');\n${tests.join('')}`;
const holds = (name: string, claim: string) => `test('${name}', () => ok(${claim}));\n`;
const ZERO = holds('zero', 'add(0, 0) === 0');
const SUM = holds('sum', 'add(1, 2) === 3');
const BASE = { 'add.js': 'module.exports = (a, b) => a - b;\n', 'test/old.js': suite(ZERO) };
const FIX = { 'add.js': 'module.exports = (a, b) => a + b;\n' };
const PLAN = [task({ action: 'fix', files: [{ path: 'add.js' }, { path: 'test/old.js' }] })];

const IN_ONE_PROCESS = `node -e "fs.readdirSync('test').forEach((name) => require('./test/' + name))"`;

async function knownBase(files: Files = BASE, command = IN_ONE_PROCESS) {
  const { tick, runs } = counter();
  const made = await onBench(files, { checks: { test: `${tick}; ${command}` } });
  await runBaseline(made.checkContext, made.base);
  const verify = (head: string, more = {}) =>
    collectEvidence(made.checkContext, { base: made.base, head, tasks: PLAN, final: true, ...more });
  return { ...made, verify, runs: () => runs() - 1 };
}

/** A test that fails on just these of its runs, counted across checkouts. */
function failsOn(...runs: number[]) {
  const file = join(scratchFolder(), 'count');
  const claim = `(fs.appendFileSync('${file}', '.'), !${JSON.stringify(runs)}.includes(fs.readFileSync('${file}').length))`;
  return { test: holds('unsteady', claim), ran: () => (existsSync(file) ? readFileSync(file).length : 0) };
}

test.for<[string, Files, boolean, number]>([
  ['a new test file', { 'test/new.js': suite(SUM) }, false, 2],
  ['an old test file', { 'test/old.js': suite(ZERO, SUM) }, false, 3],
  ['an old test file, side by side', { 'test/old.js': suite(ZERO, SUM) }, true, 3],
])('a fix with %s costs few runs of the suite, task and final together', async ([, tests, sideBySide, count]) => {
  const { verify, commit, runs } = await knownBase();
  await verify(await commit({ ...FIX, ...tests }), { final: false, sideBySide });
  const evidence = await verify(await commit({}), { sideBySide });
  expect(verdictOf(evidence, [])).toMatchObject({ verdict: 'passed', reasons: [] });
  expect(evidence.redGreen).toMatchObject({ outcome: 'proved', weak: false, tests: [expect.stringMatching(/sum$/)] });
  expect(runs()).toBe(count);
});

test('afresh runs everything again, the base included', async () => {
  const { verify, commit, runs } = await knownBase();
  const head = await commit({ ...FIX, 'test/new.js': suite(SUM) });
  await verify(head);
  await verify(head, { afresh: true });
  expect(runs()).toBe(2 + 3);
});

test('a test that is flaky on the base holds nothing back; one that is flaky only here does', async () => {
  const outcome = async (unsteady: string) => {
    const { verify, commit } = await knownBase({ ...BASE, 'test/a.js': suite(unsteady) });
    return verify(await commit({ ...FIX, 'test/new.js': suite(SUM) }));
  };
  // The runs are: base, head, head again, base again, red.
  const flaky = await outcome(failsOn(2, 3, 4).test);
  expect([verdictOf(flaky, []).verdict, flaky.tests?.flaky]).toEqual(['passed', ['unsteady']]);
  const { verdict, reasons } = verdictOf(await outcome(failsOn(2).test), []);
  expect([verdict, reasons]).toEqual(['qualified', [expect.stringMatching(/second try.*unsteady/)]]);
});

test('one chance failure on the base is no proof', async () => {
  const unsteady = failsOn(1);
  const { verify, commit } = await knownBase({ ...BASE, 'test/a.js': suite(unsteady.test) });
  expect((await verify(await commit(FIX))).redGreen?.outcome).toBe('not-proved');
  expect(unsteady.ran()).toBe(3);
});

test('nor is one of an old test that the change did not touch', async () => {
  const { verify, commit } = await knownBase({ ...BASE, 'test/a.js': suite(failsOn(3).test) }, 'node --test');
  const evidence = await verify(await commit({ ...FIX, 'test/new.js': suite(holds('idle', 'true')) }));
  expect(evidence.redGreen).toMatchObject({ outcome: 'not-proved', tests: ['test/new.js: idle'] });
});

test('files of bare assertions count by the exit code of their runner', async () => {
  const bare = (claim: string) => `const add = require('../add.js');\nrequire('node:assert').ok(${claim});\n`;
  const { verify, commit } = await knownBase({ ...BASE, 'test/old.js': bare('add(0, 0) === 0') }, 'node --test');
  const tasks = [task({ criteria: [{ text: 'Adds', command: 'node --test test/new.js' }] })];
  const evidence = await verify(await commit({ ...FIX, 'test/new.js': bare('add(1, 2) === 3') }), { tasks });
  expect(verdictOf(evidence, [])).toMatchObject({ verdict: 'passed', reasons: [] });
});

test('a criterion whose filter matches no test is not met', async () => {
  const { verify, commit } = await knownBase();
  const tasks = [task({ criteria: [{ text: 'Adds', command: 'node --test-name-pattern=nothing test/old.js' }] })];
  const { criteria } = await verify(await commit(FIX), { tasks, final: false });
  expect(criteria).toMatchObject([{ outcome: 'unverified', evidence: expect.stringContaining('ran no test') }]);
});

test("the base's failing tests hold no criterion back, unless the change may have been meant to mend them", async () => {
  const red = { ...BASE, 'test/red.js': suite(holds('needs a database', 'false')) };
  const { verify, commit } = await knownBase(red, 'node --test test/*.js');
  const head = await commit({ ...FIX, 'test/old.js': suite(ZERO, SUM) });
  const judge = async (command: string, commit: string, plan = PLAN[0]!) =>
    verdictOf(await verify(commit, { tasks: [task({ ...plan, criteria: [{ text: 'Works', command }] })] }), []).verdict;
  const all = 'node --test test/old.js test/red.js';
  expect(await judge(all, head)).toBe('passed');
  expect(await judge(`${all} && false`, head)).toBe('qualified');
  expect(await judge('node --test test/red.js', head)).toBe('failed');

  const idle = await commit({ ...BASE, 'add.js': `// Adds.\n${BASE['add.js']}` });
  expect(await judge(all, idle)).toBe('failed');
  expect(await judge(all, idle, task({ action: 'refactor', files: [{ path: 'add.js' }] }))).toBe('passed');
  expect(await judge(all, idle, task({ action: 'test', files: [{ path: 'test/red.js' }] }))).toBe('failed');
});

test("a part of a check that the base's failing tests keep from running is a reservation", async () => {
  const red = { ...BASE, 'test/red.js': suite(holds('needs a database', 'false')) };
  const { verify, commit } = await knownBase(red, 'node --test test/*.js && node --check cli.js');
  const evidence = await verify(await commit({ ...FIX, 'test/old.js': suite(ZERO, SUM), 'cli.js': '(' }));
  expect(verdictOf(evidence, [])).toMatchObject({ verdict: 'qualified', reasons: [expect.stringContaining('cli.js')] });
});

test('new tests have a weak proof where setup itself needs the new file', async () => {
  const files = { ...BASE, 'CMakeLists.txt': 'add.js\n' };
  const config = { setup: 'xargs ls <CMakeLists.txt', checks: { test: IN_ONE_PROCESS } };
  const { checkContext, base, commit } = await onBench(files, config);
  const head = await commit({
    'one.js': 'module.exports = 1;\n',
    'CMakeLists.txt': 'add.js one.js\n',
    'test/one.js': suite(holds('one', "require('../one.js') === 1")),
  });
  const { redGreen } = await collectEvidence(checkContext, { base, head, tasks: PLAN, final: true });
  expect(redGreen).toMatchObject({ outcome: 'proved', weak: true, tests: ['one'] });
});

test('a suite in which nothing passes on either side confirms nothing', async () => {
  const { verify, commit } = await knownBase({ ...BASE, 'test/old.js': suite(holds('needs a database', 'false')) });
  const tasks = [task({ criteria: [{ text: 'Adds', command: 'grep -q "a + b" add.js' }] })];
  const { verdict, reasons } = verdictOf(await verify(await commit(FIX), { tasks }), []);
  expect([verdict, reasons]).toEqual(['qualified', [expect.stringContaining('confirms nothing')]]);
});

test("a task is excused by another task's files, and a person's change only by a reservation", async () => {
  const { verify, commit } = await knownBase();
  const head = await commit({ ...FIX, 'test/old.js': suite(SUM) });
  const tasks = [task({ files: [{ path: 'add.js' }] })];
  expect(await verify(head, { tasks, approved: PLAN, final: false })).toMatchObject({ failures: [], flags: [] });
  expect((await verify(head, { tasks })).failures).toMatchObject([{ actual: expect.stringContaining('zero') }]);
  expect(await verify(head, { tasks, revised: true })).toMatchObject({
    failures: [],
    flags: [{ kind: 'deleted-test' }],
  });
});

test('a change that fits costs the train one run, a known tree none, and a failure is confirmed', async () => {
  const red = { ...BASE, 'test/red.js': suite(holds('red', 'false')) };
  const { checkContext, base, commit, runs } = await knownBase(red);
  const fits = await commit(FIX);
  expect(await findRegressions(checkContext, { base, head: fits })).toEqual({ failures: [] });
  expect(await findRegressions(checkContext, { base, head: await commit({}) })).toEqual({ failures: [] });
  expect(runs()).toBe(1);

  const sides = { base: fits, head: await commit({ 'add.js': 'module.exports = () => 1;\n' }) };
  const expected = { failures: [{ item: 'check test', actual: '1 newly failing: zero' }] };
  expect(await findRegressions(checkContext, sides)).toMatchObject(expected);
  expect(await findRegressions(checkContext, sides)).toMatchObject(expected);
  expect(runs()).toBe(1 + 3);
});
