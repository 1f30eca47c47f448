import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, onTestFinished } from 'vitest';
import type { SandboxMode } from '../../../schemas/settings.ts';
import { TestReport } from '../../../schemas/test-results.ts';
import { type CommandRun, runInWorkspace } from '../../../src/environment/run-in-workspace.ts';
import { openWorkspace } from '../../../src/git/workspace.ts';
import type { Host, OpenHost } from '../../../src/host/host.ts';
import { openLocalHost } from '../../../src/host/local.ts';
import { runWithResults } from '../../../src/verify/results/run-with-results.ts';
import type { Files } from '../../git/support.ts';
import { hostSettings, recordingLog } from '../../host/support.ts';
import { cachePath } from '../../support/cache.ts';
import { type ConfigInput, governed } from '../support.ts';

interface Options {
  sandbox?: SandboxMode;
  config?: ConfigInput;
  /** For tools that cannot work in a folder with quotes in its path. */
  plainPath?: boolean;
}

/** Opening a host is slow, so the tests of a file share theirs. Gives the function that makes a sample. */
export function useSamples() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'swell-')));
  const hosts = new Map<string, Promise<OpenHost>>();
  afterAll(async () => {
    for (const host of hosts.values()) await (await host).close();
    rmSync(folder, { recursive: true, force: true });
  });
  return async (files: Files, { sandbox = 'off', config = {}, plainPath = false }: Options = {}) => {
    const dataDir = join(folder, sandbox, plainPath ? 'data' : `it's "data"`);
    // Toolchains are wherever this machine keeps them.
    const settings = hostSettings({ dataDir, systemEnv: { PATH: process.env.PATH!, HOME: homedir() } });
    if (!hosts.has(dataDir)) hosts.set(dataDir, openLocalHost({ settings, sandbox, log: recordingLog().log }));
    return sampleOn(await hosts.get(dataDir)!, files, config);
  };
}

/** A workspace with these files committed. */
export async function sampleOn(host: Host, files: Files, config: ConfigInput = {}) {
  const { base, ...made } = await governed(files, config);
  const cache = { get: async () => null, set: async () => {} };
  const context = { ...made, host, cache, signal: new AbortController().signal };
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

/** A folder that `install` fills once, and that later test runs find filled. */
export function installOnce(name: string, packages: string[], install: (folder: string) => void) {
  const folder = cachePath(name, packages);
  if (!existsSync(join(folder, 'installed'))) {
    mkdirSync(folder, { recursive: true });
    install(folder);
    writeFileSync(join(folder, 'installed'), '');
  }
  return folder;
}

/** Output without what differs between any two runs: durations, times of day and stack frames. */
export function steady({ output, ending }: CommandRun) {
  const lines = output.split('\n').filter((line) => !/^\s*(at |› )|node:|\.c?js:\d+:\d+\)?$|Duration|Time:/.test(line));
  return { ending, output: lines.join('\n').replace(/ ?\(\d+ ?ms\)| \d+ms|[\d.:]*\d/g, '') };
}
