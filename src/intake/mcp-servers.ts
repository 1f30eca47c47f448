import { z } from 'zod';
import { InputError, messageOf } from '../../schemas/errors.ts';
import { decodeText } from './decode.ts';

export const MCP_PATH = '.mcp.json';
const SETTING = '`claude.mcp` in .github/swell.yml';
const Server = z.union([z.looseObject({ command: z.string().min(1) }), z.looseObject({ url: z.string().min(1) })]);
const McpFile = z.object({ mcpServers: z.record(z.string(), z.unknown()) });

function serversIn(bytes: Uint8Array): Record<string, unknown> {
  const text = decodeText(bytes, MCP_PATH);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw new InputError(`${MCP_PATH}, which ${SETTING} needs, is not valid JSON: ${messageOf(error)}`);
  }
  return McpFile.safeParse(json).data?.mcpServers ?? {};
}

/** The named servers of a `.mcp.json`, and no other. */
export function namedServers(bytes: Uint8Array | null, names: string[]): Record<string, unknown> {
  const servers = bytes ? serversIn(bytes) : {};
  const unknown = names.find((name) => !Server.safeParse(servers[name]).success);
  if (unknown === undefined) return Object.fromEntries(names.map((name) => [name, servers[name]]));
  throw new InputError(
    `${SETTING} names \`${unknown}\`, but ${MCP_PATH} on the base branch has no server of that name with a \`command\` or a \`url\`. Add it there, or remove the name.`,
  );
}
