import { expect, test } from 'vitest';
import { checksOf, criterionOf } from '../../src/plan-files/criterion-commands.ts';

test.each([
  'npm test -- token',
  'cd web && pnpm exec vitest run -t "keeps the name"',
  'CI=1 python -m pytest tests -q',
  'go test ./...',
  'make test',
  './scripts/check.sh',
  "test -f dist/a.js && ! grep -q 'to do' src/a.ts 2>&1",
  'test "$(cat a.txt)" = 4',
  'node --test',
  'mytool check --all',
])('%s is a command', (command) => {
  expect(checksOf(command, 'commands')).toEqual([{ text: command, command }]);
  expect(checksOf(`\`${command}\``, 'commands')).toEqual([{ text: command, command }]);
});

test.each([
  'Run npm test and look at the output',
  'npm test passes',
  'Run the tests',
  'Run pytest twice',
  'npm run build (no warnings)',
  'make sure it works',
  'make buttons blue',
  'go to settings',
  'test login flow',
  'find broken links',
  'git history stays clean',
  'npm test green',
  'docker image builds',
  'node version is 20',
  'dotnet build 通过',
  'ls test | wc -l = 4',
  'grep -c x a.js >= 5',
  'grep -c x a.js > 0',
  'pytest {test_file}',
  'npm test -- <name>',
  'npm test; open browser',
  'npm test\nThen click Save',
  'use --force',
  'Read(notes.md)',
  'src/a.ts exports parse',
])('%j stays text', (text) => {
  expect(checksOf(text, 'commands')).toEqual([{ text }]);
});

test.each(['Run npm test -- auth', 'run: npm test -- auth', 'Execute `npm test -- auth`.', '运行 npm test -- auth'])(
  '%j names a command',
  (text) => expect(checksOf(text, 'commands')).toEqual([{ text: 'npm test -- auth', command: 'npm test -- auth' }]),
);

test('lines of commands run in one shell, and each must pass', () => {
  expect(checksOf('$ cd web\n$ npm test', 'verification')[0]!.command).toBe('cd web && npm test');
});

test('a criterion gives a command only together with its exit code', () => {
  expect(criterionOf('Unit tests: verify by pytest -q (exit code 0)').command).toBe('pytest -q');
  expect(criterionOf('回归：验证命令 `npm test` 退出码 = 0').command).toBe('npm test');
  expect(criterionOf('Unit tests: verify by pytest -q').command).toBeUndefined();
  expect(criterionOf('verify by looking (exit code 0)').command).toBeUndefined();
});
