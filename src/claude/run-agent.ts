import { z } from 'zod';
import { Run } from './agent-run.ts';
import { jsonSchemaOf, type Setup } from './command-line.ts';
import { compactionFailure } from './failures.ts';
import { handOver } from './home.ts';
import { WRAP_UP_TEXT } from './prompts/continue-prompt.ts';
import { attachmentList, correction } from './prompts/protocol.ts';
import type { AgentRequest, AgentResult, ConversationRequest, Ending } from './request.ts';
import { Tally } from './tally.ts';
import type { WaitingCli } from './waiting-cli.ts';

export type { Activity, AgentRequest, AgentResult } from './request.ts';

const FAULT_CHARS = 2000;
/** The end of a run's time that is kept for wrapping up. */
const WRAP_UP = { share: 0.2, mostMs: 3 * 60_000 };

function answerOf<T>({ result }: Tally, schema: z.ZodType<T>): { answer: T } | { fault: string } {
  if (result?.structured_output === undefined) {
    return { fault: result?.errors.join('\n').slice(0, FAULT_CHARS) || 'The turn ended without a typed answer.' };
  }
  const parsed = schema.safeParse(result.structured_output);
  return parsed.success ? { answer: parsed.data } : { fault: z.prettifyError(parsed.error).slice(0, FAULT_CHARS) };
}

/** Has Claude Code work on a prompt until it gives an answer that fits the schema. Throws only `HostLostError`. */
export function runAgent<T>(request: AgentRequest<T>, waiting?: WaitingCli): Promise<AgentResult<T>> {
  const { host, prompt, schema, access } = request;
  const fits = waiting?.fits(request);
  if (!fits) void waiting?.close();
  const run = new Run(request, fits ? waiting : undefined);
  return run.conduct(async (): Promise<Ending<T>> => {
    const attachments = [...prompt.attachments, ...(request.attachments ?? [])];
    const system = { name: 'system.md', data: prompt.system };
    const [systemFile = null, ...paths] = await handOver(host, run.folders, [system, ...attachments]);
    const setup: Setup = { access, systemFile, jsonSchema: jsonSchemaOf(schema) };

    const ask = async (text: string, spareMs = 0): Promise<Ending<T> | { fault: string }> => {
      const turn = await run.send(setup, text, spareMs);
      if (!(turn instanceof Tally)) return turn;
      const reading = answerOf(turn, schema);
      return 'fault' in reading ? reading : { outcome: 'answered', ...reading };
    };
    const spareMs = Math.min(request.deadlineMs * WRAP_UP.share, WRAP_UP.mostMs);
    let first = await ask(prompt.text + attachmentList(paths), spareMs);
    if ('outcome' in first && first.outcome === 'deadline' && run.hasBegun) first = await ask(WRAP_UP_TEXT);
    const last = 'fault' in first ? await ask(correction(first.fault)) : first;
    if (!('fault' in last)) return last;
    return { outcome: 'failed', reason: `The agent gave no usable answer, even when asked again. ${last.fault}` };
  });
}

/** Replaces a conversation's history with a summary. One that is too short for that stays as it is. */
export function compactConversation(request: ConversationRequest): Promise<AgentResult<null>> {
  const run = new Run(request);
  return run.conduct(async (): Promise<Ending<null>> => {
    if (!request.conversation) return { outcome: 'lost', reason: 'There is no conversation to compact.' };
    const turn = await run.send({ access: 'read-only', systemFile: null, jsonSchema: null }, { command: '/compact' });
    if (!(turn instanceof Tally)) return turn;
    return compactionFailure(turn.compactError) ?? { outcome: 'answered', answer: null };
  });
}
