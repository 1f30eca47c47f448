import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import type { Image } from '../../../schemas/image.ts';
import type { SandboxMode, Settings } from '../../../schemas/settings.ts';
import type { ImageRequest, ProcessEnd, ProcessSpec } from '../host.ts';

/** Tells messages from whatever the remote login scripts print. */
const MARK = '\u001eswell ';
const HEARTBEAT_MS = 5000;
const MISSED_HEARTBEATS = 6;

export const CHUNK_BYTES = 1024 * 1024;

export type OutputName = 'stdout' | 'stderr';

/** What Swell asks of the relay. Bytes travel as base64, and a stream moves one chunk per call. */
export interface RelayCalls {
  open(
    options: { root: string; claude: string; sandbox: SandboxMode } & Pick<
      Settings,
      'sandboxPaths' | 'checkEnv' | 'limits' | 'containerEngine'
    >,
  ): Promise<{
    root: string;
    claudePath: string;
    sandboxed: boolean;
    enforcesLimits: boolean;
    sandboxProblem: string | null;
  }>;
  spawn(options: { spec: Omit<ProcessSpec, 'input'>; hasInput: boolean }): Promise<number>;
  /** Null ends the input. Gives false once the command reads no more. */
  write(options: { command: number; data: string | null }): Promise<boolean>;
  read(options: { command: number; output: OutputName }): Promise<string | null>;
  wait(options: { command: number }): Promise<ProcessEnd>;
  stop(options: { command: number }): Promise<void>;
  forget(options: { command: number }): Promise<void>;
  hiddenPathsIn(options: { output: string }): Promise<string[]>;
  provideImage(options: ImageRequest): Promise<Image>;
  writeFile(options: { path: string; data: string; append: boolean }): Promise<void>;
  makeFolder(options: { path: string }): Promise<void>;
  exists(options: { path: string }): Promise<boolean>;
  remove(options: { path: string }): Promise<void>;
  prune(options: { olderThanMs: number; keepHomes: string[] }): Promise<void>;
}

export interface Wire {
  send(message: unknown): void;
  /** Settles when the other end hangs up or falls silent, as it does behind a pulled cable. */
  closed: Promise<void>;
}

/** JSON leaves Unicode's line separators as they are, and `readline` of Node 24 ends a line at them. */
function asLine(message: unknown): string {
  return JSON.stringify(message).replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029');
}

/** One JSON value a line, in both directions. */
export function openWire(input: Readable, output: Writable, receive: (json: string) => void): Wire {
  const lines = createInterface({ input });
  let missed = 0;
  input.on('data', () => {
    missed = 0;
  });
  output.on('error', () => lines.close());
  lines.on('line', (line) => {
    const start = line.indexOf(MARK);
    if (start >= 0) receive(line.slice(start + MARK.length));
  });
  const heartbeat = setInterval(() => {
    missed += 1;
    if (missed > MISSED_HEARTBEATS) lines.close();
    else output.write('\n');
  }, HEARTBEAT_MS);
  return {
    send: (message) => void output.write(`${MARK}${asLine(message)}\n`),
    closed: new Promise<void>((resolve) => lines.once('close', resolve)).then(() => clearInterval(heartbeat)),
  };
}
