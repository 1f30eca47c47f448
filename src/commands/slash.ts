import { InputError } from '../../schemas/errors.ts';
import { type Context, say } from '../engine/deliveries/context.ts';
import { type CommandLine, commandLines } from '../intake/commands.ts';
import { nearest } from '../intake/nearest.ts';
import { helpText } from '../render/replies.ts';
import type { SlashContext, SlashForm, SlashPlace } from './command.ts';
import { REGISTRY } from './registry.ts';

/** A slash command with its argument read. A typo or a bad argument is named `invalid`, and replies with the problem. */
export interface SlashCommand {
  name: string;
  args: unknown;
  starts: ReturnType<NonNullable<SlashForm['starts']>>;
  run(context: SlashContext): Promise<string | null>;
}

type Forms = Map<string, SlashForm>;

const SYNONYMS = new Map([
  ['stop', 'cancel'],
  ['abort', 'cancel'],
  ['start', 'run'],
  ['execute', 'run'],
  ['continue', 'resume'],
  ['replan', 'plan'],
  ['rebase', 'update'],
  ['lgtm', 'approve'],
]);

/** The registry's slash forms by name, and `help`, which lists them. */
export async function loadSlashForms(): Promise<Forms> {
  const commands = await Promise.all([...REGISTRY.values()].map((load) => load()));
  const forms: SlashForm[] = [
    ...commands.flatMap(({ slash }) => slash ?? []),
    { usage: 'help', summary: 'List the commands', run: async () => helpText(forms) },
  ];
  return new Map(forms.map((form) => [form.usage.replace(/ .*/, ''), form]));
}

function invalidCommand(problem: string): SlashCommand {
  return { name: 'invalid', args: { problem }, starts: null, run: async () => problem };
}

function unknownCommand(forms: Forms, word: string): SlashCommand {
  const guess = SYNONYMS.get(word) ?? nearest(word, [...forms.keys()]);
  const typed = /^[\p{L}\p{N}-]{1,30}$/u.test(word) ? `\`/swell ${word}\`` : 'That';
  const hint = guess ? `Did you mean \`/swell ${guess}\`?` : 'See `/swell help` for the list.';
  return invalidCommand(`${typed} is not a command. ${hint}`);
}

function readCommand(forms: Forms, name: string, argument: string): SlashCommand {
  const form = forms.get(name);
  if (!form) return unknownCommand(forms, name);
  try {
    const args = form.read?.(argument) ?? {};
    return { name, args, starts: form.starts?.(args) ?? null, run: (context) => form.run(context, args) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return invalidCommand(`${error.message} Usage: \`/swell ${form.usage}\``);
  }
}

/** Null for an alias that has no counterpart here: it may be meant for another tool. */
function readLine(forms: Forms, line: CommandLine): SlashCommand | null {
  if ('problem' in line) return invalidCommand(line.problem);
  if ('name' in line) return readCommand(forms, line.name, line.argument);
  const aliases = new Map([...forms].flatMap(([name, { alias }]) => (alias ? [[alias, name]] : [])));
  const name = aliases.get(line.alias);
  if (name) return readCommand(forms, name, line.argument);
  const guess = nearest(line.alias, [...aliases.keys()]);
  return guess ? invalidCommand(`\`${line.alias.slice(0, 40)}\` is not a command. Did you mean \`${guess}\`?`) : null;
}

/** The commands of a comment, a review or an issue body, in order. */
export async function readSlashCommands(markdown: string): Promise<SlashCommand[]> {
  const lines = commandLines(markdown);
  if (lines.length === 0) return [];
  const forms = await loadSlashForms();
  return lines.flatMap((line) => readLine(forms, line) ?? []);
}

/** For a sender whose permission has been checked. A refusal is thrown as an InputError. */
export async function runSlashCommand(context: Context, command: SlashCommand, place: SlashPlace): Promise<void> {
  const reply = await command.run({ ...context, ...place });
  if (reply) await say(context, place.subject.number, reply);
}
