import { PassThrough, type Readable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import type { HostProcess } from '../host/host.ts';
import { activitiesOf } from './activity.ts';
import { commandFor, type Invocation } from './command-line.ts';
import { ABORTED, apiFailure, crashed, failureOf, fellSilent, pastDeadline } from './failures.ts';
import { boundedLines } from './lines.ts';
import type { ModelPass } from './proxy.ts';
import type { AgentFailure, CliSetting, ConversationRequest } from './request.ts';
import { parseLine, type StreamLine } from './stream.ts';
import type { Tally } from './tally.ts';

const LINE_BYTES = 8 * 1024 * 1024;
const STDERR_CHARS = 4000;
/** Time for the CLI to state its cost after an interrupt, and again to save the conversation after its result. */
const GRACE_MS = 3000;
const INTERRUPT = { type: 'control_request', request_id: 'stop', request: { subtype: 'interrupt' } };

/** A process of the CLI, which waits for its one message. */
export interface Cli {
  child: HostProcess;
  input: PassThrough;
  pass: ModelPass;
}

interface Turn {
  /** The user's message, in the CLI's `stream-json` form. */
  message: object;
  /** On the clock of `performance.now()`. */
  deadline: number;
  tally: Tally;
  onLine(): void;
}

export async function startCli(setting: CliSetting, invocation: Invocation): Promise<Cli> {
  const { pass } = invocation;
  const input = new PassThrough();
  try {
    return { child: await setting.host.spawn({ ...commandFor(setting, invocation), input }), input, pass };
  } catch (error) {
    pass.revoke();
    throw error;
  }
}

async function readTail(stream: Readable): Promise<string> {
  let tail = '';
  try {
    for await (const chunk of stream.setEncoding('utf8')) tail = (tail + chunk).slice(-STDERR_CHARS);
  } catch {
    // The stream is destroyed when the process ends; what arrived until then is the tail.
  }
  return tail;
}

/** The CLI would retry a refused key for minutes. */
function isRepeatedRefusal(line: StreamLine): boolean {
  return line.type === 'system' && line.subtype === 'api_retry' && line.error_status === 401 && line.attempt > 1;
}

/** Gives the CLI its message. When it returns, that process and all that it started are gone. */
export async function supervise(
  request: ConversationRequest,
  { child, input, pass }: Cli,
  { message, deadline, tally, onLine }: Turn,
): Promise<{ failure: AgentFailure | null; refusedHosts: string[] }> {
  input.write(`${JSON.stringify(message)}\n`);

  let halted: AgentFailure | null = null;
  let grace: NodeJS.Timeout | undefined;
  const stopIn = (ms: number): void => {
    clearTimeout(grace);
    // A host that is lost says so through `ended`.
    grace = setTimeout(() => child.stop().catch(() => {}), ms);
  };
  // Unlike a signal, an interrupt makes the CLI write a result, which holds the cost so far.
  const halt = (failure: AgentFailure): void => {
    if (halted || tally.result) return;
    halted = failure;
    input.write(`${JSON.stringify(INTERRUPT)}\n`);
    stopIn(tally.started ? GRACE_MS : 0);
  };
  const abort = (): void => halt(ABORTED);
  const idle = setTimeout(() => halt(fellSilent(request.idleMs)), request.idleMs);
  const late = setTimeout(() => halt(pastDeadline(request.deadlineMs)), Math.max(0, deadline - performance.now()));
  request.signal.addEventListener('abort', abort);
  if (request.signal.aborted) abort();

  const read = async (): Promise<void> => {
    for await (const text of boundedLines(child.stdout, LINE_BYTES)) {
      if (tally.result) continue;
      idle.refresh();
      const line = parseLine(text);
      if (!line) continue;
      tally.add(line);
      onLine();
      for (const activity of activitiesOf(line, request.cwd)) request.onActivity(activity);
      if (isRepeatedRefusal(line)) halt(apiFailure(401, 'the key is not valid'));
      if (line.type === 'result') {
        input.end();
        stopIn(GRACE_MS);
        if (line.structured_output !== undefined) request.onAnswer?.(child.ended.catch(() => {}));
      }
    }
  };
  const stderr = readTail(child.stderr);
  const reading = read().catch((error: unknown) => halt(apiFailure(null, String(error))));

  const finished = new AbortController();
  try {
    const end = await child.ended;
    const { refusedHosts } = end;
    clearTimeout(idle);
    clearTimeout(late);
    // Without a sandbox, a process that left the group can hold the pipes open for ever.
    await Promise.race([Promise.all([reading, stderr]), delay(GRACE_MS, null, { signal: finished.signal })]);
    const failure: AgentFailure | null = halted;
    child.stderr.destroy();
    if (failure) return { failure, refusedHosts };
    const { result } = tally;
    return {
      failure: result ? failureOf(result, request.host.name, pass.lastFault()) : crashed(end, await stderr),
      refusedHosts,
    };
  } finally {
    // Nothing that comes later may arm a timer again.
    halted ??= ABORTED;
    finished.abort();
    request.signal.removeEventListener('abort', abort);
    for (const stream of [input, child.stdout, child.stderr]) stream.destroy();
    for (const timer of [idle, late, grace]) clearTimeout(timer);
  }
}
