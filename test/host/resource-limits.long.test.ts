import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runInWorkspace } from '../../src/environment/run-in-workspace.ts';
import { readyWorkspace } from '../../src/environment/setup.ts';
import { runBaseline } from '../../src/verify/baseline.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { until } from '../support/until.ts';
import { onBench } from '../verify/support.ts';
import { hostSettings, localHost, put, SANDBOXED_KINDS, workspaceOn } from './support.ts';

const limits = { memoryMb: 200, processes: 40 };
const TOGETHER = "ended as the largest of its workspace's commands, for together";
// Each is small, and does no harm should the limit fail.
const holding = (megabytes: number) => `node -e '
  globalThis.held = Buffer.alloc(${megabytes} << 20, 1);
  fs.writeFileSync("held", "");
  setInterval(() => fs.existsSync("go") && process.exit(), 50)'`;
const sleepers = (count: number) => `for n in $(seq ${count}); do sleep 600 & done`;
const ORPHANS = 'for n in $(seq 50); do (sleep 60 &); done; sleep 60';

test.for(SANDBOXED_KINDS)(
  "$kind: past a limit, a workspace's largest command is ended, and all others go on",
  async ({ open }, context) => {
    context.skip(process.platform !== 'linux', 'needs /proc');
    const host = await open(context, hostSettings({ limits }));
    const [first, second, third, fourth] = await Promise.all([
      workspaceOn(host, 'first'),
      workspaceOn(host, 'second'),
      workspaceOn(host, 'third'),
      workspaceOn(host, 'fourth'),
    ]);
    const spared = Promise.all([first.run(holding(60)), second.run(holding(130))]);
    await until('both to hold their memory', () => [first, second].every(({ cwd }) => existsSync(join(cwd, 'held'))));
    // Alone, this one stays within the limit, as the one in the second workspace does.
    const [largest, hungry, crowded] = await Promise.all([
      first.run(holding(150)),
      third.run(`${holding(120)} & ${holding(120)}`),
      fourth.run(ORPHANS),
    ]);
    expect(largest.overLimit).toBe(`${TOGETHER} using more than 200 MB of memory (SWELL_MEMORY_MB)`);
    expect(hungry).toMatchObject({ exitCode: null, output: expect.stringContaining('ended for using more than 200') });
    expect(crowded).toMatchObject({ exitCode: null, overLimit: expect.stringContaining('more than 40 processes') });
    for (const { cwd } of [first, second]) put(join(cwd, 'go'), '');
    expect(await spared).toMatchObject([{ exitCode: 0 }, { exitCode: 0 }]);
  },
);

test('a service counts with the command beside it, which then fails with the reason', async (context) => {
  needs(context, ...SANDBOX_PROGRAMS);
  const db = { run: `${sleepers(24)}; touch up; wait`, ready: 'test -e up' };
  const { checkContext, base, settings } = await onBench({ a: '' }, { services: { db } });
  const limited = { ...checkContext, host: await localHost('required', { ...settings, limits }) };
  const { workspace } = await readyWorkspace(limited, { commit: base, base });
  const running = runInWorkspace(limited, workspace, `${sleepers(14)}; until test -e go; do sleep 0.1; done; false`);
  await until('the service to end', () => workspace.services.get('db')?.problem);
  put(join(workspace.path, 'go'), '');
  expect(await running).toMatchObject({
    overLimit: true,
    ending: `the service db was ${TOGETHER} running more than 40 processes (SWELL_MAX_PROCESSES)`,
  });
});

test('a check past a limit cannot run, and names the setting', async (context) => {
  context.skip(process.platform !== 'linux', 'needs /proc');
  const { checkContext, base, settings } = await onBench({ a: '' }, { checks: { test: ORPHANS } });
  const host = await localHost('off', { ...settings, limits });
  const [check] = (await runBaseline({ ...checkContext, host }, base)).checks;
  expect(check?.cannotRun?.detail).toBe('ended for running more than 40 processes (SWELL_MAX_PROCESSES)');
});
