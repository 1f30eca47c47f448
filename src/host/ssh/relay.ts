import { appendFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { PassThrough } from 'node:stream';
import { InputError } from '../../../schemas/errors.ts';
import { prune } from '../eviction.ts';
import { exists, findProgram, makeFolder, makeRoot, realPath, remove, writeFile } from '../files.ts';
import type { HostProcess } from '../host.ts';
import { type Machine, openMachine } from '../machine.ts';
import { canEnforceLimits } from '../resource-limits.ts';
import type { OutputName, RelayCalls } from './wire.ts';

interface Running {
  process: HostProcess;
  input: PassThrough;
  outputs: Record<OutputName, AsyncIterator<Buffer>>;
}

function write(input: PassThrough, data: string | null): Promise<boolean> {
  if (input.destroyed) return Promise.resolve(false);
  return new Promise((done) => {
    const closed = (): void => done(false);
    const written = (error?: Error | null): void => {
      input.off('close', closed);
      done(!error);
    };
    input.once('close', closed);
    if (data === null) input.end(written);
    else input.write(Buffer.from(data, 'base64'), written);
  });
}

/** The part of Swell that runs on an SSH host. It gives that machine the same handling as the local one. */
export function createRelay(loginEnv: Record<string, string>): { calls: RelayCalls; close(): Promise<void> } {
  const commands = new Map<number, Running>();
  let lastCommand = 0;
  let opened: { machine: Machine; root: string } | null = null;

  function host(): { machine: Machine; root: string } {
    if (!opened) throw new Error('The host is not open yet.');
    return opened;
  }

  function running(command: number): Running {
    const found = commands.get(command);
    if (!found) throw new Error('The command has ended.');
    return found;
  }

  const calls: RelayCalls = {
    async open({ claude, ...options }) {
      const program = findProgram(claude, loginEnv.PATH);
      const claudePath = program && realPath(program);
      if (!claudePath) {
        throw new InputError(
          `${claude} was not found. Install Claude Code there, or add ?claude=/its/path to the entry in SWELL_HOSTS.`,
        );
      }
      const root = await makeRoot(resolve(options.root));
      const machine = await openMachine({
        ...options,
        root,
        systemEnv: loginEnv,
        claudePath,
        privatePaths: [root],
      });
      opened = { machine, root };
      return {
        root,
        claudePath,
        sandboxed: machine.sandboxed,
        enforcesLimits: canEnforceLimits(),
        sandboxProblem: machine.sandboxProblem,
      };
    },
    async spawn({ spec, hasInput }) {
      const input = new PassThrough();
      const process = await host().machine.spawn(hasInput ? { ...spec, input } : spec);
      const outputs = { stdout: process.stdout.iterator(), stderr: process.stderr.iterator() };
      lastCommand += 1;
      commands.set(lastCommand, { process, input, outputs });
      return lastCommand;
    },
    write: async ({ command, data }) => commands.has(command) && write(running(command).input, data),
    async read({ command, output }) {
      const next = await running(command).outputs[output].next();
      return next.done ? null : next.value.toString('base64');
    },
    wait: ({ command }) => running(command).process.ended,
    stop: async ({ command }) => commands.get(command)?.process.stop(),
    forget: async ({ command }) => void commands.delete(command),
    hiddenPathsIn: ({ output }) => host().machine.hiddenPathsIn(output),
    provideImage: (request) => host().machine.provideImage(request),
    writeFile: ({ path, data, append }) => (append ? appendFile : writeFile)(path, Buffer.from(data, 'base64')),
    makeFolder: ({ path }) => makeFolder(path),
    exists: ({ path }) => exists(path),
    remove: ({ path }) => remove(path),
    prune: ({ olderThanMs, keepHomes }) => prune(host().root, olderThanMs, new Set(keepHomes)),
  };
  return { calls, close: async () => opened?.machine.close() };
}
