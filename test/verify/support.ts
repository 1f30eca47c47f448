import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { z } from 'zod';
import { Config } from '../../schemas/config.ts';
import { Task } from '../../schemas/plan.ts';
import type { SandboxMode } from '../../schemas/settings.ts';
import type { CheckContext } from '../../src/environment/check-context.ts';
import { detectCommands } from '../../src/environment/detect.ts';
import { type Files, project } from '../git/support.ts';
import { localHost } from '../host/support.ts';
import { scratchFolder } from '../support/scratch.ts';

export type ConfigInput = z.input<typeof Config>;

export function task(fields: Partial<z.input<typeof Task>> = {}) {
  return Task.parse({ id: 'T1', title: 'Change', ...fields });
}

export async function governed(files: Files, input: ConfigInput = {}) {
  const made = await project(files);
  const config = Config.parse(input);
  const commands = await detectCommands(made.mirror, made.base, config);
  return { ...made, config, policy: { config, commands, baseBranch: 'main' } };
}

export async function onBench(files: Files, input: ConfigInput = {}, sandbox: SandboxMode = 'off') {
  const made = await governed(files, input);
  const notes = new Map<string, string>();
  const stop = new AbortController();
  const checkContext: CheckContext = {
    ...made,
    host: await localHost(sandbox, made.settings),
    signal: stop.signal,
    cache: { get: async (key) => notes.get(key) ?? null, set: async (key, value) => void notes.set(key, value) },
  };
  return { ...made, checkContext, stop };
}

/** A command that counts its runs, where there is no sandbox. */
export function counter() {
  const file = join(scratchFolder(), 'runs');
  return { tick: `echo >>${file}`, runs: () => (existsSync(file) ? readFileSync(file).length : 0) };
}
