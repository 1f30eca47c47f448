import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { z } from 'zod';
import { InputError } from '../../../schemas/errors.ts';
import { Image } from '../../../schemas/image.ts';
import { BoundedOutput } from '../bounded-output.ts';
import { HostLostError } from '../host.ts';
import { makeScratch, startProcess } from '../process.ts';
import { captureCommand } from '../run-command.ts';
import type { SshEntry } from './host-entry.ts';
import { sessionArgs, sshLaunch } from './ssh-arguments.ts';
import { openWire, type RelayCalls } from './wire.ts';

const HANG_UP_MS = 3000;
const FORWARD_TIMEOUT_MS = 30_000;
const STDERR_BYTES = 8192;

type Name = keyof RelayCalls;
type Result<N extends Name> = Awaited<ReturnType<RelayCalls[N]>>;

const nothing = z.null().transform((): void => {});
const RESULTS: { [N in Name]: z.ZodType<Result<N>> } = {
  open: z.object({
    root: z.string(),
    claudePath: z.string(),
    sandboxed: z.boolean(),
    enforcesLimits: z.boolean(),
    sandboxProblem: z.string().nullable(),
  }),
  spawn: z.number(),
  write: z.boolean(),
  read: z.string().nullable(),
  wait: z.object({
    exitCode: z.number().nullable(),
    refusedHosts: z.array(z.string()),
    overLimit: z.string().optional(),
  }),
  stop: nothing,
  forget: nothing,
  hiddenPathsIn: z.array(z.string()),
  provideImage: Image,
  writeFile: nothing,
  makeFolder: nothing,
  exists: z.boolean(),
  remove: nothing,
  prune: nothing,
};
const Reply = z.object({
  id: z.number(),
  value: z.unknown().optional(),
  error: z.object({ message: z.string(), mendable: z.boolean() }).optional(),
});
type Reply = z.infer<typeof Reply>;

/** One ssh process, which carries all of a host's commands, files and forwarded ports. */
export interface Connection {
  call<N extends Name>(name: N, options: Parameters<RelayCalls[N]>[0]): Promise<Result<N>>;
  /** Opens a loopback port there that leads to a loopback port here, and gives its number. */
  forward(port: number): Promise<number>;
  ended: Promise<{ exitCode: number | null; stderr: string }>;
  close(): Promise<void>;
}

export async function connect(entry: SshEntry, script: string, systemEnv: Record<string, string>): Promise<Connection> {
  const launch = sshLaunch(systemEnv, []);
  const scratch = await makeScratch();
  const control = join(scratch, 'control');
  const input = new PassThrough();
  const ssh = await startProcess({
    ...launch,
    argv: [...launch.argv, ...sessionArgs(entry, script, control)],
    input,
    scratch,
  });
  const stderr = new BoundedOutput(STDERR_BYTES);
  ssh.stderr.on('data', (chunk: Buffer) => stderr.add(chunk));

  const waiting = new Map<number, (reply: Reply | null) => void>();
  let lastId = 0;
  let open = true;
  const wire = openWire(ssh.stdout, input, (json) => {
    try {
      const reply = Reply.parse(JSON.parse(json));
      waiting.get(reply.id)?.(reply);
    } catch {
      void ssh.stop();
    }
  });

  async function close(): Promise<void> {
    open = false;
    // The end of its input lets the relay stop its commands before ssh returns.
    input.end();
    await Promise.race([ssh.ended, delay(HANG_UP_MS, null, { ref: false })]);
    await ssh.stop();
  }

  const ended = wire.closed.then(async () => {
    await close();
    for (const settle of waiting.values()) settle(null);
    return { exitCode: (await ssh.ended).exitCode, stderr: stderr.text() };
  });
  const lost = (): Error => new HostLostError(`The connection to ${entry.name} was lost.`);

  return {
    ended,
    close,
    async call<N extends Name>(name: N, options: Parameters<RelayCalls[N]>[0]): Promise<Result<N>> {
      if (!open) throw lost();
      const id = ++lastId;
      const reply = await new Promise<Reply | null>((settle) => {
        waiting.set(id, settle);
        wire.send({ id, name, options });
      });
      waiting.delete(id);
      if (!reply) throw lost();
      if (reply.error) throw new (reply.error.mendable ? InputError : Error)(`${entry.name}: ${reply.error.message}`);
      return RESULTS[name].parse(reply.value) as Result<N>;
    },
    async forward(port: number): Promise<number> {
      const args = ['-F', 'none', '-S', control, '-O', 'forward', '-R', `127.0.0.1:0:127.0.0.1:${port}`, 'shared'];
      const answer = await captureCommand(
        { spawn: startProcess },
        { ...sshLaunch(systemEnv, args), confinement: null },
        { timeoutMs: FORWARD_TIMEOUT_MS, maxBytes: STDERR_BYTES },
      );
      const opened = Number(answer.stdout.toString());
      if (answer.exitCode === 0 && opened > 0) return opened;
      if (!/forwarding failed/i.test(answer.stderr)) throw lost();
      throw new InputError(
        `${entry.name} refuses to forward a port, which is the agent's way to the model. Allow remote forwarding with AllowTcpForwarding in its sshd_config, and in the key's options.`,
      );
    },
  };
}
