import type { Nodes, Root } from 'mdast';
import { fromMarkdown } from 'mdast-util-from-markdown';
import { visit } from 'unist-util-visit';

/** Offsets into a text; `end` is not part of it. */
export interface Span {
  start: number;
  end: number;
}

// Swell needs only blocks, code and HTML, and matching brackets and emphasis takes quadratic time.
const UNUSED_SYNTAX = ['attention', 'labelStartImage', 'labelStartLink', 'labelEnd', 'autolink'];
const CONTAINER_MARKS = /^(?:[ \t]*(?:>|(?:[-+*]|\d{1,9}[.)])(?=[ \t]|$)))+/gm;
const MOST_CONTAINERS = 2000;
const LONGEST_NESTING = 80;
const MOST_HTML_OPENERS = 300;

function isTooIntricate(text: string): boolean {
  const marks = text.match(CONTAINER_MARKS) ?? [];
  if (marks.some((mark) => mark.length > LONGEST_NESTING)) return true;
  const containers = marks.join('').match(/[-+*.)>]/g) ?? [];
  return containers.length > MOST_CONTAINERS || (text.match(/<[!?]/g) ?? []).length > MOST_HTML_OPENERS;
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
export function htmlSpans(text: string, tree: Root | null, opener: RegExp, closer: RegExp): Span[] {
  const isHtml = tree ? within(spansOf(tree, ['html'])) : (): boolean => true;
  const close = new RegExp(closer, 'gi');
  const spans: Span[] = [];
  for (const { index } of text.matchAll(new RegExp(opener, 'gi'))) {
    if (index < (spans.at(-1)?.end ?? 0) || !isHtml(index)) continue;
    close.lastIndex = index + 1;
    spans.push({ start: index, end: close.test(text) ? close.lastIndex : text.length });
  }
  return spans;
}

export function commentSpans(text: string, tree: Root | null): Span[] {
  return htmlSpans(text, tree, /<!--/, /-->/);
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
