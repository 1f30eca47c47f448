import { cleanForPrompt } from './clean-text.ts';
import { headThrough, parseMarkdown, type Span, spansOf, within, without } from './markdown.ts';

/** In each, `hidden` is what a reader of the page does not see. */
const IN_HTML = [
  // A browser takes an instruction or a declaration for a comment, up to the first `>`.
  /(?<hidden><[?!][^>]*>?)/dg,
  /<[a-z][\w-]*(?<hidden>\s(?:"[^"]*"|'[^']*'|[^"'<>])*)>/dgi,
];
const IN_PROSE = [/!\[(?<hidden>[^[\]]+)\][([]/dg, /\]\([^\s()]*(?<hidden>\s+(?:"[^"]*"|'[^']*'|\([^()]*\)))\s*\)/dg];
const ADDRESS = /\s(?:href|src)=(?:"[^\s"]*"|'[^\s']*'|[^\s"']+)/i;
const DEFINITION = /^\[(?<label>[^\]]+)\]:\s*\S+/;
const MAY_HIDE = /<[?!a-z]|!\[|\]\([^\s()]*\s|\]:/gi;

function hiddenParts(text: string, patterns: RegExp[], counts: (offset: number) => boolean): Span[] {
  return patterns.flatMap((pattern) =>
    [...text.matchAll(pattern)].flatMap(({ index, indices }) => {
      const [start, end] = indices?.groups?.hidden ?? [];
      return start !== undefined && end !== undefined && counts(index) ? { start, end } : [];
    }),
  );
}

/** A tag keeps its address, since attachments are found by it. */
function aroundAddress(text: string, span: Span): Span[] {
  const address = text[span.start] === '<' ? null : ADDRESS.exec(text.slice(span.start, span.end));
  if (!address) return [span];
  const start = span.start + address.index;
  return [
    { start: span.start, end: start },
    { start: start + address[0].length, end: span.end },
  ];
}

/** Of a link's definition, the address is shown where its label is used, and the rest nowhere. */
function unusedPart(text: string, { start, end }: Span): Span {
  const { 0: shown = '', groups } = DEFINITION.exec(text.slice(start, end)) ?? {};
  const isUsed = text.toLowerCase().split(`[${groups?.label?.toLowerCase()}]`).length > 2;
  if (groups?.label?.startsWith('^') && isUsed) return { start, end: start };
  return { start: isUsed ? start + shown.length : start, end };
}

/**
 * Text from GitHub as its page shows it: also without attributes, the titles of links, the descriptions of images and
 * unused definitions. What is typed at a terminal or committed has no such page, and keeps them.
 */
export function asRendered(written: string): string {
  const text = cleanForPrompt(written);
  const last = [...text.matchAll(MAY_HIDE)].at(-1);
  if (!last) return text;
  // As with comments, without a tree whatever looks hidden counts as hidden.
  const tree = parseMarkdown(headThrough(text, last.index));
  const isHtml = tree ? within(spansOf(tree, ['html'])) : (): boolean => true;
  const isCode = within(tree ? spansOf(tree, ['code', 'inlineCode']) : []);
  return without(text, [
    ...hiddenParts(text, IN_HTML, isHtml).flatMap((span) => aroundAddress(text, span)),
    ...hiddenParts(text, IN_PROSE, (offset) => !isCode(offset)),
    ...(tree ? spansOf(tree, ['definition']) : []).map((span) => unusedPart(text, span)),
  ]);
}
