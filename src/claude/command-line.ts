import { z } from 'zod';
import type { ProcessSpec } from '../host/host.ts';
import type { Folders } from './home.ts';
import type { ModelPass } from './proxy.ts';
import type { AgentRequest, CliSetting } from './request.ts';

const READ_TOOLS = 'Read,Glob,Grep';
const TOOLS: Record<Setup['access'], string> = {
  'read-only': READ_TOOLS,
  try: `${READ_TOOLS},Bash`,
  edit: `${READ_TOOLS},Edit,Write,NotebookEdit,Bash`,
};
const MINUTE = 60_000;

const STREAMING = ['--input-format=stream-json', '--output-format=stream-json', '--verbose'];
/** No hooks, MCP servers, skills or CLAUDE.md, from the repository or from the home. */
const NO_CUSTOMISATION = ['--setting-sources', '', '--strict-mcp-config'];
/** Safe mode would leave out the named MCP servers too, so with those each other thing is turned off by itself. */
const NOTHING_BUT_SERVERS = ['--disable-slash-commands', '--settings={"disableAllHooks":true}'];

const QUIET_CLI = {
  CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
  CLAUDE_CODE_DISABLE_AUTO_MEMORY: '1',
  CLAUDE_CODE_DISABLE_CLAUDE_MDS: '1',
  // A background command that ends would start a further turn after the result.
  CLAUDE_CODE_DISABLE_BACKGROUND_TASKS: '1',
  // They teach the agent to commit and to open pull requests, which is Swell's part.
  CLAUDE_CODE_DISABLE_GIT_INSTRUCTIONS: '1',
};

/** How the CLI is set up for every message of one run. */
export interface Setup {
  access: AgentRequest<unknown>['access'];
  systemFile: string | null;
  jsonSchema: object | null;
}

export interface Invocation extends Setup {
  /** Of the conversation, and of this process. */
  id: string;
  runId: string;
  resume: boolean;
  folders: Folders;
  pass: ModelPass;
  budgetUsd: number;
}

export function jsonSchemaOf(schema: z.ZodType): object {
  // The CLI refuses the draft that zod names in `$schema`.
  const { $schema: _draft, ...jsonSchema } = z.toJSONSchema(schema, { io: 'input' });
  return jsonSchema;
}

/** Imported task ids can hold anything, and a header only printable ASCII. */
function headerValue(text: string): string {
  return text.replace(/[^!-$&-~]+/g, (run) => Buffer.from(run).toString('hex').replace(/../g, '%$&'));
}

function headersOf({ labels }: CliSetting, { pass, runId }: Invocation): string {
  const own = Object.entries({ ...labels, run: runId }).flatMap(([name, value]) =>
    value ? [`x-swell-${name}: ${headerValue(value)}`] : [],
  );
  return [pass.env.ANTHROPIC_CUSTOM_HEADERS, ...own].filter(Boolean).join('\n');
}

/** A command that hangs times out just before the idle timer would, so that the agent can carry on. */
function shellTimeouts(idleMs: number): Record<string, string> {
  const longest = Math.round(Math.max(idleMs - MINUTE / 2, 2 * MINUTE));
  return { BASH_MAX_TIMEOUT_MS: String(longest), BASH_DEFAULT_TIMEOUT_MS: String(Math.min(longest, 5 * MINUTE)) };
}

export function commandFor(request: CliSetting, invocation: Invocation): Omit<ProcessSpec, 'input'> {
  const { id, resume, folders, pass, budgetUsd, systemFile, jsonSchema } = invocation;
  const tools = TOOLS[invocation.access];
  const runs = invocation.access !== 'read-only';
  const mcpServers = (runs && request.mcpServers) || {};
  const servers = Object.keys(mcpServers).map((name) => `mcp__${name}`);
  const { model, fallbackModel, effort } = request;
  const readable = [folders.given, ...request.readable];
  return {
    argv: [
      request.host.claudePath,
      '--print',
      ...STREAMING,
      // So that a long reply is not taken for silence.
      '--include-partial-messages',
      ...NO_CUSTOMISATION,
      ...(servers.length > 0
        ? [...NOTHING_BUT_SERVERS, `--mcp-config=${JSON.stringify({ mcpServers })}`]
        : ['--safe-mode']),
      '--permission-mode=dontAsk',
      // With no allow rule the CLI reads only in its folders, which holds without a sandbox too.
      `--tools=${tools}`,
      ...(runs ? [`--allowedTools=${[tools, ...servers].join(',')}`] : []),
      ...readable.map((folder) => `--add-dir=${folder}`),
      `${resume ? '--resume' : '--session-id'}=${id}`,
      '--system-prompt-snapshot=off',
      ...(systemFile ? [`--append-system-prompt-file=${systemFile}`] : []),
      ...(jsonSchema ? [`--json-schema=${JSON.stringify(jsonSchema)}`] : []),
      ...(model ? [`--model=${model}`] : []),
      ...(fallbackModel && fallbackModel !== model ? [`--fallback-model=${fallbackModel}`] : []),
      ...(effort ? [`--effort=${effort}`] : []),
      ...(Number.isFinite(budgetUsd) ? [`--max-budget-usd=${budgetUsd}`] : []),
    ],
    cwd: request.cwd,
    pathPrefix: runs ? request.caches?.pathPrefix : [],
    env: {
      ...(runs && request.caches?.env),
      ...shellTimeouts(request.idleMs),
      // Enough for a blip. A longer fault is waited out by Swell, which needs no slot for that.
      CLAUDE_CODE_MAX_RETRIES: '3',
      ...pass.env,
      ...QUIET_CLI,
      HOME: folders.home,
      CLAUDE_CODE_TMPDIR: folders.home,
      ANTHROPIC_CUSTOM_HEADERS: headersOf(request, invocation),
    },
    confinement: {
      writable: runs ? [request.cwd, folders.home, ...(request.caches ? [request.caches.folder] : [])] : [folders.home],
      readable: runs ? readable : [request.cwd, ...readable],
      network: [...pass.network, ...request.network],
      ...(runs && request.shell),
    },
  };
}
