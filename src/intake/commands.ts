import type { Root } from 'mdast';
import { cleanForPrompt } from './clean-text.ts';
import {
  commentSpans,
  headThrough,
  htmlSpans,
  parseMarkdown,
  type Span,
  spansOf,
  within,
  withUnixLines,
} from './markdown.ts';

const COMMAND_START =
  /(?<=^|\n) {0,3}(?:\/swell:?(?:[^\S\n]+(?<word>\S[^\s<]*)|(?=\s|$))|(?<alias>\/(?:issue|workflow):[a-z-]+)(?=\s|$))/gi;
const MOST_COMMANDS = 10;

/** `/swell NAME`, an alias such as `/issue:new`, or why the text's commands cannot be read. */
export type CommandLine =
  { name: string; argument: string } | { alias: string; argument: string } | { problem: string };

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
  const head = headThrough(text, last);
  const tree = parseMarkdown(head);
  return tree && within(inertSpans(head, tree));
}

/** The commands of a comment, a review or an issue body, in order. Each one's argument runs up to the next. */
export function commandLines(markdown: string): CommandLine[] {
  const text = withUnixLines(markdown);
  const candidates = [...text.matchAll(COMMAND_START)];
  const last = candidates.at(-1);
  if (!last) return [];
  const isInert = inertTest(text, last.index);
  if (!isInert) return [{ problem: 'This text is too intricate to search for commands. Post the command by itself.' }];

  const starts = candidates.filter((match) => !isInert(match.index + match[0].indexOf('/')));
  if (starts.length > MOST_COMMANDS) {
    return [{ problem: `One comment can hold at most ${MOST_COMMANDS} commands, so none of these was run.` }];
  }
  return starts.map((match, position) => {
    const argument = cleanForPrompt(text.slice(match.index + match[0].length, starts[position + 1]?.index));
    const { alias, word = 'help' } = match.groups ?? {};
    if (alias) return { alias: alias.toLowerCase(), argument };
    const name = cleanForPrompt(word.slice(0, 100)).toLowerCase();
    return { name: name.replace(/^--?(?:help|h)$/, 'help').replace(/[.,:;!。]+$/, ''), argument };
  });
}

/** Text with no line that looks like a command costs one regular expression. */
export function holdsCommand(markdown: string): boolean {
  return commandLines(markdown).length > 0;
}
