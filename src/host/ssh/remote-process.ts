import { PassThrough, Readable } from 'node:stream';
import type { HostProcess, ProcessSpec } from '../host.ts';
import type { Connection } from './relay-connection.ts';
import { CHUNK_BYTES, type OutputName } from './wire.ts';

/** At least one, so that an empty file is written too. */
export function* base64Chunks(data: string | Uint8Array): Generator<string> {
  const bytes = Buffer.from(data);
  let start = 0;
  do {
    yield bytes.toString('base64', start, start + CHUNK_BYTES);
    start += CHUNK_BYTES;
  } while (start < bytes.length);
}

async function send({ call }: Connection, command: number, input: NonNullable<ProcessSpec['input']>): Promise<void> {
  for await (const piece of input instanceof Readable ? input : [input]) {
    for (const data of base64Chunks(piece)) if (!(await call('write', { command, data }))) return;
  }
  await call('write', { command, data: null });
}

export async function spawnRemote(connection: Connection, { input, ...spec }: ProcessSpec): Promise<HostProcess> {
  const { call } = connection;
  // Until it is read, an error of the input would be an unhandled one.
  if (input instanceof Readable) input.on('error', () => {});
  const command = await call('spawn', { spec, hasInput: input !== undefined });
  const outputs = { stdout: new PassThrough(), stderr: new PassThrough() };
  let exited = false;
  const wakers = new Set<() => void>();

  function roomIn(stream: PassThrough): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        stream.off('drain', wake).off('close', wake);
        wakers.delete(wake);
        resolve();
      };
      stream.on('drain', wake).on('close', wake);
      wakers.add(wake);
    });
  }

  // A slow reader holds the command back, but cannot hold back its end.
  async function receive(output: OutputName): Promise<void> {
    const stream = outputs[output];
    try {
      for (;;) {
        const data = await call('read', { command, output });
        if (data === null) return;
        if (!stream.destroyed && !stream.write(Buffer.from(data, 'base64')) && !exited) await roomIn(stream);
      }
    } finally {
      stream.end();
    }
  }

  const exit = call('wait', { command }).finally(() => {
    exited = true;
    for (const wake of wakers) wake();
    if (input instanceof Readable) input.destroy();
  });
  const ended = Promise.all([exit, receive('stdout'), receive('stderr')]).then(([end]) => end);
  ended.then(() => call('forget', { command })).catch(() => {});

  async function stop(): Promise<void> {
    // On a lost host the relay stops the command itself, and `ended` tells of the loss.
    await Promise.allSettled([call('stop', { command }), ended]);
  }
  if (input !== undefined) send(connection, command, input).catch(stop);
  return { ...outputs, ended, stop };
}
