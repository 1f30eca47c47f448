import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Baseline } from '../../schemas/evidence.ts';
import { baselineText, cannotRunReason } from '../../src/render/baseline-text.ts';
import { knownBaseline, runBaseline } from '../../src/verify/baseline.ts';
import { serve } from '../host/support.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { type ConfigInput, counter, onBench } from './support.ts';

const SUITE = `const { test } = require('node:test');\ntest('holds', () => {});\ntest('is red', () => { throw 1; });\n`;

test('a baseline names what fails, runs once for a tree however many ask, and again when asked afresh', async () => {
  const { tick, runs } = counter();
  const checks = { build: `${tick}; touch built`, test: 'test -e built && node a.test.js' };
  const { checkContext, base, commit } = await onBench({ 'a.test.js': SUITE }, { setup: 'true', checks });
  expect(await knownBaseline(checkContext, base)).toBeNull();
  const [baseline] = await Promise.all([runBaseline(checkContext, base), runBaseline(checkContext, base)]);
  expect(Baseline.parse(baseline)).toMatchObject({
    setup: { outcome: 'passed' },
    checks: [
      { name: 'build', outcome: 'passed', tests: null },
      { name: 'test', outcome: 'fails', tests: { passed: 1, failed: 1 }, failing: ['a.test.js: is red'] },
    ],
  });
  expect(cannotRunReason(baseline)).toBeNull();
  expect(baselineText(baseline)).toMatch(/test: fails .*1 test passed, 1 failed.*\n {4}a\.test\.js: is red/);
  expect((await knownBaseline(checkContext, await commit({})))?.checks).toEqual(baseline.checks);
  expect(runs()).toBe(1);
  await runBaseline(checkContext, base, { afresh: true });
  expect(runs()).toBe(2);
});

test.for<[string, ConfigInput, RegExp]>([
  ['not-found', { checks: { test: 'no-such-runner -q' } }, /no-such-runner -q.*not found.*`setup`/s],
  ['not-found', { checks: { test: 'sh -c no-such-runner || exit 1' } }, /no-such-runner: (command )?not found/],
  ['not-found', { checks: { test: 'make test' } }, /no-such-runner/],
  ['timeout', { checks: { test: 'sleep 600' }, timeouts: { check_minutes: 0.01 } }, /check_minutes/],
  ['setup', { setup: 'echo no lock file; exit 3', checks: { test: 'true' } }, /exit code 3.*no lock file/s],
])(
  'a check that cannot run (%s) says how to mend it, and is not remembered',
  async ([cause, config, words], context) => {
    if (config.checks?.test === 'make test') needs(context, 'make');
    const { checkContext, base } = await onBench({ Makefile: 'test:\n\tno-such-runner\n' }, config);
    const baseline = await runBaseline(checkContext, base);
    expect(baseline.checks).toMatchObject([{ outcome: 'cannot-run', cannotRun: { cause } }]);
    expect(cannotRunReason(baseline)).toMatch(words);
    expect(await knownBaseline(checkContext, base)).toBeNull();
  },
);

test('a path that the sandbox hides is told apart from a failure', async (context) => {
  needs(context, ...SANDBOX_PROGRAMS);
  const { checkContext, base } = await onBench({ a: '' }, { checks: { test: `ls ${scratchFolder()}` } }, 'required');
  expect(cannotRunReason(await runBaseline(checkContext, base))).toContain('SWELL_SANDBOX_PATHS');
});

test('a refused host is the cause only where the command did not get on without it', async (context) => {
  needs(context, ...SANDBOX_PROGRAMS);
  const port = await serve((_, response) => void response.end());
  const reach = `env -u NO_PROXY -u no_proxy git ls-remote http://127.0.0.1:${port}/x 2>&1`;
  const checks = {
    error: `${reach}; seq 100; exit 1`,
    'last-warning': `${reach} | sed 's/^/WARNING: /'; echo no such version; exit 1`,
    'early-warning': `${reach} | sed 's/^/[WARNING] /'; seq 100; echo a plugin is too old; exit 1`,
  };
  const { checkContext, base } = await onBench({ a: '' }, { checks }, 'required');
  const outcomes = (await runBaseline(checkContext, base)).checks.map(({ outcome }) => outcome);
  expect(outcomes).toEqual(['cannot-run', 'cannot-run', 'fails']);
});

test('a failure after a check that cannot run is not remembered either', async () => {
  const tool = join(scratchFolder(), 'tool');
  const checks = { build: `${tool} && touch built`, test: 'test -e built' };
  const { checkContext, base } = await onBench({ a: '' }, { checks });
  expect((await runBaseline(checkContext, base)).checks.map(({ outcome }) => outcome)).toEqual(['cannot-run', 'fails']);
  writeFileSync(tool, '#!/bin/sh\n', { mode: 0o755 });
  const { checks: after } = await runBaseline(checkContext, base);
  expect(after.map(({ outcome }) => outcome)).toEqual(['passed', 'passed']);
});

test('a check can commit in a repository of its own', async () => {
  const commit = 'git init -q own && git -C own commit -q --allow-empty -m First && git -C own log --format=%ae';
  const { checkContext, base } = await onBench({ a: '' }, { checks: { test: commit } });
  expect((await runBaseline(checkContext, base)).checks).toMatchObject([{ outcome: 'passed', log: 'swell@localhost' }]);
});

test('no checks, or a check with no tests, stop nothing', async () => {
  for (const checks of [{}, { test: 'echo No tests found; exit 1' }] as Record<string, string>[]) {
    const { checkContext, base } = await onBench({ a: '' }, { checks });
    const baseline = await runBaseline(checkContext, base);
    expect(cannotRunReason(baseline)).toBeNull();
    expect(baselineText(baseline)).toMatch(/no checks|only exit codes/);
  }
});
