import type { Nodes, PhrasingContent } from 'mdast';
import { withoutInvisibles } from '../intake/clean-text.ts';
import { parseMarkdown } from '../intake/markdown.ts';

export { fit } from './fit.ts';

/** GitHub finds mentions after it has undone Markdown's escapes, so only a character in between stops one. */
const GAP = '\u200B';
const MENTION = /(?<![A-Za-z\d])@(?=[\w-])/g;
const CLOSING =
  /(?<![a-z])((?:clos(?:e[sd]?)|fix(?:e[sd])?|resolve[sd]?)(?:[\s:]{1,200}|(?=#)))(?=(?:[\w.-]{1,100}\/[\w.-]{1,100})?#\d|gh-\d|https?:\/\/\S{1,300}\/(?:issues|pull)\/\d)/gi;
const CI_SKIP = /\[ ?(?:(?:skip|no)[ _-](?:ci|actions)|(?:ci|actions)[ _-]skip) ?\]|\*{3}NO_CI\*{3}/gi;
/** A code span, or a URL, which is shown as code so that a model links nowhere. */
const CODE_OR_URL = /(?<!`)(`+)(?!`)(.+?)(?<!`)\1(?!`)|https?:\/\/[^\s`<>]*[^\s`<>.,;:!?)\]'"]/gi;
const SYNTAX = /[\\*[\]|~]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])|&(?=#?\w+;)|:(?=\/\/)|(?<=www)\./giu;
const LINE_OPENER = /^(?:[>+=:/-]|#(?!\d))|(?<=^\d{1,9})[.)](?= |$)/;

export function clip(text: string, most: number): string {
  if (text.length <= most) return text;
  return `${text.slice(0, most - 1).replace(/[\uD800-\uDBFF]$/, '')}…`;
}

function oneLine(text: string, most: number): string {
  const visible = withoutInvisibles(text.slice(0, most * 8));
  return clip(visible.replace(/\s+/g, ' ').trim(), most);
}

function withoutClosing(text: string): string {
  return text.replace(CLOSING, (opening) => `${opening.trimEnd()} issue `);
}

/** Code is shown as it is, but a hidden character is spelled out: a person may be about to approve a command. */
export function spelledOut(text: string): string {
  return text.replace(/[^\t\n -~]+/g, (run) =>
    withoutInvisibles(run) === run ? run : run.replace(/[\p{DI}\p{Cc}\p{Cs}\p{Zl}\p{Zp}\uFFF9-\uFFFB]/gu, codePointOf),
  );
}

/** For text that is put together from pieces, since a closing keyword and its number can come from two. */
export function closingNothing(text: string): string {
  return text.replace(CLOSING, `$1${GAP}`);
}

function literal(text: string): string {
  return closingNothing(spelledOut(text).replace(/<(?=!--\s{0,20}swell)/gi, `<${GAP}`));
}

function codePointOf(character: string): string {
  return `\\u{${character.codePointAt(0)?.toString(16)}}`;
}

function longerTicks(text: string, least: number): string {
  const runs = text.match(/`+/g) ?? [];
  return '`'.repeat(runs.reduce((longest, run) => Math.max(longest, run.length + 1), least));
}

/** A code span. */
export function code(text: string, most = 300): string {
  // GitHub takes no longer run of backticks for the edge of a span.
  const content = literal(clip(text, most).replace(/\r?\n/g, ' ').trim()).replace(/`{40}/g, `$&${GAP}`);
  if (content === '') return '` `';
  const ticks = longerTicks(content, 1);
  const pad = /^`|`$/.test(content) ? ' ' : '';
  return `${ticks}${pad}${content}${pad}${ticks}`;
}

/** A code block, which must start at the beginning of a line. */
export function fenced(text: string, language = ''): string {
  const content = literal(text.replaceAll('\r\n', '\n').trimEnd()).replace(/`{80}/g, `$&${GAP}`);
  const fence = longerTicks(content, 3);
  return `${fence}${language.replace(/[^\w+-]/g, '')}\n${content}\n${fence}`;
}

function escaped(text: string): string {
  return text
    .replace(SYNTAX, '\\$&')
    .replace(/\$(?=.*\$)/g, '\\$&')
    .replaceAll('<', '&lt;')
    .replaceAll('`', '&#96;')
    .replace(MENTION, `@${GAP}`);
}

function phrase(text: string, most: number, span: (text: string) => string): string {
  const line = withoutClosing(oneLine(text, most));
  let markdown = '';
  let from = 0;
  for (const match of line.matchAll(CODE_OR_URL)) {
    // Two spans that touch would read as one run of backticks.
    const between = escaped(line.slice(from, match.index)) || (from > 0 ? ' ' : '');
    markdown += between + span(match[2] ?? match[0]);
    from = match.index + match[0].length;
  }
  return (markdown + escaped(line.slice(from))).replace(LINE_OPENER, '\\$&');
}

/** Untrusted text on one line. Its code spans stay, and all other Markdown is shown as it was typed. */
export function inline(text: string, most = 1000): string {
  return phrase(text, most, (span) => code(span, most));
}

/** A code span for a table, where even code must escape its bars. */
export function codeCell(text: string): string {
  return code(text).replaceAll('\\|', `\\${GAP}|`).replaceAll('|', '\\|');
}

/** `inline` for a table. */
export function cell(text: string, most = 300): string {
  return phrase(text, most, codeCell);
}

function typedText(node: PhrasingContent): string {
  if (node.type === 'inlineCode') return code(node.value, Infinity);
  if (node.type === 'text') return node.value.replace(/(?<!\S)\*\*(\w[^*\n]*)\*\*(?![\w/])/g, '$1');
  return 'value' in node ? node.value : '\n';
}

function linesOf(text: string): string {
  const lines = withoutClosing(text).split('\n');
  return lines
    .map((line) => inline(line, Infinity))
    .filter(Boolean)
    .join('\n');
}

/** The blocks of a node, without nesting: no fence can then be left open by the end of a list or a quote. */
function blocksOf(node: Nodes, source: string): string[] {
  if (node.type === 'code') return [fenced(node.value, /^(?:diff|js|json|py|sh|ts|yaml)$/.exec(node.lang ?? '')?.[0])];
  if (node.type === 'paragraph' || node.type === 'heading') return [linesOf(node.children.map(typedText).join(''))];
  if (node.type === 'list') {
    return node.children.flatMap((item, index) => {
      const [first = '', ...rest] = blocksOf(item, source);
      const mark = node.ordered ? `${(node.start ?? 1) + index}.` : '-';
      return item.children[0]?.type === 'paragraph' ? [`${mark} ${first}`, ...rest] : [first, ...rest];
    });
  }
  if ('children' in node) return node.children.flatMap((child) => blocksOf(child, source));
  if (node.type === 'thematicBreak') return [];
  return [linesOf(source.slice(node.position?.start.offset, node.position?.end.offset))];
}

/** Untrusted text of several lines. Its paragraphs, lists and code stay. */
export function block(text: string, most = 4000): string {
  const source = withoutInvisibles(clip(text, most));
  const tree = parseMarkdown(source);
  const blocks = tree ? blocksOf(tree, source) : [fenced(source)];
  const isItem = (markdown = ''): boolean => /^(?:-|\d+\.) /.test(markdown);
  const joined = blocks
    .filter(Boolean)
    .map((markdown, index, all) => (isItem(markdown) && isItem(all[index - 1]) ? `\n${markdown}` : `\n\n${markdown}`))
    .join('');
  return closingNothing(joined.trimStart());
}

/** Untrusted text where there is no Markdown to escape: a title, or a commit message. */
export function plain(text: string, most: number): string {
  const unaddressed = oneLine(text, most).replace(/(?<![A-Za-z\d])@+(?=[\w-])/g, '');
  const unskipped = unaddressed.replace(CI_SKIP, (marker) => `(${marker.replace(/^[[*]+|[\]*]+$/g, '')})`);
  return clip(withoutClosing(unskipped.replaceAll('<!--', '<! --')), most);
}

/** The text of a quoted Mermaid label: letters and harmless punctuation. */
export function diagramLabel(text: string, most: number): string {
  const words = oneLine(text, most * 2).replace(/[^\p{L}\p{M}\p{N} .,'/()_+=?…-]/gu, ' ');
  // Mermaid takes these words for a statement even inside quotes.
  return plain(words, most).replace(/direction (?=TB|TD|BT|RL|LR)/g, 'direction-');
}
