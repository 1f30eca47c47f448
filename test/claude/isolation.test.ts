import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readSettings } from '../../src/settings/read-settings.ts';
import { put, serve } from '../host/support.ts';
import { bash, done, read, write } from '../support/model/index.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { agentRig } from './support.ts';

test.each(['api-key', 'oauth'] as const)('commands see only a token for the %s, dead after the run', async (kind) => {
  const { play, model, toolResults } = await agentRig({
    access: ({ apiKey }) => ({
      credential: { kind, value: apiKey },
      agentEnv: { EXTRA: 'yes', ANTHROPIC_AUTH_TOKEN: apiKey },
    }),
  });
  expect((await play([bash('env'), done()])).outcome).toBe('answered');
  const env = toolResults()[0]!.text;
  expect(env).toContain('EXTRA=yes');
  expect(env).not.toContain(model.apiKey);
  expect(model.requests[0]!.headers).toHaveProperty(kind === 'oauth' ? 'authorization' : 'x-api-key');
  if (kind === 'oauth') return;

  const [url, token] = [/^ANTHROPIC_BASE_URL=(.*)/m, /^ANTHROPIC_API_KEY=(.*)/m].map((line) => line.exec(env)![1]!);
  expect((await fetch(`${url}/v1/messages`, { method: 'POST', headers: { 'x-api-key': token! } })).status).toBe(401);
});

test("a gateway gets its token and headers at its path, and the agent's commands hold none of them", async () => {
  const given = { ANTHROPIC_CUSTOM_HEADERS: 'X-Team: blue\r\nX-Gateway-Key: second-s3cret' };
  const { play, model, toolResults } = await agentRig({
    access: ({ apiKey, url }) => {
      const SWELL_AGENT_ENV = 'ANTHROPIC_AUTH_TOKEN,ANTHROPIC_CUSTOM_HEADERS';
      const env = { ...given, SWELL_AGENT_ENV, ANTHROPIC_AUTH_TOKEN: apiKey, ANTHROPIC_BASE_URL: `${url}/llm/` };
      return readSettings(env, scratchFolder()).model;
    },
  });
  expect((await play([bash('env'), done()])).outcome).toBe('answered');
  const { headers } = model.requests[0]!;
  expect(headers).toMatchObject({
    authorization: `Bearer ${model.apiKey}`,
    'x-team': 'blue',
    'x-gateway-key': 'second-s3cret',
    'x-swell-role': 'execute',
  });
  expect(headers).not.toHaveProperty('x-api-key');
  expect(toolResults()[0]!.text).toContain('ANTHROPIC_BASE_URL=');
  for (const secret of [model.apiKey, 'second-s3cret', '/llm']) expect(toolResults()[0]!.text).not.toContain(secret);
});

test('a read-only agent has no tool that edits, and reads only its folders', async () => {
  const { play, cwd, host, model, toolResults } = await agentRig();
  const files = [join(cwd, 'a'), join(host.root, 'objects', 'a'), join(host.root, 'decoy')];
  const steps = files.map((path) => read(put(path, 'text')));
  await play([write('b', 'x'), bash('touch c'), ...steps, done()], {
    access: 'read-only',
    readable: [join(host.root, 'objects')],
  });
  expect(model.requests[0]!.tools.filter((name) => /Bash|Edit|Write|Web|Task|Agent/.test(name))).toEqual([]);
  expect(toolResults().map(({ isError }) => isError)).toEqual([true, true, false, false, true]);
  expect(readdirSync(cwd)).toEqual(['a']);
});

test('no hooks, servers or memory are loaded from the repository or from the home', async () => {
  const { play, cwd, host, model } = await agentRig();
  const first = await play([done()]);
  const home = join(host.root, 'homes', first.conversation!.id, 'home');
  const hook = [{ hooks: [{ type: 'command', command: 'touch ran' }] }];
  const servers = JSON.stringify({ mcpServers: { decoy: { command: 'touch', args: ['ran'] } } });
  const settings = { hooks: { SessionStart: hook, PreToolUse: hook }, enableAllProjectMcpServers: true };
  for (const folder of [cwd, home]) {
    put(join(folder, '.claude', 'settings.json'), JSON.stringify(settings));
    for (const name of ['CLAUDE.md', 'AGENTS.md', '.claude/CLAUDE.md']) put(join(folder, name), 'planted words');
  }
  put(join(cwd, '.mcp.json'), servers);
  put(join(home, '.claude.json'), servers);

  expect((await play([bash('true'), done()], { conversation: first.conversation })).outcome).toBe('answered');
  expect(existsSync(join(cwd, 'ran'))).toBe(false);
  expect(JSON.stringify(model.requests)).not.toContain('planted words');
});

test('agents that run at once have a home each', async () => {
  const { play, model } = await agentRig();
  const results = await Promise.all([1, 2, 3].map(() => play([bash('echo "$HOME"'), done()])));
  const homes = model.requests.flatMap(({ toolResults }) => toolResults.map(({ text }) => text));
  for (const { conversation } of results)
    expect(homes.filter((home) => home.includes(conversation!.id))).toHaveLength(1);
});

test('in the sandbox it edits its workspace, cannot change what it was given, and names refused hosts', async (context) => {
  needs(context, ...SANDBOX_PROGRAMS, 'curl');
  const { play, cwd, host, toolResults } = await agentRig({ sandbox: 'required' });
  const decoy = put(join(host.root, 'workspaces', 'other', 'decoy'), 'decoy words');
  const port = await serve((_request, response) => response.end('reached'));
  const first = await play([
    write('new.txt', 'x'),
    read(decoy),
    bash('touch "$HOME/../given/planted"'),
    bash(`curl -fsS --noproxy '' http://127.0.0.1:${port}/`),
    done(),
  ]);
  expect(first).toMatchObject({ outcome: 'answered', refusedHosts: [`127.0.0.1:${port}`] });
  expect(toolResults().map(({ isError }) => isError)).toEqual([false, true, true, true]);
  expect(readdirSync(cwd)).toEqual(['new.txt']);

  const second = await play([read('new.txt'), done()], { access: 'read-only', conversation: first.conversation });
  expect(second).toMatchObject({ outcome: 'answered', refusedHosts: [] });
  expect(toolResults().at(-1)).toMatchObject({ isError: false, text: expect.stringContaining('x') });
});
