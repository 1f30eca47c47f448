import { expect, type TestContext } from 'vitest';
import { saveBuildCache } from '../../src/environment/build-cache.ts';
import { runInWorkspace } from '../../src/environment/run-in-workspace.ts';
import { readyWorkspace } from '../../src/environment/setup.ts';
import type { Files } from '../git/support.ts';
import { hostSettings, localHost } from '../host/support.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { type ConfigInput, onBench } from '../verify/support.ts';
import { toolchainEnv } from './samples.ts';

/** A repository on a sandboxed host that has this machine's toolchains and registries. */
export async function withRealTools(context: TestContext, programs: string[], files: Files, config: ConfigInput = {}) {
  needs(context, ...SANDBOX_PROGRAMS, ...programs);
  const made = await onBench(files, config);
  // CMake and Maven cannot work in a folder with quotes in its name, which the other tests' hosts have.
  const settings = hostSettings({ dataDir: scratchFolder(), systemEnv: { ...toolchainEnv(), HOME: scratchFolder() } });
  const checkContext = { ...made.checkContext, host: await localHost('required', settings) };

  const ready = async (commit = made.base) => {
    const result = await readyWorkspace(checkContext, { commit, base: made.base });
    expect(result.setupFailure).toBeNull();
    const run = (command: string, cwd = '') => runInWorkspace(checkContext, result.workspace, command, { cwd });
    const check = async () => {
      const runs = [];
      for (const { command, cwd } of made.policy.commands.checks) runs.push(await run(command, cwd));
      return { passed: runs.every(({ passed }) => passed), output: runs.map(({ output }) => output).join('') };
    };
    return { ...result, run, check };
  };
  const baseline = async () => {
    const base = await ready();
    const { passed, output } = await base.check();
    expect(passed, output).toBe(true);
    await saveBuildCache(checkContext, base);
    await base.workspace.dispose();
    return output;
  };
  return { ...made, checkContext, ready, baseline };
}
