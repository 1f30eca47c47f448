import type { Root } from 'mdast';
import { InputError } from '../../schemas/errors.ts';
import type { SlashCommand } from '../../schemas/slash-command.ts';
import { cleanForPrompt } from './clean-text.ts';
import { ALIASES, COMMANDS } from './command-table.ts';
import type { Span } from './markdown.ts';
import { commentSpans, htmlSpans, parseMarkdown, spansOf, within, withUnixLines } from './markdown.ts';
import { nearest } from './nearest.ts';

export { COMMANDS };

const COMMAND_START =
  /(?<=^|\n) {0,3}(?:\/swell:?(?:[^\S\n]+(?<word>\S[^\s<]*)|(?=\s|$))|(?<alias>\/(?:issue|workflow):[a-z-]+)(?=\s|$))/gi;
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

function invalid(problem: string): SlashCommand {
  return { name: 'invalid', problem };
}

function unknownCommand(word: string): SlashCommand {
  const names = COMMANDS.map(({ name }) => name);
  const guess = SYNONYMS.get(word) ?? nearest(word, names);
  const typed = /^[\p{L}\p{N}-]{1,30}$/u.test(word) ? `\`/swell ${word}\`` : 'That';
  const hint = guess ? `Did you mean \`/swell ${guess}\`?` : 'See `/swell help` for the list.';
  return invalid(`${typed} is not a command. ${hint}`);
}

function readCommand(word: string, argument: string): SlashCommand {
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
function readAlias(alias: string, argument: string): SlashCommand | null {
  const name = ALIASES[alias];
  if (name) return readCommand(name, argument);
  const guess = nearest(alias, Object.keys(ALIASES));
  return guess ? invalid(`\`${alias.slice(0, 40)}\` is not a command. Did you mean \`${guess}\`?`) : null;
}

function inertSpans(text: string, tree: Root): Span[] {
  const isHtml = within(spansOf(tree, ['html']));
  const elements = ['blockquote', 'pre', 'code', 'script', 'style', 'textarea'].flatMap((tag) =>
    htmlSpans(text, isHtml, new RegExp(`<${tag}[\\s>]`), new RegExp(`</${tag}>`)),
  );
  const tags = htmlSpans(text, isHtml, /<(?:[?!]|[a-z](?:[^<>"']|"[^"]*"|'[^']*')*)/, />/);
  const markdown = spansOf(tree, ['blockquote', 'code', 'inlineCode', 'definition']);
  return [...markdown, ...elements, ...tags, ...commentSpans(text, tree)];
}

/** A test of whether a command up to `last` is quoted or hidden. Null where the text is too intricate to tell. */
function inertTest(text: string, last: number): ((offset: number) => boolean) | null {
  if (!/[`~<>[]/.test(text.slice(0, last))) return () => false;
  // What follows a command's paragraph, such as a long log, cannot change what the command stands in.
  const paragraphEnd = text.indexOf('\n\n', last);
  const head = paragraphEnd === -1 ? text : text.slice(0, paragraphEnd);
  const tree = parseMarkdown(head);
  return tree && within(inertSpans(head, tree));
}

/** The commands of a comment, a review or an issue body, in order. Each one's argument runs up to the next. */
export function parseCommands(markdown: string): SlashCommand[] {
  const text = withUnixLines(markdown);
  const candidates = [...text.matchAll(COMMAND_START)];
  const last = candidates.at(-1);
  if (!last) return [];
  const isInert = inertTest(text, last.index);
  if (!isInert) return [invalid('This text is too intricate to search for commands. Post the command by itself.')];

  const starts = candidates.filter((match) => !isInert(match.index + match[0].indexOf('/')));
  if (starts.length > MOST_COMMANDS) {
    return [invalid(`One comment can hold at most ${MOST_COMMANDS} commands, so none of these was run.`)];
  }
  return starts.flatMap((match, position) => {
    const argument = cleanForPrompt(text.slice(match.index + match[0].length, starts[position + 1]?.index));
    const { alias, word = 'help' } = match.groups ?? {};
    if (alias) return readAlias(alias.toLowerCase(), argument) ?? [];
    const name = cleanForPrompt(word.slice(0, 100)).toLowerCase();
    return readCommand(name.replace(/^--?(?:help|h)$/, 'help').replace(/[.,:;!。]+$/, ''), argument);
  });
}
