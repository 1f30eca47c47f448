import { z } from 'zod';
import { InputError } from '../../schemas/errors.ts';
import type { Command, CommandContext } from './command.ts';
import { type CommandName, REGISTRY } from './registry.ts';

export type Input = Record<string, unknown>;

/** The part of JSON Schema that the commands' inputs use. */
export interface Field {
  type?: string;
  description?: string;
  default?: unknown;
  enum?: string[];
  items?: Field;
  /** See input-fields.ts. */
  folder?: 'here' | 'given';
  /** `readLocally` fills it in; a person does not. */
  filled?: boolean;
}

export interface Entry {
  name: CommandName;
  summary: string;
  command: Command;
  fields: Record<string, Field>;
  required: string[];
}

async function loadCommand(name: string): Promise<Command | null> {
  const command = await REGISTRY.get(name)?.();
  return command && 'run' in command ? command : null;
}

/** The commands that have this form, with their inputs described. `group` is the first word of their names. */
export async function loadCatalogue(form: 'cli' | 'mcp', group?: string): Promise<Entry[]> {
  const entries: Entry[] = [];
  for (const [name, { summary }] of REGISTRY) {
    const command = !group || name.split('.')[0] === group ? await loadCommand(name) : null;
    if (!command?.[form]) continue;
    const { properties = {}, required = [] } = z.toJSONSchema(command.input, { io: 'input' });
    const shown = Object.entries(properties as Record<string, Field>).filter(([, field]) => !field.filled);
    const fields = Object.fromEntries(shown);
    entries.push({ name: name as CommandName, summary: summary ?? command.summary ?? '', command, fields, required });
  }
  return entries;
}

export async function runCommand(context: CommandContext, name: string, input: unknown): Promise<unknown> {
  const command = await loadCommand(name);
  if (!command) throw new InputError(`There is no action named ${name}.`);
  const parsed = command.input.safeParse(input);
  if (!parsed.success) throw new InputError(`The input of ${name} is not valid.\n${z.prettifyError(parsed.error)}`);
  return command.run(context, parsed.data);
}
