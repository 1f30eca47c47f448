import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { SandboxMode, Settings } from '../../schemas/settings.ts';
import { findClaude } from './claude-path.ts';
import { exists, makeFolder, makeRoot, pathFolders, remove, writeFile } from './files.ts';
import type { Host } from './host.ts';
import { startProcess } from './process.ts';

export async function openLocalHost({
  settings,
}: {
  settings: Settings;
  sandbox: SandboxMode;
  log: Logger;
}): Promise<Host & { close(): Promise<void> }> {
  return {
    name: hostname(),
    root: await makeRoot(join(settings.dataDir, 'runner')),
    claudePath: findClaude(settings),
    local: true,
    spawn: (spec) =>
      startProcess({ ...spec, env: { PATH: pathFolders(settings.systemEnv.PATH).join(':'), ...spec.env } }),
    writeFile,
    makeFolder,
    exists,
    remove,
    reach: async (port) => `127.0.0.1:${port}`,
    close: async () => {},
  };
}
