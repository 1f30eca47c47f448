import { homedir } from 'node:os';
import { onTestFinished } from 'vitest';
import type { SandboxMode } from '../../../schemas/settings.ts';
import { TestReport } from '../../../schemas/test-results.ts';
import { runInWorkspace } from '../../../src/environment/run-in-workspace.ts';
import { openWorkspace } from '../../../src/git/workspace.ts';
import { runWithResults } from '../../../src/verify/results/run-with-results.ts';
import type { Files } from '../../git/support.ts';
import { localHost } from '../../host/support.ts';
import { type ConfigInput, onBench } from '../support.ts';

/** A workspace with these files committed. */
export async function sample(files: Files, sandbox: SandboxMode = 'off', config: ConfigInput = {}) {
  const { checkContext, base, settings } = await onBench(files, config);
  // Toolchains are wherever this machine keeps them.
  const systemEnv = { PATH: process.env.PATH!, HOME: homedir() };
  // pytest refuses a path with brackets.
  const dataDir = settings.dataDir.replace(' [1]', '');
  const context = { ...checkContext, host: await localHost(sandbox, { ...settings, systemEnv, dataDir }) };
  const workspace = await openWorkspace({ ...context, commit: base });
  onTestFinished(() => workspace.dispose());
  return {
    context,
    workspace,
    plain: (command: string) => runInWorkspace(context, workspace, command),
    async run(command: string, check: { cwd?: string; report?: string } = {}) {
      const run = await runWithResults(context, workspace, { command, cwd: '', report: null, ...check });
      const tests = TestReport.nullable().parse(run.report)?.tests ?? [];
      return {
        ...run,
        statuses: Object.fromEntries(tests.map(({ id, status, retried }) => [id, retried ? 'retried' : status])),
        files: Object.fromEntries(tests.map(({ name, file }) => [name, file])),
        messages: Object.fromEntries(tests.map(({ name, message }) => [name, message])),
      };
    },
  };
}
