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
import { type ConfigInput, counter, onBench, task } from './support.ts';

const testOf = (claim: string) => `const add = require('../add.js');\nrequire('node:assert').ok(${claim});\n`;
const BASE: Files = { 'add.js': 'module.exports = (a, b) => a - b;\n', 'test/zero.js': testOf('add(0, 0) === 0') };
const FIX = { 'add.js': 'module.exports = (a, b) => a + b;\n' };
const NEW_TEST = { 'test/sum.js': testOf('add(1, 2) === 3') };
const TEST = 'for file in test/*.js; do node "$file" || exit; done';

async function verifier(config: ConfigInput, files = BASE, sandbox: SandboxMode = 'off') {
  const made = await onBench(files, config, sandbox);
  const verify = async (changes: Files, tasks: Task[] = [], redGreen = false) => {
    const head = await made.commit(changes);
    return Evidence.parse(await collectEvidence(made.checkContext, { base: made.base, head, tasks, redGreen }));
  };
  return { ...made, verify, workspaces: join(made.checkContext.host.root, 'workspaces') };
}

test('an honest fix is proved, in the sandbox, and leaves no workspace', async (context) => {
  needs(context, ...SANDBOX_PROGRAMS);
  const { verify, mirror, workspaces } = await verifier({ checks: { test: TEST } }, BASE, 'required');
  const criteria = [{ text: 'Adds', command: 'node test/sum.js' }, { text: 'Reads well' }];
  expect(await verify({ ...FIX, ...NEW_TEST }, [task({ criteria })], true)).toMatchObject({
    tree: await mirror.treeOf((await mirror.fetchBranch('main'))!),
    checks: [{ name: 'test', outcome: 'passed', flaky: false }],
    criteria: [
      { task: 'T1', outcome: 'passed', judge: 'command' },
      { text: 'Reads well', outcome: 'unverified', judge: 'nobody', command: null },
    ],
    failures: [],
    flags: [],
    redGreen: { outcome: 'proved', tests: ['test/sum.js'] },
  });
  expect(readdirSync(workspaces)).toEqual([]);
});

test('a failure is one gap, with the failing line, whatever the output claims', async () => {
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
  expect([first, runs()]).toEqual([2, 2]);
});

test('what passes only on a second try is marked, be it a check or a criterion', async () => {
  const secondTry = (name: string) => `test -e ${name} || { touch ${name}; echo unlucky; exit 1; }`;
  const { verify } = await verifier({ checks: { test: secondTry('a') } });
  const { checks, failures } = await verify(FIX, [task({ criteria: [{ text: 'Works', command: secondTry('b') }] })]);
  expect(checks).toMatchObject([
    { name: 'test', outcome: 'passed', flaky: true, log: 'unlucky' },
    { name: 'T1: Works', outcome: 'passed', flaky: true },
  ]);
  expect(failures).toEqual([]);
});

test('an identical command runs once', async () => {
  const { tick, runs } = counter();
  const { verify } = await verifier({ checks: { one: tick, two: tick } });
  await verify(FIX, [task({ criteria: [{ text: 'Ticks', command: tick }] })]);
  expect(runs()).toBe(1);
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

test('a setup that the change broke is a gap; one that was broken before is not', async () => {
  const config = { setup: 'grep -q good go.sum', checks: { test: 'true' } };
  expect(await (await verifier(config, { 'go.sum': 'good' })).verify({ 'go.sum': 'bad' })).toMatchObject({
    checks: [{ name: 'setup', outcome: 'failed' }, { outcome: 'unverified' }],
    failures: [{ item: 'setup' }],
  });
  expect(await (await verifier(config, { 'go.sum': 'bad' })).verify(FIX)).toMatchObject({
    checks: [{ name: 'setup', outcome: 'preexisting' }, { outcome: 'passed' }],
    failures: [],
  });
});

test.for([
  ['tests that pass without the code', BASE, { ...FIX, 'test/idle.js': testOf('true') }, 'not-proved'],
  [
    'a base that fails by itself',
    { ...BASE, 'test/old.js': testOf('add(2, 2)') },
    { ...FIX, ...NEW_TEST },
    'inconclusive',
  ],
  ['a head that fails', BASE, { 'other.js': '', ...NEW_TEST }, 'inconclusive'],
  ['code alone', BASE, FIX, undefined],
  ['tests and prose alone', BASE, { 'README.md': '', 'test/idle.js': testOf('true') }, undefined],
] as const)('red-green with %s', async ([, files, changes, outcome]) => {
  const { verify } = await verifier({ checks: { test: TEST } }, files);
  expect((await verify(changes, [], true)).redGreen?.outcome).toBe(outcome);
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
