import { expect, test } from 'vitest';
import { runBaseline } from '../../src/verify/baseline.ts';
import { onBench } from '../verify/support.ts';
import { hostSettings, localHost, SANDBOXED_KINDS, workspaceOn } from './support.ts';

const limits = { memoryMb: 100, processes: 25 };
// Each is small, and ends by itself should the limit fail.
const holding = (megabytes: number, ms: number) =>
  `node -e 'globalThis.held = Buffer.alloc(${megabytes} << 20, 1); setTimeout(() => {}, ${ms})'`;
const ORPHANS = 'for n in $(seq 40); do (sleep 30 &); done; sleep 30';

test.for(SANDBOXED_KINDS)(
  '$kind: a command past a limit is ended, and one beside it goes on',
  async ({ open }, context) => {
    context.skip(process.platform !== 'linux', 'needs /proc');
    const { run } = await workspaceOn(await open(context, hostSettings({ limits })));
    const [hungry, crowded, modest] = await Promise.all([
      run(`${holding(60, 30_000)} & ${holding(60, 30_000)}`),
      run(ORPHANS),
      run(holding(60, 2000)),
    ]);
    expect(hungry).toMatchObject({ exitCode: null, output: expect.stringContaining('more than 100 MB of memory') });
    expect(crowded).toMatchObject({ exitCode: null, overLimit: expect.stringContaining('more than 25 processes') });
    expect(modest).toMatchObject({ exitCode: 0, output: '' });
  },
);

test('a check past a limit cannot run, and names the setting', async (context) => {
  context.skip(process.platform !== 'linux', 'needs /proc');
  const { checkContext, base, settings } = await onBench({ a: '' }, { checks: { test: ORPHANS } });
  const host = await localHost('off', { ...settings, limits });
  const [check] = (await runBaseline({ ...checkContext, host }, base)).checks;
  expect(check?.cannotRun?.detail).toBe('ended for running more than 25 processes (SWELL_MAX_PROCESSES)');
});
