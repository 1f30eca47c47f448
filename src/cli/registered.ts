import { type Command, InvalidArgumentError, Option } from 'commander';
import { STATE_NAMES } from '../../schemas/state-names.ts';
import { type Entry, type Field, type Input, loadCatalogue } from '../commands/catalogue.ts';
import { numberedRef } from '../commands/lookup.ts';
import { uncapitalised } from '../commands/terminal.ts';

/** Gets a command's input, and all of its flags. */
type Action = (entry: Entry, input: Input, flags: Input) => Promise<void>;

/** A state may also be given by the name that lists show, such as `working`. */
function chosen(choices: string[], text: string): string {
  const word = text.toLowerCase();
  const state = Object.entries(STATE_NAMES).find(([, name]) => name.toLowerCase() === word)?.[0];
  const choice = choices.find((each) => each === word || each === state);
  if (choice) return choice;
  throw new InvalidArgumentError(`Choose from: ${choices.join(', ')}.`);
}

function parserOf({ type, items, enum: choices }: Field): (text: string, earlier?: unknown) => unknown {
  return (text, earlier) => {
    if (type === 'array') {
      const parts = text.split(',').flatMap((part) => part.trim() || []);
      return [...(Array.isArray(earlier) ? earlier : []), ...parts.map((part) => parserOf(items ?? {})(part))];
    }
    if (choices) return chosen(choices, text);
    if (type !== 'integer') return text;
    if (!/^\d+$/.test(text)) throw new InvalidArgumentError('Give a whole number.');
    return Number(text);
  };
}

function helpOf(field: Field): string {
  const choices = field.enum ?? field.items?.enum;
  const notes = [
    choices?.join(', '),
    field.type === 'array' && 'comma-separated',
    field.default && !Array.isArray(field.default) && `default: ${field.default}`,
  ].filter(Boolean);
  return `${uncapitalised(field.description ?? '')}${notes.length > 0 ? ` (${notes.join('; ')})` : ''}`;
}

function optionOf(name: string, field: Field): Option {
  const flag = name === 'yes' ? '-y, --yes' : `--${name.replaceAll('_', '-')}`;
  if (field.type === 'boolean') return new Option(flag, helpOf(field));
  const value = field.type === 'integer' ? 'n' : field.type === 'array' ? 'list' : name;
  return new Option(`${flag} <${value}>`, helpOf(field)).argParser(parserOf(field));
}

function define(program: Command, entry: Entry, action: Action): void {
  const { command, fields, required } = entry;
  const operands = (command.cli?.operands ?? []).map((operand) => ({ operand, name: operand.replace('...', '') }));
  for (const { operand, name } of operands) {
    const field = fields[name] ?? {};
    const argument = program.createArgument(required.includes(name) ? `<${operand}>` : `[${operand}]`, helpOf(field));
    program.addArgument(argument.variadic ? argument : argument.argParser(parserOf(field)));
  }
  const options = Object.entries(fields)
    .filter(([field]) => !operands.some(({ name }) => name === field))
    .map(([name, field]) => ({ name, option: optionOf(name, field) }));
  for (const { option } of options) program.addOption(option);
  if (command.permission === 'delete') program.option('-y, --yes', 'do not ask for confirmation');
  for (const [flag, help] of Object.entries(command.cli?.flags ?? {})) program.option(flag, help);
  program.option('--json', 'print the result as JSON').action(async () => {
    const flags = program.opts();
    const input: Input = Object.fromEntries(options.map(({ name, option }) => [name, flags[option.attributeName()]]));
    const given = flags.all ? withoutIssue(program.processedArgs) : program.processedArgs;
    for (const [index, { name }] of operands.entries()) {
      const value = given[index];
      input[name] = Array.isArray(value) ? value.join(' ') || undefined : value;
    }
    await action(entry, input, flags);
  });
}

/** Under `--all`, a first word that names no issue begins the free text. */
function withoutIssue(operands: unknown[]): unknown[] {
  const [first, words] = operands;
  const isText = typeof first === 'string' && Array.isArray(words) && !/^ISS-/i.test(first) && !numberedRef(first);
  return isText ? [undefined, [first, ...words]] : operands;
}

/** Gives a group such as `swell issue` its subcommands, and a top-level command such as `swell cost` its flags. */
export async function addRegistered(group: Command, action: Action): Promise<void> {
  for (const entry of await loadCatalogue('cli', group.name())) {
    const verb = entry.name.split('.')[1];
    define(verb ? group.command(verb).description(uncapitalised(entry.summary)) : group, entry, action);
  }
}
