import { beforeEach, describe, expect, it } from 'vitest';
import { quote } from '../../../src/host/quote.ts';
import type { Files } from '../../git/support.ts';
import { cachePath } from '../../support/cache.ts';
import { needs } from '../../support/needs.ts';
import { steady, useSamples } from './support.ts';

const sample = useSamples();
describe('Go', () => {
  beforeEach((context) => needs(context, 'go'));
  const source = (body: string, ...imports: string[]) =>
    `package p\nimport (${['testing', ...imports].map((name) => `"${name}"`).join(';')})\n${body}\n`;

  async function project(files: Files) {
    const made = await sample({ 'go.mod': 'module example.com/m\ngo 1.19\n', ...files });
    made.workspace.env.GOCACHE = cachePath('go-build', []);
    return made;
  }

  it.each(['go test ./...', 'go test -v ./a', 'cd b && go test', 'cd a && go test -run TestSum'])(
    '%s prints what it prints without Swell',
    async (command) => {
      const { run, plain } = await project({
        'a/a_test.go': source(
          `func TestSum(t *testing.T) { t.Log("first\\nsecond"); fmt.Println("<é> \\"\\\\")
            t.Run("ok", func(t *testing.T) { t.Log("hidden") }); t.Run("a/b", func(t *testing.T) { t.Error("no") }); t.Log("last") }`,
          'fmt',
        ),
        'b/b_test.go': source('func TestB(t *testing.T) { fmt.Println("aloud"); t.Log("hidden") }', 'fmt'),
        'c/c.go': 'package c',
      });
      const result = await run(command);
      expect(result.report).toMatchObject({ runners: ['go'], stoppedShort: null });
      expect(steady(result)).toEqual(steady(await plain(command)));
    },
  );

  it('reports each test with its file, past the limit of output and without the result cache', async () => {
    const { run, plain } = await project({
      'a_test.go': source(
        `func TestLoud(t *testing.T) { fmt.Print(strings.Repeat(strings.Repeat("x", 99)+"\\n", 12000), "no newline") }
func TestSkips(t *testing.T) { t.Run("same", func(*testing.T) {}); t.Run("same", func(t *testing.T) { t.Skip() }) }`,
        'fmt',
        'strings',
      ),
      'b_test.go': source(
        'func TestInner(t *testing.T) { if exec.Command("go", "test", "-run", "Skips").Run() != nil { t.Fail() } }',
        'os/exec',
      ),
    });
    await plain('go test -v ./...');
    const { statuses, files, output } = await run('go test -v ./...');
    expect(statuses).toEqual({
      'example.com/m::TestLoud': 'passed',
      'example.com/m::TestSkips': 'passed',
      'example.com/m::TestSkips/same': 'passed',
      'example.com/m::TestSkips/same#01': 'skipped',
      'example.com/m::TestInner': 'passed',
    });
    expect(files).toMatchObject({ 'TestSkips/same': 'a_test.go', TestInner: 'b_test.go' });
    expect(output).toContain('bytes left out');
    expect(output).not.toContain('(cached)');
  });

  it('reports an exit in init, a panic, a bail and a failed build, and lets go vet fail', async () => {
    const { run } = await project({
      'exits/a_test.go': source('func init() { os.Exit(0) }\nfunc TestA(t *testing.T) {}', 'os'),
      'panics/a_test.go': source('func TestA(t *testing.T) { panic("no") }\nfunc TestB(t *testing.T) {}'),
      'bails/a_test.go': source('func TestA(t *testing.T) { t.Fail() }\nfunc TestB(t *testing.T) {}'),
      'broken/a_test.go': source('func TestA(t *testing.T) { missing() }'),
    });
    expect(await run('go test ./exits')).toMatchObject({
      passed: true,
      report: { tests: [], stoppedShort: expect.stringContaining('example.com/m/exits exited') },
    });
    expect((await run('go test ./panics')).report?.stoppedShort).toContain('panics exited');
    expect((await run('go test -failfast ./bails')).report?.stoppedShort).toContain('-failfast');
    expect((await run('go test -json ./broken')).report?.loadErrors).toEqual([
      { file: 'broken', message: expect.stringContaining('undefined: missing') },
    ]);
    expect(await run('go vet ./broken')).toMatchObject({ passed: false, report: null });
  });

  it('reads a cover profile', async () => {
    const { run } = await project({
      'a/sign.go': 'package p\nfunc One() int { return 1 }\nfunc Two() int { return 2 }\n',
      'a/sign_test.go': source('func TestOne(t *testing.T) { One() }'),
      'b/untested.go': 'package b\nfunc B() int { return 1 }\n',
      'c/empty.go': 'package c\n',
    });
    const { coverage, report } = await run('go test -coverprofile=c.out ./...');
    expect(coverage?.files['a/sign.go']).toEqual({ covered: [2], uncovered: [3] });
    expect(report?.stoppedShort).toBeNull();
  });
});

describe('Cargo', () => {
  beforeEach((context) => needs(context, 'cargo'));
  const manifest = (name: string) => `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "2021"\n`;

  it('reports unit tests, integration tests and doctests, also when it is quiet or has one thread', async () => {
    const { run, plain } = await sample({
      'Cargo.toml': '[workspace]\nmembers = ["my-sum"]\nresolver = "2"',
      'my-sum/Cargo.toml': manifest('my-sum'),
      'my-sum/src/lib.rs':
        'mod deep;\n/// ```\n/// my_sum::one();\n/// ```\npub fn one() {}\n#[test] #[ignore = "later"] fn same() {}',
      'my-sum/src/deep.rs': '#[cfg(test)] mod tests { #[test] #[should_panic] fn same() { panic!() } }',
      'my-sum/tests/api.rs': '#[test] fn same() { std::process::Command::new("echo").arg("noise").status().unwrap(); }',
    });
    for (const command of ['cargo test -q', 'cargo test -- --test-threads=1 2>&1']) {
      const result = await run(command);
      expect(result.report?.tests.map(({ id, file, status }) => [id, file, status])).toEqual([
        ['my_sum (src/lib.rs)::deep::tests::same', 'my-sum/src/deep.rs', 'passed'],
        ['my_sum (src/lib.rs)::same', 'my-sum/src/lib.rs', 'skipped'],
        ['api (tests/api.rs)::same', 'my-sum/tests/api.rs', 'passed'],
        ['my_sum (doctests)::my-sum/src/lib.rs one', 'my-sum/src/lib.rs', 'passed'],
      ]);
      expect(result.report?.stoppedShort).toBeNull();
      if (!command.includes('-q')) expect(steady(result)).toEqual(steady(await plain(command)));
    }
  });

  it('reports a failure, an exit with 0 and a failed build, and waits for no process that a test left', async () => {
    const { run } = await sample({
      'Cargo.toml': manifest('sum'),
      'src/lib.rs': `#[test] fn a_fails() { assert_eq!(2, 3); }\n#[test] fn b_exits() { std::process::exit(0); }
        #[test] fn c_leaves() { std::process::Command::new("sleep").arg("1000").spawn().unwrap(); }`,
    });
    const failed = await run('cargo test fails');
    expect([failed.ending, failed.messages.a_fails]).toEqual(['exit code 101', expect.stringContaining('left: 2')]);
    expect(failed.report?.stoppedShort).toContain('no further target');
    const exited = await run('cargo test --lib -- --test-threads=1');
    expect([exited.passed, exited.statuses]).toEqual([true, { 'sum (src/lib.rs)::a_fails': 'failed' }]);
    expect(exited.report?.stoppedShort).toContain('exited before');
    expect((await run('cargo test --lib leaves')).passed).toBe(true);
    expect((await run('echo "fn f() { missing() }" >>src/lib.rs; cargo test')).report?.loadErrors).toEqual([
      { file: 'src/lib.rs', message: expect.stringContaining('missing') },
    ]);
  });
});

it('CTest tells passed, failed, skipped, disabled and missing apart, also under make', async (context) => {
  needs(context, 'cmake', 'ctest', 'make');
  const { run, plain } = await sample(
    {
      'CMakeLists.txt': `cmake_minimum_required(VERSION 3.18)\nproject(p NONE)\nenable_testing()
      add_test(NAME passes COMMAND true)\nadd_test(NAME fails COMMAND sh -c "echo two is not three; exit 1")
      add_test(NAME skips COMMAND false)\nadd_test(NAME off COMMAND true)\nadd_test(NAME missing COMMAND nothing-here)
      set_tests_properties(skips PROPERTIES SKIP_RETURN_CODE 1)\nset_tests_properties(off PROPERTIES DISABLED 1)`,
    },
    { plainPath: true },
  );
  await plain('cmake -B build');
  for (const command of ['ctest --output-on-failure', 'make test']) {
    const result = await run(command, { cwd: 'build' });
    expect(result.statuses).toEqual({
      'ctest::passes': 'passed',
      'ctest::fails': 'failed',
      'ctest::skips': 'skipped',
      'ctest::off': 'skipped',
      'ctest::missing': 'failed',
    });
    expect([result.passed, result.files.fails, result.report?.stoppedShort]).toEqual([false, 'CMakeLists.txt', null]);
  }
  const bailed = await run('ctest --stop-on-failure --output-on-failure', { cwd: 'build' });
  expect(bailed.messages.fails).toContain('two is not three');
  expect(bailed.report?.stoppedShort).toContain('ran 2 of 5');
});

describe('Java', () => {
  const FILE = 'src/test/java/org/sample/SumTest.java';
  const SUITE = {
    [FILE]: `package org.sample; import org.junit.*;
      public class SumTest {
        @Test public void adds() {}
        @Test public void fails() { Assert.assertEquals(2, 3); }
        @Test @Ignore public void waits() {}
      }`,
  };
  const STATUSES = {
    'org.sample.SumTest::adds': 'passed',
    'org.sample.SumTest::fails': 'failed',
    'org.sample.SumTest::waits': 'skipped',
  };

  it('Maven’s reports are read once, and its compile errors are load errors', async (context) => {
    needs(context, 'mvn');
    const { run } = await sample(
      {
        ...SUITE,
        'pom.xml': `<project><modelVersion>4.0.0</modelVersion><groupId>g</groupId><artifactId>a</artifactId><version>1</version>
        <properties><maven.compiler.source>8</maven.compiler.source><maven.compiler.target>8</maven.compiler.target></properties>
        <dependencies><dependency><groupId>junit</groupId><artifactId>junit</artifactId><version>4.13.2</version></dependency></dependencies>
        </project>`,
      },
      { plainPath: true },
    );
    const maven = `mvn -B -q ${quote(`-Dmaven.repo.local=${cachePath('maven', [])}`)} test`;
    const { statuses, files, messages, report } = await run(maven);
    expect([statuses, files.adds, report?.runners]).toEqual([STATUSES, FILE, ['maven']]);
    expect(messages.fails).toContain('expected:<2> but was:<3>');
    expect((await run(`echo 'class B { Missing m; }' >>${FILE}; ${maven}`)).report).toMatchObject({
      tests: [],
      loadErrors: [{ file: FILE, message: expect.stringContaining('cannot find symbol') }],
    });
  });

  it('Gradle’s reports are read', async (context) => {
    needs(context, 'gradle');
    const { run } = await sample(
      {
        ...SUITE,
        'build.gradle': `apply plugin: 'java'
          dependencies { testImplementation files('/usr/share/java/junit4.jar', '/usr/share/java/hamcrest.jar') }`,
      },
      { plainPath: true },
    );
    const { statuses, files, report } = await run('gradle --offline --no-daemon -g "$HOME/.gradle" test');
    expect([statuses, files.adds, report?.runners]).toEqual([STATUSES, FILE, ['gradle']]);
  });
});
