import { join } from 'node:path';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { loadCatalogue } from '../../src/commands/catalogue.ts';
import { draft } from '../commands/support.ts';
import { localRepository } from '../support/local-repository.ts';
import { swellEnvironment } from '../support/swell.ts';
import { DIST } from '../support/swell-process.ts';
import { until } from '../support/until.ts';

const client = new Client({ name: 'test', version: '1' });
let place: Awaited<ReturnType<typeof swellEnvironment>>;
beforeAll(async () => {
  place = await swellEnvironment();
  localRepository(place.cwd, { 'backlog.json': JSON.stringify({ issues: [draft('A')] }) });
  const [args, env] = [[join(DIST, 'src/cli/main.js'), 'mcp'], place.env as Record<string, string>];
  await client.connect(new StdioClientTransport({ command: process.execPath, args, env, cwd: place.cwd }));
});
afterAll(async () => {
  await client.close();
  place?.remove();
});

const call = (name: string, input: Record<string, unknown>) => client.callTool({ name, arguments: input });
const output = async (name: string, input: Record<string, unknown>) =>
  (await call(name, input)).structuredContent as { state: string; issues: { id: string }[] };

test('four tools offer every command, and no field has two types in one tool', async () => {
  const { tools } = await client.listTools();
  expect(tools.map(({ name, annotations }) => [name, annotations?.readOnlyHint])).toEqual([
    ['swell_read', true],
    ['swell_issue', false],
    ['swell_queue', false],
    ['swell_delete', false],
  ]);
  for (const { name, command, fields } of await loadCatalogue('mcp')) {
    const schemas = tools.map(({ inputSchema }) => inputSchema.properties as Record<string, { enum?: string[] }>);
    const index = schemas.findIndex((schema) => schema.action?.enum?.includes(name));
    expect(index === 0, name).toBe(command.permission === 'read');
    for (const [field, { type, enum: choices }] of Object.entries(fields)) {
      expect(schemas[index]?.[field], `${name} ${field}`).toMatchObject({ type });
      expect(schemas[index]?.[field]?.enum, `${name} ${field}`).toEqual(choices);
    }
  }
});

test("an agent imports, plans and deletes an issue of the server's folder", async () => {
  const { id } = (await output('swell_issue', { action: 'issue.import', path: 'backlog.json', repo: null })).issues[0]!;
  await call('swell_issue', { action: 'issue.plan', id });
  await until('the plan', async () => (await output('swell_read', { action: 'issue.show', id })).state === 'planned');
  await call('swell_delete', { action: 'issue.delete', id });
  expect(await call('swell_read', { action: 'issue.list' })).toMatchObject({
    content: [{ type: 'text', text: '{"issues":[],"total":0,"next_offset":null}' }],
  });
});

test('a mistake is a result that says what to do, and the reading tool does not write', async () => {
  const refusal = (text: string) => ({ isError: true, content: [{ text: expect.stringContaining(text) }] });
  expect(await call('swell_read', { action: 'issue.new', text: 'x' })).toMatchObject(refusal('one of: issue.list'));
  expect(await call('swell_read', { action: 'issue.list', status: 'x' })).toMatchObject(refusal('"status"'));
  expect(await call('swell_queue', { action: 'queue.move', id: '7', position: 1 })).toMatchObject(
    refusal('no issue #7'),
  );
});
