import { randomUUID } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import type { ToolResult } from './steps.ts';

interface Block {
  type: string;
  text?: string;
  content?: string | Block[];
  is_error?: boolean;
}

export interface Message {
  role: string;
  content: string | Block[];
}

export interface RequestBody {
  model: string;
  output_config?: { effort?: string };
  stream?: boolean;
  system?: string | Block[];
  tools?: { name: string }[];
  messages: Message[];
}

export interface Reply {
  text: string;
  call: { name: string; input: unknown } | null;
  extraTokens: number;
}

export interface ApiError {
  status: number;
  message: string;
  retry?: boolean;
  headers?: Record<string, string>;
}

const INPUT_TOKENS = 1000;
const OUTPUT_TOKENS = 100;
const ERROR_TYPES: Record<number, string> = {
  400: 'invalid_request_error',
  401: 'authentication_error',
  403: 'permission_error',
  404: 'not_found_error',
  429: 'rate_limit_error',
  529: 'overloaded_error',
};
/** Text that the CLI itself puts in the user's mouth. */
const CLI_TEXT =
  /^(?:<system-reminder>|<local-command|<command-name>|\[structured-output-enforce]|\[Request interrupted|This session is being continued)/;

const blocksOf = (content: string | Block[] = []): Block[] =>
  typeof content === 'string' ? [{ type: 'text', text: content }] : content;
const userBlocks = (body: RequestBody) =>
  body.messages.filter(({ role }) => role === 'user').flatMap(({ content }) => blocksOf(content));

export const textOf = (content?: string | Block[]) =>
  blocksOf(content)
    .map((block) => block.text ?? `[${block.type}]`)
    .join('\n');

export const promptsOf = (body: RequestBody) =>
  userBlocks(body).flatMap(({ text }) => (text === undefined || CLI_TEXT.test(text) ? [] : [text]));

export const toolResultsOf = (body: RequestBody): ToolResult[] =>
  userBlocks(body)
    .filter(({ type }) => type === 'tool_result')
    .map((block) => ({ text: textOf(block.content), isError: block.is_error === true }));

export const asksForSummary = (body: RequestBody) =>
  /^CRITICAL: Respond with TEXT ONLY[\s\S]*<summary>/.test(promptsOf(body).at(-1) ?? '');

export function cwdOf(body: RequestBody) {
  const text = [body.system, ...body.messages.map(({ content }) => content)].map(textOf).join('\n');
  return [...text.matchAll(/^ - Primary working directory: (.*?)(?: \(was .*\))?$/gm)].at(-1)?.[1] ?? '';
}

export function sendError(response: ServerResponse, { status, message, retry = false, headers }: ApiError) {
  response.writeHead(status, { 'content-type': 'application/json', 'x-should-retry': String(retry), ...headers });
  response.end(JSON.stringify({ type: 'error', error: { type: ERROR_TYPES[status] ?? 'api_error', message } }));
}

/** A reply that begins, and whose connection then drops. */
export function sendCutReply(response: ServerResponse, body: RequestBody) {
  response.writeHead(200, { 'content-type': body.stream ? 'text/event-stream' : 'application/json' });
  response.write(body.stream ? 'event: ping\ndata: {"type":"ping"}\n\nevent: message_start\ndata: {' : '{', () =>
    response.destroy(),
  );
}

export function sendReply(response: ServerResponse, body: RequestBody, { text, call, extraTokens }: Reply) {
  const id = randomUUID().replaceAll('-', '');
  const content = [
    ...(text ? [{ type: 'text' as const, text }] : []),
    ...(call ? [{ type: 'tool_use' as const, id: `toolu_${id}`, ...call }] : []),
  ];
  const usage = { input_tokens: INPUT_TOKENS + extraTokens, output_tokens: OUTPUT_TOKENS };
  const message = { id: `msg_${id}`, type: 'message', role: 'assistant', model: body.model };
  const stop = { stop_reason: call ? 'tool_use' : 'end_turn', stop_sequence: null };
  if (!body.stream) {
    response.writeHead(200, { 'content-type': 'application/json' });
    response.end(JSON.stringify({ ...message, ...stop, content, usage }));
    return;
  }

  const send = (type: string, data: object = {}) =>
    response.write(`event: ${type}\ndata: ${JSON.stringify({ type, ...data })}\n\n`);
  response.writeHead(200, { 'content-type': 'text/event-stream' });
  send('message_start', { message: { ...message, content: [], usage: { ...usage, output_tokens: 1 } } });
  content.forEach((block, index) => {
    const [empty, delta] =
      block.type === 'text'
        ? [{ text: '' }, { type: 'text_delta', text: block.text }]
        : [{ input: {} }, { type: 'input_json_delta', partial_json: JSON.stringify(block.input) }];
    send('content_block_start', { index, content_block: { ...block, ...empty } });
    send('content_block_delta', { index, delta });
    send('content_block_stop', { index });
  });
  send('message_delta', { delta: stop, usage: { output_tokens: OUTPUT_TOKENS } });
  send('message_stop');
  response.end();
}
