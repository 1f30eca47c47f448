import fc from 'fast-check';
import type { Nodes } from 'mdast';
import { fromMarkdown } from 'mdast-util-from-markdown';
import { gfmFromMarkdown } from 'mdast-util-gfm';
import { gfm } from 'micromark-extension-gfm';
import { visit } from 'unist-util-visit';
import { commandLines } from '../../src/intake/commands.ts';

export const CLOSES = /\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?)\b[\s:]*(?:[\w.-]+\/[\w.-]+)?(?:#|GH-)\d+/i;

const PIECES = [
  ...['@octocat', '@', '&#64;octocat', '&commat;', 'fixes #7', 'Closes: ', 'resolved', 'o/r#7', '#7', 'GH-7'],
  ...['![x](https://example.com/x.png)', '<img src=x>', '</details>', '<!--', '-->', '<!-- swell:status -->'],
  ...['/swell run', '\n/swell run', '/issue:execute', 'https://example.com/', 'www.example.com/', '[skip ci]'],
  ...['`', '``', '```', '\n```\n', '~~~', '|', '\\', '\\|', '*', '**', '_', '[', ']', '(', ')', '[^1]', '[x]: y'],
  ...['\n', '\n\n', '\r', '\r\n', ' ', '    ', '\t', '# ', '> ', '- ', '1. ', '---', '===', ':-', '"', '$', '%%'],
  ...['\u200B', '\u202E', '\0', '\u2028', 'word', '语', '👩‍💻', 'a', '!', ':', '&'],
];

export const hostileText = fc.array(fc.constantFrom(...PIECES), { maxLength: 14, size: 'max' }).map((p) => p.join(''));

export function nodesOf<T extends Nodes['type']>(markdown: string, ...types: T[]) {
  const found: Nodes[] = [];
  visit(fromMarkdown(markdown, { extensions: [gfm()], mdastExtensions: [gfmFromMarkdown()] }), (node) => {
    if (types.includes(node.type as T)) found.push(node);
  });
  return found as Extract<Nodes, { type: T }>[];
}

/** What a reader sees of Markdown that is one paragraph. */
export function shown(markdown: string) {
  const leaves = nodesOf(markdown, 'text', 'inlineCode');
  return leaves.map(({ value }) => value.replaceAll('\u200B', '')).join('');
}

/** Everything that GitHub would act on, were the Markdown posted. */
export function effectsOf(markdown: string) {
  return [
    ...nodesOf(markdown, 'text').flatMap(({ value }) => value.match(/(?<![A-Za-z\d])@[a-z\d][\w-]*/gi) ?? []),
    ...(markdown.match(new RegExp(CLOSES, 'gi')) ?? []),
    ...(markdown.match(/<!-- swell:\S*/g) ?? []),
    ...nodesOf(markdown, 'html').flatMap(({ value }) => value.match(/<\/?\w+|<[!?]/g) ?? []),
    ...nodesOf(markdown, 'image', 'imageReference', 'definition', 'footnoteDefinition').map(({ type }) => type),
    ...commandLines(markdown).map((line) => ('name' in line ? `/swell ${line.name}` : JSON.stringify(line))),
  ];
}
