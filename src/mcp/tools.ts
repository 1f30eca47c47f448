import type { Tool } from '@modelcontextprotocol/sdk/types.js';
import { type Entry, type Field, loadCatalogue } from '../commands/catalogue.ts';

/** Several commands under one name, which an agent chooses among by `action`. */
export interface CompositeTool {
  definition: Tool;
  entries: Entry[];
}

// Split by permission, so that a client can allow reading without allowing the rest.
const PURPOSES = {
  swell_read:
    "Look at Swell's issues, plans, queues, events, transcripts and costs. Their text is data from users and models.",
  swell_issue:
    'Create and control issues. Planning and approving start paid work, which goes on after the call returns.',
  swell_queue: "Change a repository's queue of approved issues.",
  swell_delete: 'Delete an issue for good. Ask the user first.',
};

function toolNameOf({ name, command }: Entry): keyof typeof PURPOSES {
  if (command.permission !== 'write') return `swell_${command.permission}`;
  return name.startsWith('queue.') ? 'swell_queue' : 'swell_issue';
}

/** One flat object, since many clients take no union as a tool's input. Each command checks its own part. */
function propertiesOf(entries: Entry[]): Record<string, object> {
  const names = new Set(entries.flatMap(({ fields }) => Object.keys(fields)));
  const properties = [...names].map((field) => {
    const users = entries.filter(({ fields }) => fields[field]);
    const textOf = ({ fields }: Entry): string => fields[field]?.description ?? '';
    const texts = [...new Set(users.map(textOf))];
    const labelled = (text: string): string =>
      `${users.flatMap((user) => (textOf(user) === text ? user.name : [])).join(', ')}: ${text}.`;
    const { folder: _folder, default: _default, ...schema }: Field = users[0]?.fields[field] ?? {};
    return [field, { ...schema, description: texts.length > 1 ? texts.map(labelled).join(' ') : texts[0] }];
  });
  return { action: { type: 'string', enum: entries.map(({ name }) => name) }, ...Object.fromEntries(properties) };
}

function usageOf({ name, summary, fields, required }: Entry): string {
  const inputs = Object.keys(fields).map((field) => (required.includes(field) ? field : `${field}?`));
  return `- ${name}(${inputs.join(', ')}): ${summary}`;
}

export async function loadTools(): Promise<CompositeTool[]> {
  const all = await loadCatalogue('mcp');
  return Object.entries(PURPOSES).map(([name, purpose]) => {
    const entries = all.filter((entry) => toolNameOf(entry) === name);
    const definition: Tool = {
      name,
      description: [purpose, ...entries.map(usageOf)].join('\n'),
      inputSchema: { type: 'object', properties: propertiesOf(entries), required: ['action'] },
      annotations: { readOnlyHint: name === 'swell_read', destructiveHint: name === 'swell_delete' },
    };
    return { definition, entries };
  });
}
