import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { beforeEach, describe, expect, it } from 'vitest';
import type { Files } from '../../git/support.ts';
import { needs } from '../../support/needs.ts';
import { installOnce, steady, useSamples } from './support.ts';

const sample = useSamples();
const PACKAGES = ['pytest', 'pytest-cov', 'pytest-rerunfailures', 'pytest-xdist', 'tox', 'uv'];

beforeEach((context) => needs(context, 'python3', 'make'));

async function project(files: Files) {
  const venv = installOnce('python-runners', PACKAGES, (folder) => {
    execFileSync('python3', ['-m', 'venv', folder]);
    execFileSync(join(folder, 'bin/pip'), ['install', '--quiet', ...PACKAGES]);
  });
  const made = await sample({ '.venv': { link: venv }, ...files });
  made.workspace.markSetupOutput(['.venv']);
  made.workspace.pathPrefix.push(join(venv, 'bin'));
  return { ...made, venv };
}

describe('pytest', () => {
  const SUITE = {
    'inner/check.py': 'def test_inner(): pass',
    'tests/test_a.py': `
import os, subprocess, sys, unittest, pytest
@pytest.fixture
def broken():
    yield
    raise OSError("in teardown")
def test_starts_pytest(): subprocess.check_output([sys.executable, "-m", "pytest", "inner/check.py"])
def test_fails(): assert 2 == 3
def test_teardown(broken): pass
@pytest.mark.xfail
def test_known(): assert False
@pytest.mark.parametrize("path", [os.path.abspath("a::b")])
def test_path(path): pass
tries = []
@pytest.mark.flaky(reruns=1)
def test_flaky():
    tries.append(1)
    assert len(tries) == 2
class Old(unittest.TestCase):
    def test_style(self): pass
`,
  };

  it.each(['pytest', 'python -m pytest -n 2'])('%s reports each test once', async (command) => {
    const { statuses, messages, report } = await (await project(SUITE)).run(command);
    expect(statuses).toEqual({
      'tests/test_a.py::test_starts_pytest': 'passed',
      'tests/test_a.py::test_fails': 'failed',
      'tests/test_a.py::test_teardown': 'failed',
      'tests/test_a.py::test_known': 'skipped',
      'tests/test_a.py::test_path[a::b]': 'passed',
      'tests/test_a.py::test_flaky': 'retried',
      'tests/test_a.py::Old > test_style': 'passed',
    });
    expect(messages.test_fails).toBe('assert 2 == 3');
    expect(report).toMatchObject({ runners: ['pytest'], stoppedShort: null });
  });

  it('leaves the output, the import path and the project’s own sitecustomize alone', async () => {
    const { run, plain, workspace } = await project({
      'own/sitecustomize.py': 'MARK = 1',
      'test_a.py': 'import sitecustomize, sys\ndef test_a(): assert (sitecustomize.MARK, sys.path[:4]) == 0',
    });
    workspace.env.PYTHONPATH = `${workspace.path}/own`;
    const result = await run('pytest -vv');
    expect(result.messages.test_a).toContain('assert (1, ');
    expect(steady(result)).toEqual(steady(await plain('pytest -vv')));
  });

  it.each(['make test', 'tox -q', 'uv run --no-project pytest', 'PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 .venv/bin/pytest'])(
    'is found behind %s',
    async (command) => {
      const { run, venv } = await project({
        'test_a.py': 'def test_a(): pass',
        Makefile: 'test:\n\tPYTHONPATH=src pytest',
        'tox.ini': '[testenv]\nskip_install = true\nallowlist_externals = *\ncommands = {posargs}',
      });
      const { statuses } = await run(command.startsWith('tox') ? `${command} -- ${venv}/bin/pytest` : command);
      expect(statuses).toEqual({ 'test_a.py::test_a': 'passed' });
    },
  );

  it.each([
    ['an import that exits', 'import os\nos._exit(0)', {}],
    [
      'a test that exits',
      'import os\ndef test_a(): assert 0\ndef test_b(): os._exit(0)',
      { 'test_a.py::test_a': 'failed' },
    ],
    ['pytest.exit', 'import pytest\ndef test_a(): pytest.exit("enough", 0)', {}],
  ])('stops short with exit code 0 on %s', async (_, source, expected) => {
    const { passed, report, statuses } = await (await project({ 'test_a.py': source })).run('pytest');
    expect([passed, statuses]).toEqual([true, expected]);
    expect(report?.stoppedShort).toContain('pytest stopped short');
  });

  it('reports a bail and a file that does not load', async () => {
    const { run } = await project({
      'test_a.py': 'def test_a(): assert 0\ndef test_b(): pass',
      'test_b.py': 'import nope',
    });
    expect((await run('pytest -x test_a.py')).report?.stoppedShort).toContain('left out 1');
    const { report } = await run('pytest');
    expect(report?.loadErrors).toEqual([{ file: 'test_b.py', message: expect.stringContaining("named 'nope'") }]);
    expect(report?.stoppedShort).not.toBeNull();
  });

  it('reads Cobertura, and counts a test once that is also in the named report', async () => {
    const { run } = await project({
      'src/sign.py': 'def sign(n):\n    if n < 0:\n        return -1\n    return 1\n',
      'test_a.py': 'from sign import sign\ndef test_a(): assert sign(1) == 1',
    });
    const command = 'PYTHONPATH=src pytest --cov=src --cov-report=xml --junitxml=out/j.xml';
    const { statuses, coverage } = await run(command, { report: 'out/*.xml' });
    expect(statuses).toEqual({ 'test_a.py::test_a': 'passed' });
    expect(coverage?.files).toEqual({ 'src/sign.py': { covered: [1, 2, 4], uncovered: [3] } });
  });
});

describe('unittest', () => {
  const SUITE = `
import io, unittest
class Sum(unittest.TestCase):
    def test_a_subtests(self):
        for n in (1, 2, 3):
            with self.subTest(n): self.assertNotEqual(n, 2)
    def test_runs_tests(self):
        unittest.TextTestRunner(io.StringIO()).run(unittest.FunctionTestCase(lambda: 1 / 0))
    @unittest.skip("later")
    def test_waits(self): pass
if __name__ == "__main__": unittest.main()
`;

  it.each(['python -m unittest', 'python test_a.py'])('%s reports each test', async (command) => {
    const { run, plain } = await project({ 'test_a.py': SUITE });
    const result = await run(command);
    expect(result.statuses).toEqual({
      'test_a.py::Sum > test_a_subtests': 'failed',
      'test_a.py::Sum > test_runs_tests': 'passed',
      'test_a.py::Sum > test_waits': 'skipped',
    });
    expect(result.report?.stoppedShort).toBeNull();
    expect(steady(result)).toEqual(steady(await plain(command)));
  });

  it('reports what keeps tests from running', async () => {
    const { run } = await project({
      'test_a.py': SUITE,
      'test_b.py': 'import nope',
      'exits.py': 'import os\nos._exit(0)',
      'fixture.py':
        'import unittest\nclass A(unittest.TestCase):\n  setUpClass = lambda: 1 / 0\n  def test_a(self): pass',
    });
    expect((await run('python -m unittest')).report?.loadErrors).toEqual([
      { file: 'test_b.py', message: expect.stringContaining("named 'nope'") },
    ]);
    expect((await run('python -m unittest -f test_a')).report?.stoppedShort).toContain('ran 1 of 3');
    expect((await run('python -m unittest exits')).report?.stoppedShort).toContain('ended before');
    expect((await run('python -m unittest fixture')).report).toMatchObject({
      tests: [{ file: 'fixture.py', status: 'failed' }],
      stoppedShort: expect.stringContaining('setUpClass'),
    });
  });
});
