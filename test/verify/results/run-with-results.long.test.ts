import { existsSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { needs, SANDBOX_PROGRAMS } from '../../support/needs.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/until.ts';
import { useSamples } from './support.ts';

const sample = useSamples();
const JUNIT = '<testsuite><testcase classname="sum" name="é"/></testsuite>';
const NODE_TEST = `require('node:test').test('adds', () => {});`;

describe('a command', () => {
  it('behaves as it does without probes, and costs no further process', async () => {
    const { run, plain, workspace } = await sample({ 'a.txt': 'a' });
    const spawn = vi.spyOn(workspace.host, 'spawn');
    const commands = [
      `echo "it's $0 $#"; exit 3`,
      'false; echo goes on',
      'false\necho stops',
      'false | true',
      'exec printf "no newline" >&2',
      'echo "unclosed',
      'cat <<E # a comment\ntext\nE',
      'cat; echo new >new.txt',
    ];
    for (const command of commands) {
      const { ending, output } = await plain(command);
      expect(await run(command)).toMatchObject({ ending, output, report: null, coverage: null });
    }
    expect(spawn).toHaveBeenCalledTimes(commands.length * 2);
    spawn.mockRestore();
  });

  it('can use a tool by the path at which an earlier command found it', async () => {
    const { run, plain } = await sample({ 'a.txt': 'a' });
    await run('command -v node >found');
    expect((await plain('"$(cat found)" -p 6*7')).output).toBe('42\n');
  });

  it('keeps the workspace’s NODE_OPTIONS, and leaves nothing in the patch, in the sandbox too', async (context) => {
    needs(context, ...SANDBOX_PROGRAMS);
    const { run, workspace } = await sample({ 'a.test.js': NODE_TEST }, { sandbox: 'required' });
    workspace.env.NODE_OPTIONS = '--title=kept';
    const { statuses, output } = await run('node -p process.title && node --test && ! echo >>"$SWELL_PROBES/run.sh"');
    expect(statuses).toEqual({ 'a.test.js::adds': 'passed' });
    expect(output).toMatch(/^kept$/m);
    expect(output).toContain('Read-only');
    expect(await workspace.takePatch()).toHaveLength(0);
    expect(readdirSync(workspace.home).filter((name) => name.startsWith('.results'))).toEqual([]);
  });

  it('that times out keeps the results that it had', async () => {
    const { run, context } = await sample({ 'a.test.js': NODE_TEST });
    const finished = join(scratchFolder(), 'finished');
    vi.useFakeTimers({ toFake: ['setTimeout'], shouldAdvanceTime: true });
    const running = run(`node --test; touch ${finished}; sleep 1000`);
    await until('the tests to end', () => existsSync(finished));
    vi.advanceTimersByTime(context.policy.config.timeouts.check_minutes * 60_000);
    vi.useRealTimers();
    const { statuses, report } = await running;
    expect([statuses, report?.stoppedShort]).toEqual([
      { 'a.test.js::adds': 'passed' },
      expect.stringContaining('no result'),
    ]);
  });
});

describe('a named report', () => {
  it('is found by its name or by a glob, from the check’s folder, in any encoding', async () => {
    const { run } = await sample({
      'app [1]/plain': JUNIT,
      'app [1]/wide': Buffer.from(`\uFEFF${JUNIT}\r\n`, 'utf16le'),
      'app [1]/latin': Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${JUNIT}`, 'latin1'),
    });
    const cwd = 'app [1]';
    expect((await run('cat plain >j.xml', { cwd, report: './j.xml' })).statuses).toEqual({ 'sum::é': 'passed' });
    const command = 'mkdir -p out/a; cat wide >out/a/1.xml; cat latin >out/2.xml; cat plain >out/3.txt';
    expect((await run(command, { cwd, report: 'out/**/*.xml' })).statuses).toEqual({
      'sum::é': 'passed',
      'sum::é #2': 'passed',
    });
  });

  it('does not count when it is committed, left by an earlier command, or restored from a cache', async () => {
    const { run, workspace } = await sample({
      'j.xml': JUNIT,
      cached: JUNIT.replace('<testsuite', '<testsuite timestamp="2020-01-01T00:00:00"'),
    });
    const check = { report: '*.xml' };
    expect((await run('true', check)).report).toBeNull();
    expect((await run('cat j.xml >new.xml', check)).report?.tests).toHaveLength(1);
    utimesSync(join(workspace.path, 'j.xml'), new Date(2100, 0), new Date(2100, 0));
    expect((await run('true', check)).report).toBeNull();
    expect(
      (await run('mkdir -p build/test-results/test; cat cached >build/test-results/test/TEST-a.xml')).report,
    ).toBeNull();
  });

  it('is none when it is a link, a pipe, cut off or too large', async () => {
    const outside = scratchFolder();
    writeFileSync(join(outside, 'j.xml'), JUNIT);
    const { run } = await sample({ source: JUNIT });
    for (const command of [
      `touch ${outside}/j.xml; ln -s ${outside}/j.xml j.xml; ln -s ${outside} folder`,
      `touch ${outside}/j.xml; mkdir "$(printf 'a\\n.')" "$(printf 'a\\n./folder')"; touch "$(printf 'a\\n./folder/j.xml')"`,
      'mkfifo pipe.xml',
      'head -c 50 source >cut.xml',
      '{ cat source; head -c 34000000 /dev/zero | tr "\\0" " "; } >large.xml',
    ]) {
      expect(await run(command, { report: '**/*.xml' })).toMatchObject({ passed: true, report: null });
    }
  });

  it('has its secrets redacted', async () => {
    const { run, context } = await sample({
      source:
        '<testsuite><testcase name="hunter2-hunter2"><failure message="got hunter2&#45;hunter2"/></testcase></testsuite>',
    });
    context.secrets.add('hunter2-hunter2');
    expect((await run('cat source >j.xml', { report: 'j.xml' })).messages).toEqual({ '[redacted]': 'got [redacted]' });
  });
});

it('reads only the coverage that the command wrote, and only of the repository’s files', async () => {
  const lcov = (file: string) => `SF:${file}\nDA:1,1\nDA:2,0\nend_of_record\n`;
  const { run } = await sample({
    'a.js': '',
    'b.js': '',
    'old.info': lcov('b.js'),
    source: lcov('a.js') + lcov('/etc/passwd'),
  });
  expect((await run('mkdir coverage; cat source >coverage/lcov.info')).coverage).toEqual({
    files: { 'a.js': { covered: [1], uncovered: [2] } },
  });
  expect((await run('true')).coverage).toBeNull();
});
