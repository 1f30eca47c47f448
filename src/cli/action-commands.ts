import { type Command, InvalidArgumentError, Option } from 'commander';
import { catalogue, type Entry, type Field } from '../commands/catalogue.ts';
import type { Input } from './local-input.ts';
import { perform } from './perform.ts';

function parserOf({ type, items, enum: choices }: Field): (text: string, earlier?: unknown) => unknown {
  return (text, earlier) => {
    if (type === 'array') {
      const parts = text.split(',').flatMap((part) => part.trim() || []);
      return [...(Array.isArray(earlier) ? earlier : []), ...parts.map((part) => parserOf(items ?? {})(part))];
    }
    if (choices && !choices.includes(text.toLowerCase())) {
      throw new InvalidArgumentError(`Choose from: ${choices.join(', ')}.`);
    }
    if (type !== 'integer') return choices ? text.toLowerCase() : text;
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

function uncapitalised(text: string): string {
  return text.charAt(0).toLowerCase() + text.slice(1);
}

function optionOf(name: string, field: Field): Option {
  const flag = `--${name.replaceAll('_', '-')}`;
  if (field.type === 'boolean') return new Option(flag, helpOf(field));
  const value = field.type === 'integer' ? 'n' : field.type === 'array' ? 'list' : name;
  return new Option(`${flag} <${value}>`, helpOf(field)).argParser(parserOf(field));
}

function define(command: Command, entry: Entry, setExitCode: (code: number) => void): void {
  const { action, fields, required } = entry;
  const operands = action.operands ?? [];
  for (const name of operands) {
    const field = fields[name] ?? {};
    // Free text needs no quotes.
    if (name === 'text' || name === 'guidance') {
      command.argument(required.includes(name) ? `<${name}...>` : `[${name}...]`, helpOf(field));
    } else command.argument(required.includes(name) ? `<${name}>` : `[${name}]`, helpOf(field), parserOf(field));
  }
  const flags = Object.entries(fields)
    .filter(([name]) => !operands.includes(name))
    .map(([name, field]) => ({ name, option: optionOf(name, field) }));
  for (const { option } of flags) command.addOption(option);
  if (action.effect === 'delete') command.option('-y, --yes', 'do not ask for confirmation');
  if (entry.name === 'issue.export') command.option('--out <dir>', 'write the files into this folder');
  command.option('--json', 'print the result as JSON').action(async () => {
    const options = command.opts();
    const input: Input = Object.fromEntries(flags.map(({ name, option }) => [name, options[option.attributeName()]]));
    for (const [index, name] of operands.entries()) {
      const given = command.processedArgs[index];
      input[name] = Array.isArray(given) ? given.join(' ') || undefined : given;
    }
    setExitCode(await perform(entry, input, options));
  });
}

/** Gives `swell issue`, `swell queue` or `swell cost` the subcommands and flags of its actions. */
export function addActions(group: Command, setExitCode: (code: number) => void): void {
  for (const entry of catalogue()) {
    const [first, verb] = entry.name.split('.');
    if (first !== group.name()) continue;
    define(verb ? group.command(verb).description(uncapitalised(entry.action.summary)) : group, entry, setExitCode);
  }
}
