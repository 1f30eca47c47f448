import { commentSpans, parseMarkdown, spansOf, without, withUnixLines } from './markdown.ts';

const JOINING_LETTER = String.raw`(?![\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}\p{DI}])[\p{L}\p{M}]`;
/** Invisible characters that shape what stands next to them. Each is kept only alone, so none can spell a message. */
const SHAPING = [
  String.raw`(?<=\p{ExtPict}|[#*\d](?=.\u20E3))[\uFE0E\uFE0F]`,
  String.raw`(?<=\p{ExtPict}[\uFE0F\p{EMod}]?)\u200D(?=\p{ExtPict})`,
  String.raw`(?<=${JOINING_LETTER})[\u200C\u200D](?=${JOINING_LETTER})`,
  // The flags of England, Scotland and Wales.
  String.raw`\u{1F3F4}\u{E0067}\u{E0062}(?:\u{E0065}\u{E006E}\u{E0067}|\u{E0073}\u{E0063}\u{E0074}|\u{E0077}\u{E006C}\u{E0073})\u{E007F}`,
].join('|');
const INVISIBLE = new RegExp(String.raw`(${SHAPING})|(?![\t\n])[\p{DI}\p{Cc}\p{Cs}\uFFF9-\uFFFB]`, 'gu');
/** `[//]: # (text)`, the link definition that people use as a comment. */
const COMMENT_DEFINITION = /^\[[^\]]*\]:\s*(?:#|<>)\s/;

export function withoutInvisibles(text: string): string {
  return withUnixLines(text)
    .replace(/[\u0085\u2028\u2029]/g, '\n')
    .replace(INVISIBLE, '$1');
}

function withoutComments(text: string): string {
  if (!text.includes('<!--') && !text.includes(']:')) return text;
  const tree = parseMarkdown(text);
  const definitions = tree ? spansOf(tree, ['definition']) : [];
  const remarks = definitions.filter(({ start, end }) => COMMENT_DEFINITION.test(text.slice(start, end)));
  return without(text, [...commentSpans(text, tree), ...remarks]);
}

/** Leaves only what a maintainer could see on the page. A comment in a code sample is visible, and stays. */
export function cleanForPrompt(text: string): string {
  // Comments go first, because an invisible character can decide whether a line opens a code block.
  const shown = withoutComments(withUnixLines(text));
  const visible = withoutInvisibles(shown);
  return visible === shown ? visible : withoutComments(visible);
}
