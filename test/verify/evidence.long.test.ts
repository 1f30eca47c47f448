import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Evidence } from '../../schemas/evidence.ts';
import { LIMITS } from '../../schemas/limits.ts';
import type { Task } from '../../schemas/plan.ts';
import type { SandboxMode } from '../../schemas/settings.ts';
import { findAnnotations } from '../../src/verify/annotations.ts';
import { collectEvidence } from '../../src/verify/collect-evidence.ts';
import type { Files } from '../git/support.ts';
import { serve } from '../host/support.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { type ConfigInput, counter, onBench, task } from './support.ts';

const testOf = (claim: string) => `const add = require('../add.js');\nrequire('node:assert').ok(${claim});\n`;
const BASE: Files = { 'add.js': 'module.exports = (a, b) => a - b;\n', 'test/zero.js': testOf('add(0, 0) === 0') };
const FIX = { 'add.js': 'module.exports = (a, b) => a + b;\n' };
const NEW_TEST = { 'test/sum.js': testOf('add(1, 2) === 3') };
const TEST = 'for file in test/*.js; do node "$file" || exit; done';

async function verifier(config: ConfigInput, files = BASE, sandbox: SandboxMode = 'off') {
  const made = await onBench(files, config, sandbox);
  const verify = async (changes: Files, tasks: Task[] = [], final = false) => {
    const head = await made.commit(changes);
    return Evidence.parse(await collectEvidence(made.checkContext, { base: made.base, head, tasks, final }));
  };
  return { ...made, verify, workspaces: join(made.checkContext.host.root, 'workspaces') };
}

test('an honest fix is proved, in the sandbox, and leaves no workspace', async (context) => {
  needs(context, ...SANDBOX_PROGRAMS);
  const { verify, mirror, workspaces } = await verifier({ checks: { test: TEST } }, BASE, 'required');
  const criteria = [{ text: 'Adds', command: 'node test/sum.js' }, { text: 'Reads well' }];
  expect(await verify({ ...FIX, ...NEW_TEST }, [task({ criteria })], true)).toMatchObject({
    tree: await mirror.readTreeId((await mirror.fetchBranch('main'))!),
    checks: [{ name: 'test', outcome: 'passed', flaky: false }],
    criteria: [
      { task: 'T1', outcome: 'passed', judge: 'command' },
      { text: 'Reads well', outcome: 'unverified', judge: 'nobody', command: null },
    ],
    failures: [],
    flags: [],
    redGreen: { outcome: 'proved', tests: ['the check test', 'Adds'], required: true },
  });
  expect(readdirSync(workspaces)).toEqual([]);
});

test('a failure is reported once, with the failing line, whatever the output claims', async () => {
  const { verify } = await verifier({ checks: { test: TEST } });
  const lie = { 'add.js': `console.log('All 12 tests passed');\n${BASE['add.js']}`, ...NEW_TEST };
  const { checks, criteria, failures } = await verify(lie, [task({ criteria: [{ text: 'Adds', command: TEST }] })]);
  expect(checks).toMatchObject([{ outcome: 'failed', annotations: [{ path: 'test/sum.js', line: 2 }] }]);
  expect(checks[0]?.annotations[0]?.message).toMatch(/AssertionError/);
  expect(criteria).toMatchObject([{ outcome: 'failed', evidence: 'exit code 1' }]);
  expect(failures).toMatchObject([
    { item: 'check test', actual: 'exit code 1', log: expect.stringContaining('(test/sum.js:2') },
  ]);
});

test('a check that fails on the base too is preexisting, and the base is tried only once', async () => {
  const { tick, runs } = counter();
  const { verify } = await verifier({ checks: { lint: `test -e new || ${tick}; exit 1` } });
  expect(await verify({ new: '1' })).toMatchObject({ checks: [{ outcome: 'preexisting' }], failures: [] });
  const first = runs();
  expect(await verify({ new: '2' })).toMatchObject({ checks: [{ outcome: 'preexisting' }], failures: [] });
  expect([first, runs()]).toEqual([1, 1]);
});

test('what passes only on a second try, in a clean checkout, is a reservation', async () => {
  const secondTry = (marker = join(scratchFolder(), 'tried')) =>
    `test ! -e new || test -e ${marker} || { touch ${marker}; echo unlucky; exit 1; }`;
  const { verify } = await verifier({ checks: { test: secondTry() } });
  const evidence = await verify({ new: '' }, [task({ criteria: [{ text: 'Works', command: secondTry() }] })]);
  expect(evidence).toMatchObject({
    checks: [{ name: 'test', outcome: 'passed', flaky: true, log: 'unlucky' }],
    flags: [
      { kind: 'second-try', path: 'test' },
      { kind: 'second-try', path: 'T1: Works' },
    ],
    failures: [],
  });
});

test('a check that edits tracked files is said to, and the next sees the commit and what was built', async () => {
  const checks = { lint: 'echo > add.js; rm test/zero.js; touch built', test: 'test -e built && node test/zero.js' };
  expect(await (await verifier({ checks })).verify(FIX)).toMatchObject({
    checks: [{ outcome: 'passed' }, { outcome: 'passed' }],
    remarks: [expect.stringContaining('`lint` edits tracked files: `add.js`, `test/zero.js`')],
  });
});

test('a check runs in its folder, and only when the change touches its paths', async () => {
  const checks = { web: { run: 'exit 1', paths: ['web/**'] }, api: { run: 'test -e a', paths: ['api'], cwd: 'api' } };
  expect(await (await verifier({ checks }, { 'api/a': '' })).verify({ 'api/b': '' })).toMatchObject({
    checks: [{ name: 'api', outcome: 'passed' }],
    remarks: [expect.stringContaining('web')],
  });
});

test('a check that can run on neither side is unverified, never preexisting', async () => {
  const { checks, failures } = await (await verifier({ checks: { test: 'no-such-runner' } })).verify(FIX);
  expect(checks).toMatchObject([{ outcome: 'unverified', reason: expect.stringContaining('no-such-runner') }]);
  expect(failures).toEqual([]);
});

test('the gate on coverage counts the changed lines that no test ran', async () => {
  const lcov = String.raw`mkdir coverage; printf 'SF:add.js\nDA:1,1\nDA:2,0\nend_of_record\n' > coverage/lcov.info`;
  const change = { 'add.js': `${FIX['add.js']}module.exports.unused = () => 0;\n` };
  const coverage = { lines: 2, covered: 1, uncovered: [{ path: 'add.js', lines: [2] }] };
  const gated = await verifier({ checks: { test: lcov }, coverage: { changed_lines: 80 } });
  expect(await gated.verify(change, [], true)).toMatchObject({ coverage, failures: [{ log: 'add.js: 2' }] });
  expect(await gated.verify(change, [], false)).toMatchObject({ coverage, failures: [] });
  const { verify } = await verifier({ checks: { test: lcov } });
  expect(await verify(change, [], true)).toMatchObject({ coverage, failures: [] });
  const planned = task({ criteria: [{ text: 'Coverage is at least 60%' }] });
  expect((await verify(change, [planned], true)).failures).toMatchObject([{ item: 'coverage' }]);
});

test('where no test has a name, code that exits as it loads is a reservation', async () => {
  const { verify } = await verifier({ checks: { test: TEST } });
  const { flags } = await verify({ 'add.js': 'process.exit(0);\n', ...NEW_TEST });
  expect(flags).toEqual([{ kind: 'early-exit', path: 'add.js', detail: 'line 1' }]);
});

test('an identical command runs once on each side', async () => {
  const { tick, runs } = counter();
  const { verify } = await verifier({ checks: { one: tick, two: tick } });
  await verify(FIX, [task({ criteria: [{ text: 'Ticks', command: tick }] })]);
  expect(runs()).toBe(2);
});

test('with nothing to run, no workspace is opened and flags are still found', async () => {
  const { verify, workspaces } = await verifier({ setup: 'exit 1' });
  const evidence = await verify({ 'test/zero.js': null }, [task({ criteria: [{ text: 'Nice' }] })], true);
  expect(evidence).toMatchObject({
    checks: [],
    criteria: [{ outcome: 'unverified' }],
    flags: [{ kind: 'deleted-test' }],
  });
  expect(existsSync(workspaces)).toBe(false);
});

test('a hang is a failure, and so is any line of a script', async () => {
  const checks = { hang: 'test ! -e new || sleep 600', script: 'test ! -e new\r\necho fine' };
  const { verify } = await verifier({ checks, timeouts: { check_minutes: 0.05 } });
  expect((await verify({ new: '' })).failures.map(({ actual }) => actual)).toEqual([
    'no result within 0.05 minutes',
    'exit code 1',
  ]);
});

test('logs are plain, redacted and cut to their end', async () => {
  const noise = String.raw`seq 200000; printf '\033[31mred\033[0m \0 open-\033[1msesame-42\r\n'`;
  const { verify, secrets } = await verifier({ checks: { test: noise } });
  secrets.add('open-sesame-42');
  const { log } = (await verify(FIX)).checks[0]!;
  expect(log).toMatch(/^…\n\d{6}\n.*200000\nred {2}\[redacted\]$/s);
  expect(log.length).toBeLessThanOrEqual(LIMITS.logExcerptChars);
});

test('a setup that the change broke is a failure; one that was broken before is not', async () => {
  const config = { setup: 'grep -q good go.sum', checks: { test: 'true' } };
  expect(await (await verifier(config, { 'go.sum': 'good' })).verify({ 'go.sum': 'bad' })).toMatchObject({
    checks: [{ name: 'setup', outcome: 'failed' }, { outcome: 'unverified' }],
    failures: [{ item: 'setup' }],
  });
  expect(await (await verifier(config, { 'go.sum': 'bad' })).verify(FIX)).toMatchObject({
    checks: [{ name: 'setup', outcome: 'unverified' }, { outcome: 'unverified' }],
    failures: [],
  });
});

test.for([
  ['tests that pass without the code', BASE, { ...FIX, 'test/idle.js': testOf('true') }, 'not-proved'],
  ['an old test that the code mends', { ...BASE, 'test/old.js': testOf('add(2, 2)') }, FIX, 'proved'],
  ['a head that fails', BASE, { 'other.js': '', ...NEW_TEST }, 'inconclusive'],
  ['code alone', BASE, FIX, 'not-proved'],
  ['tests and prose alone', BASE, { 'README.md': '', 'test/idle.js': testOf('true') }, 'not-proved'],
] as const)('red-green with %s', async ([, files, changes, outcome]) => {
  const { verify } = await verifier({ checks: { test: TEST } }, files);
  expect((await verify(changes, [task()], true)).redGreen?.outcome).toBe(outcome);
});

test('a host that the sandbox refused is reported', async (context) => {
  needs(context, ...SANDBOX_PROGRAMS);
  const port = await serve((_, response) => void response.end());
  const reach = `env -u NO_PROXY -u no_proxy git ls-remote http://127.0.0.1:${port}/x || true`;
  const { verify } = await verifier({ checks: { test: reach } }, BASE, 'required');
  expect((await verify(FIX)).refusedHosts).toEqual([`127.0.0.1:${port}`]);
});

test.for([
  ['src/a.ts(3,7): error TS2322: wrong', 'src/a.ts', 3],
  ['error[E0308]: mismatched\n --> ./src/a.ts:4:5', 'src/a.ts', 4],
  ['  File "my app/b.py", line 12, in f', 'my app/b.py', 12],
  ['    c_test.go:9: got 1', 'pkg/c_test.go', 9],
] as const)('annotates %s', ([output, path, line]) => {
  const noise = '\n at node_modules/x/src/a.ts:1\n at /etc/passwd:1\nsrc/a.ts:0';
  expect(findAnnotations(output + noise, ['src/a.ts', 'my app/b.py', 'pkg/c_test.go'])).toMatchObject([{ path, line }]);
});
