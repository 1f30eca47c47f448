import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { type Move, nextMove } from './player.ts';
import { approve, type Step, type ToolResult } from './steps.ts';
import {
  asksForSummary,
  cwdOf,
  type Message,
  promptsOf,
  type Reply,
  type RequestBody,
  sendCutReply,
  sendError,
  sendReply,
  textOf,
  toolResultsOf,
} from './wire.ts';

export * from './steps.ts';

interface Labels {
  role: string;
  task: string | undefined;
  issue: string;
}

export type Match = { [name in keyof Labels]?: string | RegExp };

export interface Turn extends Labels {
  prompt: string;
  system: string;
  cwd: string;
  /** How many prompts came before this one in its conversation. */
  round: number;
  /** The conversation as the CLI sent it. */
  history: Message[];
}

export type Handler = (turn: Turn) => Step | Step[] | Promise<Step | Step[]>;

export interface ModelRequest extends Turn {
  at: number;
  headers: IncomingHttpHeaders;
  conversation: string;
  model: string;
  effort: string | undefined;
  /** The names of the tools on offer. */
  tools: string[];
  /** Of the whole conversation so far, oldest first. */
  toolResults: ToolResult[];
  /** `prompt` is the first request of a turn, `step` a later one, and `compact` asks for a summary. */
  kind: 'prompt' | 'step' | 'compact';
}

export type Model = Awaited<ReturnType<typeof startModel>>;

function labelsOf(headers: IncomingHttpHeaders): Labels {
  const label = (name: string) => decodeURIComponent(String(headers[`x-swell-${name}`] ?? ''));
  return { role: label('role'), task: label('task') || undefined, issue: label('issue') };
}

function fits(match: Match, labels: Labels) {
  return (['role', 'task', 'issue'] as const).every((name) => {
    const [wanted, value] = [match[name], labels[name]];
    if (wanted instanceof RegExp) return value !== undefined && value.search(wanted) >= 0;
    return wanted === undefined || wanted === value;
  });
}

/** A Messages API on loopback that plays scripts to the real CLI. */
export async function startModel() {
  const apiKey = `dummy-${randomUUID()}`;
  const requests: ModelRequest[] = [];
  const served: (Reply & { issue: string })[] = [];
  const faults: Move[] = [];
  const scripts: { match: Match; handler: Handler }[] = [{ match: { role: 'review' }, handler: approve }];
  const turns = new Map<string, { run: string; round: number; steps: Promise<Step[]> }>();

  async function stepsFor(turn: Turn) {
    const script = scripts.findLast(({ match }) => fits(match, turn));
    if (!script) throw new Error(`No script for role ${turn.role}, task ${turn.task ?? 'none'}, issue ${turn.issue}`);
    return [await script.handler(turn)].flat();
  }

  function record(headers: IncomingHttpHeaders, body: RequestBody) {
    const conversation = String(headers['x-claude-code-session-id']);
    const prompts = promptsOf(body);
    const run = String(headers['x-swell-run'] ?? prompts.length);
    const known = turns.get(conversation);
    const kind = asksForSummary(body) ? 'compact' : known?.run === run ? 'step' : 'prompt';
    const request: ModelRequest = {
      ...labelsOf(headers),
      prompt: prompts.at(-1) ?? '',
      system: textOf(body.system),
      cwd: cwdOf(body),
      round: known ? known.round + Number(kind === 'prompt') : 0,
      history: body.messages,
      at: Date.now(),
      headers,
      conversation,
      model: body.model,
      effort: body.output_config?.effort,
      tools: body.tools?.map(({ name }) => name) ?? [],
      toolResults: toolResultsOf(body),
      kind,
    };
    requests.push(request);
    if (kind === 'prompt') turns.set(conversation, { run, round: request.round, steps: stepsFor(request) });
    return request;
  }

  async function serve(incoming: IncomingMessage, response: ServerResponse) {
    const { headers, url = '' } = incoming;
    if (headers['x-api-key'] !== apiKey && headers.authorization !== `Bearer ${apiKey}`) {
      return sendError(response, { status: 401, message: 'invalid x-api-key' });
    }
    if (!/\/v1\/messages(?:\?|$)/.test(url)) return sendError(response, { status: 404, message: `No route ${url}` });
    const body = (await json(incoming)) as RequestBody;
    const request = record(headers, body);
    const move = faults.shift() ?? (await moveFor(request));
    if (move === 'stall') return;
    if (move === 'cut') return sendCutReply(response, body);
    if ('error' in move) return sendError(response, move.error);
    if (!response.destroyed) served.push({ ...move.reply, issue: request.issue });
    sendReply(response, body, move.reply);
  }

  async function moveFor({ kind, conversation, cwd, toolResults }: ModelRequest): Promise<Move> {
    if (kind === 'compact')
      return { reply: { text: '<summary>The work so far.</summary>', call: null, extraTokens: 0 } };
    return nextMove(await turns.get(conversation)!.steps, cwd, toolResults.at(-1) ?? { text: '', isError: false });
  }

  const server = createServer((incoming, response) => {
    serve(incoming, response).catch((error) =>
      sendError(response, { status: 400, message: `Scripted model: ${error.message}` }),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    apiKey,
    requests,
    /** The replies that would be billed. */
    served,
    /** Each is given to one of the next requests, whoever sends it, in place of what its script says. */
    faults,
    /** The newest script that matches is played. Its handler is called once for each prompt. */
    script(match: Match, handler: Handler) {
      scripts.push({ match, handler });
    },
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}
