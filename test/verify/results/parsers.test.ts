import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { TestReport } from '../../../schemas/test-results.ts';
import { Secrets } from '../../../src/settings/secrets.ts';
import { readCargoLog } from '../../../src/verify/results/cargo-log.ts';
import { readCoverage } from '../../../src/verify/results/coverage-files.ts';
import { readCtestLog } from '../../../src/verify/results/ctest-log.ts';
import { readGoLog } from '../../../src/verify/results/go-log.ts';
import { readJunit } from '../../../src/verify/results/junit.ts';
import { readJvmBuild } from '../../../src/verify/results/jvm-build-output.ts';
import { readProbeRecords } from '../../../src/verify/results/probe-records.ts';
import { SourceIndex } from '../../../src/verify/results/source-index.ts';
import { buildReport, emptyRun, type RunnerRun } from '../../../src/verify/results/test-report.ts';

const FILES = ['a/src/org/SumTest.java', 'b/src/org/SumTest.java', 'test/a.test.js', 'lib/a.go', '__proto__'];
const sources = new SourceIndex('/w/work', FILES.map((file) => `./${file}\n`).join(''), './lib/go.mod:module x.org/m');
const NOON = Date.parse('2030-01-01T12:00:00Z');
const report = (runs: RunnerRun[]) =>
  buildReport(runs, { root: '/w/work', secrets: new Secrets(), cutOff: null, outputEnd: 'the output' });
const junit = (text: string, runner = 'junit', zoneOffsetMs = 0) =>
  readJunit({ path: 'b/build/TEST-a.xml', text }, runner, sources, { epochMs: NOON, zoneOffsetMs });
const lines = (...records: object[]) => records.map((record) => JSON.stringify(record)).join('\n');

describe('JUnit', () => {
  it('reads each outcome, nested suites and names that look like numbers', () => {
    const run = junit(`<testsuites><testsuite name="run"><testsuite name="inner">
      <testcase classname="org.SumTest$Nested" name="007"><flakyFailure/></testcase>
      <testcase name="a &amp;lt; b" file="/w/work/test/a.test.js"><error><![CDATA[1 &lt; 2\u001b[0m]]></error></testcase>
      <testcase name="off" status="disabled"/></testsuite></testsuite></testsuites>`);
    expect(report([run!])?.tests).toMatchObject([
      { id: 'org.SumTest$Nested::inner > 007', file: 'b/src/org/SumTest.java', status: 'passed', retried: true },
      { id: 'test/a.test.js::inner > a &lt; b', status: 'failed', message: '1 &lt; 2' },
      { id: 'run::inner > off', file: null, status: 'skipped' },
    ]);
  });

  it('never takes a file for a passed test', () => {
    const standIn = (body: string) =>
      junit(`<testsuites><testcase name="test/a.test.js">${body}</testcase></testsuites>`);
    expect(standIn('')).toMatchObject({ tests: [], loadErrors: [] });
    expect(standIn('<failure>no</failure>')?.loadErrors).toEqual([{ file: 'test/a.test.js', message: 'no' }]);
  });

  it('joins the tries that Gradle writes', () => {
    const text = '<testsuite><testcase name="a"><failure/></testcase><testcase name="a"/></testsuite>';
    expect(junit(text, 'gradle')?.tests).toMatchObject([{ status: 'passed', retried: true }]);
  });

  it.each([
    ['2030-01-01T12:00:00', 0, true],
    ['2030-01-01T11:59:00', 0, false],
    ['2030-01-01T07:00:01', -5, true],
    ['2030-01-01T12:00:01', 2, true],
    ['2030-01-01T13:00:00+02:00', 0, false],
  ])('stamped %s on a host %i hours from UTC is fresh: %s', (stamp, hours, fresh) => {
    expect(junit(`<testsuite timestamp="${stamp}"/>`, 'junit', hours * 3_600_000) !== null).toBe(fresh);
  });

  it('expands no entity, and takes other, huge or endlessly nested XML for none', () => {
    const entities = '<!DOCTYPE a [<!ENTITY big "text">]><testsuite><testcase name="&big;"/></testsuite>';
    expect(junit(entities)?.tests[0]?.titles).toEqual(['&big;']);
    expect(junit('<html/>')).toBeNull();
    expect(junit(`<testsuite>${'<a/>'.repeat(1_000_000)}</testsuite>`)).toBeNull();
    expect(junit(`${'<testsuite>'.repeat(5000)}${'</testsuite>'.repeat(5000)}`)).toBeNull();
  });
});

it('keeps the records before a torn line, and does not call the run finished', () => {
  const test = { type: 'test', file: '/elsewhere/a.js', titles: ['a'], status: 'passed', retried: false, message: '' };
  expect(report(readProbeRecords(`${lines({ type: 'begin', runner: 'mocha' }, test)}\n{"type":"en`))).toMatchObject({
    tests: [{ id: 'a', file: null }],
    stoppedShort: 'mocha stopped short: its process ended before the run did.',
  });
});

it('reads what older versions of Go print', () => {
  const event = (Action: string, Test: string, Output = '') => ({ Action, Package: 'x.org/m', Test, Output });
  const log = lines(
    event('run', 'TestA'),
    event('output', 'TestA', 'text--- PASS: TestA (0.00s)\n'),
    event('output', '', 'PASS\n'),
  );
  expect(report(readGoLog(`${log}\nFAIL\tx.org/m/sub [build failed]`, sources))).toMatchObject({
    tests: [{ id: 'x.org/m::TestA', status: 'passed' }],
    loadErrors: [{ file: 'lib/sub', message: 'the output' }],
    stoppedShort: null,
  });
});

it('reads a repeated CTest test as one', () => {
  const log =
    '1/1 Test #1: a b ......***Failed    0.01 sec\n    Test #1: a b ......   Passed    0.01 sec\n100% tests passed';
  expect(report(readCtestLog(log, sources))?.tests).toMatchObject([{ name: 'a b', status: 'passed', retried: true }]);
});

it('reads from their output what Maven and Gradle did not run', () => {
  const gradle = "src/A.java:3: error: cannot find symbol\nExecution failed for task ':app:compileTestJava'.";
  expect(readJvmBuild(gradle)[0]?.loadErrors).toEqual([
    { file: 'src/A.java', message: '3: error: cannot find symbol' },
  ]);
  expect(readJvmBuild('[INFO] web ........ SKIPPED')[0]?.stoppedShort).toContain('did not finish');
});

describe('coverage', () => {
  const read = (...texts: string[]) =>
    readCoverage(
      texts.map((text) => ({ path: 'c.out', text })),
      sources,
    );

  it('counts a line as covered if any report saw it run', () => {
    const profile = 'mode: set\nx.org/m/a.go:1.1,2.9 1 0\nx.org/m/a.go:1.1,2.9 1 1\nx.org/m/a.go:3.1,4.2 1 0\n';
    expect(read(profile, 'SF:lib/a.go\nDA:4,2\nDA:1,0\nend_of_record')?.files).toEqual({
      'lib/a.go': { covered: [1, 2, 4], uncovered: [3] },
    });
  });

  it('is none when it is cut off, senseless, ambiguous or past the limit', () => {
    expect(read('SF:lib/a.go\nDA:4,2\n')).toBeNull();
    expect(read('<coverage><class filename="lib/a.go"><line number="1.5" hits="1"/></class></coverage>')).toBeNull();
    expect(read('SF:org/SumTest.java\nDA:4,2\nend_of_record')).toBeNull();
    expect(read('mode: set\nx.org/m/a.go:1.1,999999999.1 1 1\n')).toBeNull();
  });
});

it('gives unique, bounded ids whatever the names are', () => {
  const name = fc.constantFrom('a', 'a #2', 'a #3', `${'x'.repeat(5000)}1`, `${'x'.repeat(5000)}2`, '\0\ud800');
  fc.assert(
    fc.property(fc.array(name, { minLength: 1 }), (names) => {
      const tests = names.map((title) => ({ titles: [title], file: null, status: 'failed' as const, message: title }));
      const built = TestReport.parse(report([{ ...emptyRun('junit'), tests }])).tests;
      expect(new Set(built.map(({ id }) => id)).size).toBe(names.length);
      expect(Math.max(...built.map(({ id, message }) => id.length + message.length))).toBeLessThan(1600);
      expect(JSON.stringify(built)).not.toContain('\\u');
    }),
    { seed: 1, numRuns: 50 },
  );
});

it('finds no test in arbitrary text', () => {
  fc.assert(
    fc.property(fc.oneof(fc.string(), fc.json()), (text) => {
      const readers = [readProbeRecords, readGoLog, readCargoLog, readCtestLog];
      expect([readers.flatMap((read) => read(text, sources)), junit(text)]).toEqual([[], null]);
    }),
    { seed: 1, numRuns: 100 },
  );
});
