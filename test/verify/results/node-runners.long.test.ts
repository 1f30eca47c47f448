import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import type { Files } from '../../git/support.ts';
import { sshHost, sshServer } from '../../host/support.ts';
import { needs, SANDBOX_PROGRAMS } from '../../support/needs.ts';
import { installOnce, sampleOn, steady, useSamples } from './support.ts';

const sample = useSamples();
const NODE_24 = `node-${process.platform}-${process.arch}`;
const PACKAGES = ['ava@6', 'jest@30', 'mocha@11', 'tape@5', 'vitest@4', `${NODE_24}@24`];
let modules: string;

beforeAll(() => {
  const folder = installOnce('test-runners', PACKAGES, (prefix) => {
    execFileSync('npm', ['install', '--silent', '--no-audit', '--no-fund', '--prefix', prefix, ...PACKAGES]);
    execFileSync('rm', ['-f', join(prefix, 'node_modules/.bin/node')]);
  });
  modules = join(folder, 'node_modules');
}, 900_000);

async function project(files: Files, node24 = false) {
  const made = await sample({ 'package.json': '{}', ...files });
  symlinkSync(modules, join(made.workspace.path, 'node_modules'));
  made.workspace.pathPrefix.push(...(node24 ? [join(modules, NODE_24, 'bin')] : []), join(modules, '.bin'));
  return made;
}

const THROW = `throw new Error('two is not three')`;
const INNER = `require('node:child_process').execSync('node inner.js')`;
const NODE_TEST = `const { test } = require('node:test');`;
const RUNNERS = [
  { runner: 'node:test', command: 'node --test', head: NODE_TEST },
  { runner: 'node:test', command: 'node --test', head: NODE_TEST, node24: true },
  { runner: 'mocha', command: 'mocha', head: 'const test = it;' },
  { runner: 'jest', command: 'jest -i', head: '' },
  { runner: 'vitest', command: 'vitest run --globals', head: '' },
  { runner: 'ava', command: 'ava --serial', head: `const test = require('ava');`, pass: 't.pass()', argument: 't' },
  {
    runner: 'tape',
    command: 'tape test/*.js',
    head: `const test = require('tape');`,
    argument: 't',
    pass: 't.end()',
    fail: `t.fail('two is not three'); t.end()`,
  },
];

describe.each(RUNNERS.map((each) => ({ node24: false, ...each })))(
  '$runner, on Node 24: $node24',
  ({ runner, command, head, node24, ...words }) => {
    const { argument = '', pass = '', fail = THROW } = words;
    const test = (title: string, body: string, kind = '') => `test${kind}('${title}', (${argument}) => { ${body} });`;
    const file = (...tests: string[]) => [head, ...tests].join('\n');

    it('reports each test but none that a test starts, and leaves the output and the exit code alone', async () => {
      const { run, plain } = await project(
        {
          'test/a.test.js': file(test('adds', `${INNER}; ${pass}`), test('fails', fail), test('waits', pass, '.skip')),
          'inner.js': `${NODE_TEST} test('inner', () => {});`,
        },
        node24,
      );
      const result = await run(command);
      expect(result.statuses).toEqual({
        'test/a.test.js::adds': 'passed',
        'test/a.test.js::fails': 'failed',
        'test/a.test.js::waits': 'skipped',
      });
      expect(result.report).toMatchObject({ runners: [runner], loadErrors: [], stoppedShort: null });
      expect(result.messages.fails).toContain('two is not three');
      expect(steady(result)).toEqual(steady(await plain(command)));
    });

    it('never takes an exit with 0 during an import for a finished run', async () => {
      const { run } = await project({ 'test/a.test.js': file(test('adds', pass), 'process.exit(0);') }, node24);
      const { report, statuses } = await run(command);
      expect(report?.stoppedShort ?? report?.loadErrors[0]?.message).toMatch(/stopped short|process\.exit/);
      expect(Object.values(statuses)).not.toContain('passed');
    });

    it('names a file that does not load', async () => {
      const { run } = await project({ 'test/a.test.js': file(`require('./missing.js');`, test('adds', pass)) }, node24);
      const { report } = await run(command);
      expect(report?.tests).toEqual([]);
      expect(report?.loadErrors).toEqual([{ file: 'test/a.test.js', message: expect.stringContaining('missing.js') }]);
    });
  },
);

describe.each([false, true])('node:test, on Node 24: %s', (node24) => {
  it('keeps a failure that came before an exit with 0', async () => {
    const source = `${NODE_TEST} test('fails', () => { ${THROW} }); test('exits', () => process.exit(0));`;
    const { statuses, report } = await (await project({ 'a.test.js': source }, node24)).run('node --test');
    expect(statuses).toEqual({ 'a.test.js::fails': 'failed' });
    expect(report?.stoppedShort).toContain('a.test.js exited');
  });

  it('tells suites, repeats, todos and shared tests apart, under the script’s own options', async () => {
    const { run } = await project(
      {
        'shared.js': `module.exports = () => require('node:test').test('shared', () => {});`,
        'empty.test.js': '',
        'a.test.js': `const { test, describe } = require('node:test'); require('./shared.js')();
          describe('sum', () => { test('same', () => {}); test('same', () => {}); test.todo('later', () => { ${THROW} }); });`,
      },
      node24,
    );
    const command = 'NODE_OPTIONS=--no-warnings node --test --test-reporter=junit --test-reporter-destination=j.xml';
    const { statuses, report } = await run(command, { report: 'j.xml' });
    expect(statuses).toEqual({
      'a.test.js::shared': 'passed',
      'a.test.js::sum > same': 'passed',
      'a.test.js::sum > same #2': 'passed',
      'a.test.js::sum > later': 'skipped',
    });
    expect(report?.stoppedShort).toBeNull();
    const filtered = await run('node --test --test-name-pattern=nothing');
    expect(Object.values(filtered.statuses)).not.toContain('passed');
  });
});

describe('bails and retries', () => {
  const FLAKY = `let tries = 0; const flaky = () => { if (tries++ === 0) ${THROW}; };`;

  it.each([
    ['mocha --retries 1', ''],
    ['mocha --retries 1 --parallel --jobs 2', ''],
    ['jest', 'jest.retryTimes(1);'],
    ['vitest run --globals --retry 1', ''],
  ])('%s marks a test that needed a second try', async (command, head) => {
    const { run } = await project({ 'test/a.test.js': `${head} ${FLAKY} describe('s', () => { it('a', flaky); });` });
    const { statuses, report } = await run(command);
    expect(statuses).toEqual({ 'test/a.test.js::s > a': 'retried' });
    expect(report?.stoppedShort).toBeNull();
  });

  it.each(['mocha --bail', 'jest -i --bail', 'vitest run --globals --bail 1 --maxWorkers 1'])(
    '%s stops short',
    async (command) => {
      const source = `it('a', () => { ${THROW} }); it('b', () => {});`;
      const { run } = await project({ 'test/a.test.js': source, 'test/b.test.js': source });
      expect((await run(command)).report?.stoppedShort).toContain('stopped short');
    },
  );

  it('Mocha stops short under a failed hook, and not under .only', async () => {
    const { run } = await project({
      'hook.js': `describe('s', () => { before(() => { ${THROW} }); it('a', () => {}); });`,
      'only.js': `it.only('a', () => {}); it('b', () => {});`,
    });
    expect((await run('mocha hook.js')).report?.stoppedShort).toBe('mocha stopped short: it left out 1 of its tests.');
    expect((await run('mocha only.js')).report).toMatchObject({ tests: [{ name: 'a' }], stoppedShort: null });
  });

  it('Vitest keeps the project’s reporters, and tells a skip from a test that a failed hook kept from running', async () => {
    const { run, plain } = await project({
      'vitest.config.mjs': `export default { test: { globals: true, reporters: [['junit', { outputFile: 'j.xml' }]] } };`,
      'skip.test.js': `it('a', (context) => context.skip());`,
      'hook.test.js': `describe('s', () => { beforeAll(() => { ${THROW} }); it('a', () => {}); });`,
    });
    const skip = await run('vitest run skip', { report: 'j.xml' });
    expect([skip.statuses, skip.report?.stoppedShort]).toEqual([{ 'skip.test.js::a': 'skipped' }, null]);
    expect((await plain('cat j.xml')).output).toContain('<testcase');
    const hook = await run('vitest run hook');
    expect(hook.statuses).toEqual({ 'hook.test.js::s': 'failed' });
    expect(hook.report?.stoppedShort).toContain('did not run');
  });
});

it('reads the coverage that Jest leaves, through npm and from a folder of the repository', async () => {
  const { run } = await project({
    'web/package.json': '{ "scripts": { "test": "jest --coverage --coverageReporters=lcovonly && echo lint" } }',
    'web/sign.js': `module.exports = (n) => {\n  if (n < 0)\n    return -1;\n  return 1;\n};`,
    'web/sign.test.js': `test('one', () => expect(require('./sign.js')(1)).toBe(1));`,
  });
  const { statuses, coverage } = await run('npm test', { cwd: 'web' });
  expect(statuses).toEqual({ 'web/sign.test.js::one': 'passed' });
  expect(coverage?.files).toEqual({ 'web/sign.js': { covered: [1, 2, 4], uncovered: [3] } });
});

it('collects results and reports from a sandbox on an SSH host', async (context) => {
  needs(context, ...SANDBOX_PROGRAMS);
  const host = await sshHost((await sshServer(context)).entry, 'required');
  const { run } = await sampleOn(host, { 'a.test.js': `${NODE_TEST} test('a', () => {});` });
  const command = `node --test; echo '<testsuite><testcase name="b" classname="B"/></testsuite>' >j.xml`;
  expect((await run(command, { report: 'j.xml' })).statuses).toEqual({ 'a.test.js::a': 'passed', 'B::b': 'passed' });
});
