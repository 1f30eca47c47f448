import { once } from 'node:events';
import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { CallToolRequestSchema, type CallToolResult, ListToolsRequestSchema } from '@modelcontextprotocol/sdk/types.js';
import { InputError, messageOf } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings.ts';
import type { Input } from '../commands/catalogue.ts';
import { completeInput } from '../commands/local-input.ts';
import type { CommandName, InputOf } from '../commands/registry.ts';
import { readSettings, secretsOf } from '../settings/read-settings.ts';
import { type CompositeTool, loadTools } from './tools.ts';

interface Client {
  call<Name extends CommandName>(name: Name, input: InputOf<Name>): Promise<unknown>;
  /** The issues that this process has started a runner for. */
  attended(): Promise<string[]>;
  close(): Promise<void>;
}

async function call(settings: Settings, client: Client, tool: CompositeTool, args: Input): Promise<CallToolResult> {
  const { action, ...rest } = args;
  const entry = tool.entries.find(({ name }) => name === action);
  if (!entry) throw new InputError(`Give \`action\` as one of: ${tool.entries.map(({ name }) => name).join(', ')}.`);
  // Some clients send null for what they leave out.
  const given = Object.fromEntries(Object.entries(rest).filter(([, value]) => value !== null));
  const input = await completeInput(settings, entry, given);
  const output = (await client.call(entry.name, input as never)) as Input;
  // Approved issues that wait for these must start too, and only this process can run them.
  const ids = await client.attended();
  if (ids.length > 0) await client.call('run.watch', { ids });
  return { content: [{ type: 'text', text: JSON.stringify(output) }], structuredContent: output };
}

/** Serves until its client closes standard input. The database is reached at the first call, and not before. */
export async function serveMcp(version: string, connect: (settings: Settings) => Client): Promise<void> {
  const settings = readSettings();
  const client = connect(settings);
  const tools = await loadTools();
  const underWay = new Set<Promise<unknown>>();
  const server = new Server({ name: 'swell', version }, { capabilities: { tools: {} } });
  server.setRequestHandler(ListToolsRequestSchema, () => ({ tools: tools.map(({ definition }) => definition) }));
  server.setRequestHandler(CallToolRequestSchema, ({ params }) => {
    const refusal = (text: string): CallToolResult => ({ isError: true, content: [{ type: 'text', text }] });
    const tool = tools.find(({ definition }) => definition.name === params.name);
    if (!tool) return refusal(`There is no tool named ${params.name}.`);
    const result = call(settings, client, tool, params.arguments ?? {})
      .catch((error: unknown) => refusal(secretsOf(settings).redact(messageOf(error))))
      .finally(() => underWay.delete(result));
    underWay.add(result);
    return result;
  });
  const ended = Promise.race([once(process.stdin, 'end'), once(process, 'SIGTERM'), once(process, 'SIGINT')]);
  await server.connect(new StdioServerTransport());
  await ended;
  await Promise.all(underWay);
  await client.close();
}
