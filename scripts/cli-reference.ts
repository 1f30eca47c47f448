import { type Command, Help } from 'commander';
import { EXAMPLES } from '../src/cli/examples.ts';
import { program, REGISTERED } from '../src/cli/program.ts';
import { addRegistered } from '../src/cli/registered.ts';

export const CLI_REFERENCE_PATH = 'docs/cli-reference.md';

const OPENING = `# Every command and flag

This page lists what \`swell --help\` knows. [Command line, MCP and API](cli.md) explains where a command runs, how issues
are named, and what the JSON holds. \`npm run reference\` writes this page from the commands' definitions.`;

const help = new Help();

function sentence(text: string): string {
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}

function section(command: Command, name: string): string[] {
  if (command.commands.length > 0)
    return command.commands.flatMap((child) => section(child, `${name} ${child.name()}`));
  const operands = command.registeredArguments.map((argument) => {
    const word = `${argument.name()}${argument.variadic ? '...' : ''}`;
    return argument.required ? `<${word}>` : `[${word}]`;
  });
  const inputs = [
    ...command.registeredArguments.map((argument) => [argument.name(), help.argumentDescription(argument)] as const),
    ...command.options.map((option) => [option.flags, help.optionDescription(option)] as const),
  ].map(([term, meaning]) => `- \`${term}\`${meaning && `: ${meaning}`}`);
  const examples = EXAMPLES.filter(([line]) => `swell ${line} `.startsWith(`${name} `));
  const lines = examples.map(([line, purpose]) => `# ${purpose}\nswell ${line}`);
  return [
    `## \`${[name, ...operands].join(' ')}\``,
    sentence(command.description()),
    inputs.join('\n'),
    lines.length > 0 ? ['```sh', ...lines, '```'].join('\n') : '',
  ].filter(Boolean);
}

export async function cliReference(): Promise<string> {
  const swell = program(() => {});
  for (const group of swell.commands) if (REGISTERED.has(group.name())) await addRegistered(group, async () => {});
  return `${[OPENING, ...section(swell, 'swell')].join('\n\n')}\n`;
}
