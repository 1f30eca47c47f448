import type { Nodes, Root } from 'mdast';
import { fromMarkdown } from 'mdast-util-from-markdown';
import { gfmFromMarkdown } from 'mdast-util-gfm';
import { gfm } from 'micromark-extension-gfm';
import { visit } from 'unist-util-visit';

/** Offsets into a text; `end` is not part of it. */
export interface Span {
  start: number;
  end: number;
}

// Swell needs only blocks, code and HTML, and matching brackets and emphasis takes quadratic time.
const UNUSED_SYNTAX = ['attention', 'labelStartImage', 'labelStartLink', 'labelEnd', 'autolink'];
const CONTAINER_MARKS = /^(?:[ \t]*(?:>|(?:[-+*]|\d{1,9}[.)])(?=[ \t]|$)))+/gm;
const MOST_LINES = 2000;
const MOST_CONTAINERS = 1000;
const LONGEST_NESTING = 40;
const MOST_HTML_OPENERS = 100;
const MOST_INLINE_MARKS = 5000;
const MOST_LINK_MARKS = 1000;

function countOf(pattern: RegExp, text: string): number {
  return text.match(pattern)?.length ?? 0;
}

export function isTooIntricate(text: string): boolean {
  const marks = text.match(CONTAINER_MARKS) ?? [];
  return (
    countOf(/\n/g, text) > MOST_LINES ||
    marks.some((mark) => mark.length > LONGEST_NESTING) ||
    countOf(/[-+*.)>]/g, marks.join('')) > MOST_CONTAINERS ||
    countOf(/<[!?]/g, text) > MOST_HTML_OPENERS ||
    countOf(/[`<&\\]/g, text) > MOST_INLINE_MARKS
  );
}

/** The tree of a text, in which links and emphasis are plain text. Null where parsing would stall the process. */
export function parseMarkdown(text: string): Root | null {
  if (isTooIntricate(text)) return null;
  return fromMarkdown(text, { extensions: [{ disable: { null: UNUSED_SYNTAX } }] });
}

export function withUnixLines(text: string): string {
  return text.replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n');
}

export function spansOf(tree: Root, types: Nodes['type'][]): Span[] {
  const spans: Span[] = [];
  visit(tree, (node) => {
    if (!types.includes(node.type)) return;
    spans.push({ start: node.position?.start.offset ?? 0, end: node.position?.end.offset ?? 0 });
  });
  return spans;
}

/** A test of whether an offset lies in one of the spans. */
export function within(spans: Span[]): (offset: number) => boolean {
  const covered = new Uint8Array(spans.reduce((last, span) => Math.max(last, span.end), 0));
  for (const span of spans) covered.fill(1, span.start, span.end);
  return (offset) => covered[offset] === 1;
}

/** From each opener in HTML to its closer. As in a browser, that may lie past the end of Markdown's HTML block. */
export function htmlSpans(text: string, isHtml: (offset: number) => boolean, opener: RegExp, closer: RegExp): Span[] {
  const close = new RegExp(closer, 'gi');
  const spans: Span[] = [];
  for (const { 0: opening, index } of text.matchAll(new RegExp(opener, 'gi'))) {
    if (index < (spans.at(-1)?.end ?? 0) || !isHtml(index)) continue;
    close.lastIndex = index + opening.length;
    spans.push({ start: index, end: close.test(text) ? close.lastIndex : text.length });
  }
  return spans;
}

/** The text up to the end of the paragraph that holds an offset. What follows, such as a long log, cannot change it. */
export function headThrough(text: string, offset: number): string {
  const end = text.indexOf('\n\n', offset);
  return end === -1 ? text : text.slice(0, end);
}

/** Without a tree, whatever looks like a comment counts as one. */
export function commentSpans(text: string, tree: Root | null): Span[] {
  const last = text.lastIndexOf('<!--');
  if (last === -1) return [];
  const html = tree ? htmlOnGitHub(headThrough(text, last), tree) : [{ start: 0, end: text.length }];
  return htmlSpans(text, within(html), /<!(?=--)/, /-->/);
}

/** On GitHub a table's bar or a link can take a backtick, and what looked like code is then HTML. */
function htmlOnGitHub(text: string, tree: Root): Span[] {
  const code = spansOf(tree, ['inlineCode']).filter(({ start, end }) => text.slice(start, end).includes('<!--'));
  if (code.length === 0 && !/[`|]/.test(text)) return spansOf(tree, ['html']);
  if (countOf(/[[\]|@~]/g, text) > MOST_LINK_MARKS) return [...spansOf(tree, ['html']), ...code];
  const extensions = [gfm(), { disable: { null: ['attention'] } }];
  return spansOf(fromMarkdown(text, { extensions, mdastExtensions: [gfmFromMarkdown()] }), ['html']);
}

export function without(text: string, spans: Span[]): string {
  let kept = '';
  let from = 0;
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    kept += text.slice(from, Math.max(from, span.start));
    from = Math.max(from, span.end);
  }
  return kept + text.slice(from);
}
