import type { Root } from 'mdast';
import type { Command } from '../../schemas/command.ts';
import { InputError } from '../../schemas/errors.ts';
import { withoutInvisibles } from './clean-text.ts';
import { ALIASES, COMMANDS } from './command-table.ts';
import type { Span } from './markdown.ts';
import { commentSpans, htmlSpans, parseMarkdown, spansOf, within, without, withUnixLines } from './markdown.ts';
import { nearest } from './nearest.ts';

export { COMMANDS };

const COMMAND_START =
  /(?<=^|\n) {0,3}(?:\/swell:?(?:[^\S\n]+(?<word>\S+)|(?=\s|$))|(?<alias>\/(?:issue|workflow):[a-z-]+)(?=\s|$))/gi;
const MOST_COMMANDS = 10;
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

function invalid(problem: string): Command {
  return { name: 'invalid', problem };
}

function unknownCommand(word: string): Command {
  const names = COMMANDS.map(({ name }) => name);
  const guess = SYNONYMS.get(word) ?? nearest(word, names);
  const typed = /^[\p{L}\p{N}-]{1,30}$/u.test(word) ? `\`/swell ${word}\`` : 'That';
  const hint = guess ? `Did you mean \`/swell ${guess}\`?` : 'See `/swell help` for the list.';
  return invalid(`${typed} is not a command. ${hint}`);
}

function readCommand(word: string, argument: string): Command {
  const command = COMMANDS.find(({ name }) => name === word);
  if (!command) return unknownCommand(word);
  try {
    return command.read(argument);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return invalid(`${error.message} Usage: \`${command.usage}\``);
  }
}

/** Null for a command of the same family that has no counterpart here: it may be meant for another tool. */
function readAlias(alias: string, argument: string): Command | null {
  const name = ALIASES[alias];
  if (name) return readCommand(name, argument);
  const guess = nearest(alias, Object.keys(ALIASES));
  return guess ? invalid(`\`${alias.slice(0, 40)}\` is not a command. Did you mean \`${guess}\`?`) : null;
}

function inertSpans(text: string, tree: Root): Span[] {
  const elements = ['blockquote', 'pre', 'code', 'script', 'style', 'textarea'].flatMap((tag) =>
    htmlSpans(text, tree, new RegExp(`<${tag}[\\s>]`), new RegExp(`</${tag}>`)),
  );
  const tags = htmlSpans(text, tree, /<[a-z?!]/, />/);
  return [...spansOf(tree, ['blockquote', 'code', 'inlineCode', 'definition']), ...elements, ...tags];
}

/** The commands of a comment, a review or an issue body, in order. Each one's argument runs up to the next. */
export function parseCommands(markdown: string): Command[] {
  const text = withUnixLines(markdown);
  const candidates = [...text.matchAll(COMMAND_START)];
  if (candidates.length === 0) return [];
  const tree = parseMarkdown(text);
  if (!tree) return [invalid('This text is too intricate to search for commands. Put the command in its own comment.')];

  const comments = commentSpans(text, tree);
  const isInert = within([...comments, ...inertSpans(text, tree)]);
  const starts = candidates.filter((match) => !isInert(match.index + match[0].indexOf('/')));
  if (starts.length > MOST_COMMANDS) {
    return [invalid(`One comment can hold at most ${MOST_COMMANDS} commands, so none of these was run.`)];
  }
  return starts.flatMap((match, position) => {
    const before = { start: 0, end: match.index + match[0].length };
    const after = { start: starts[position + 1]?.index ?? text.length, end: text.length };
    const argument = withoutInvisibles(without(text, [before, after, ...comments]));
    const { alias, word = 'help' } = match.groups ?? {};
    if (alias) return readAlias(alias.toLowerCase(), argument) ?? [];
    const name = withoutInvisibles(word.slice(0, 100)).toLowerCase();
    return readCommand(name.replace(/^--?(?:help|h)$/, 'help').replace(/[.,:;!。]+$/, ''), argument);
  });
}
