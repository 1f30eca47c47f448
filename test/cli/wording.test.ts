import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ProgressDisplay } from '../../src/cli/progress.ts';
import { isVague } from '../../src/intake/clarity.ts';
import { spellCommands } from '../../src/render/terminal-commands.ts';
import { readInvocation } from '../../src/settings/invocation.ts';
import { view, work } from '../render/samples.ts';
import { scratchFolder } from '../support/scratch.ts';

test.for([
  [
    '`swell issue plan --all` plans them.',
    "`SWELL_DATA_DIR='/my data' swell issue plan --repo ../shop --all` plans them.",
  ],
  ['Start one: swell run "x"', `Start one: SWELL_DATA_DIR='/my data' swell run --repo ../shop "x"`],
  ['swell run --resume ISS-1', "SWELL_DATA_DIR='/my data' swell run --resume ISS-1"],
  ['swell clean --resume ISS-1', "SWELL_DATA_DIR='/my data' swell clean --repo ../shop --resume ISS-1"],
  ['Comment `/swell plan`, or add the label `swell` to it.', 'Comment `/swell plan`, or add the label `swell` to it.'],
])('the command in %j is spelled for the same data and repository', ([text, spelled]) => {
  expect(spellCommands(text!, { program: ['swell'], dataDir: '/my data', repo: '../shop' })).toBe(spelled);
});

test('a command for local work is kept from the server that the environment names', () => {
  const spelling = { program: ['swell'], dataDir: null, repo: null, avoidsServer: true };
  expect(spellCommands('swell issue diff ISS-1', spelling)).toBe('SWELL_URL=none swell issue diff ISS-1');
});

test("the program is called `swell` only where the user's own PATH leads to it", () => {
  const root = scratchFolder();
  const script = join(root, 'main.js');
  writeFileSync(script, '');
  for (const folder of ['bin', 'node_modules/.bin']) {
    mkdirSync(join(root, folder), { recursive: true });
    symlinkSync(script, join(root, folder, 'swell'));
  }
  const read = (folder: string) =>
    readInvocation(['node', script, 'run', '--repo=shop'], { PATH: join(root, folder) }, root);
  expect(read('bin')).toEqual({ program: ['swell'], dataDir: null, repo: 'shop' });
  expect(read('node_modules/.bin').program).toEqual(['node', 'main.js']);
});

test.for(['fix it', 'Login is broken', 'It doesn’t work!', 'Please make the app faster', '修复'])(
  '%j is vague',
  (text) => {
    expect(isVague(text)).toBe(true);
  },
);

test.for(['Reject expired tokens', 'Fix src/a.ts', 'fix parseDate', 'Broken\nExpected: a 401', '登录页面显示空白'])(
  '%j is enough to plan from',
  (text) => expect(isVague(text)).toBe(false),
);

test.for([
  ['a log gets a line after each half minute of silence', false, 2, 0],
  ['a terminal has its last line redrawn each second', true, 0, 65],
] as const)('%s', ([, isTerminal, lines, redraws]) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const [said, drawn]: [string[], string[]] = [[], []];
  const showLive = (text: string) => isTerminal && drawn.push(text) > 0;
  const display = new ProgressDisplay({ say: (text) => said.push(text), warn: expect.unreachable, showLive });
  const active = [{ attempt: 1, step: { kind: 'verify' as const }, lease: 'a', fetchedAt: 0 }];
  const verifying = view({ phase: 'verifying', execution: work([]), active }).issue;
  display.update([verifying], 0.42);
  vi.advanceTimersByTime(65_000);

  expect(said.shift()).toBe(`[0:00 $0.42] ${verifying.id}: Verifying`);
  expect([said.length, drawn.length]).toEqual([lines, redraws]);
  expect([...said, ...drawn]).toContain(
    `[1:00 $0.42] ${verifying.id}: Verifying, checking and reviewing the whole change`,
  );
  display.pause();
  expect(vi.getTimerCount()).toBe(0);
});

test('a long call says what it does on standard error, with the cost once that is known', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const warned: string[] = [];
  const display = new ProgressDisplay({
    say: expect.unreachable,
    warn: (text) => warned.push(text),
    showLive: () => false,
  });
  display.announce('Looking');
  display.costUsd = 0.1;
  vi.advanceTimersByTime(31_000);
  display.pause();
  expect(warned).toEqual(['[0:00] Looking', '[0:30 $0.10] Looking']);
});
