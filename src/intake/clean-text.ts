import {
  commentSpans,
  headThrough,
  htmlSpans,
  parseMarkdown,
  spansOf,
  within,
  without,
  withUnixLines,
} from './markdown.ts';

const JOINING_LETTER = String.raw`(?![\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}\p{DI}])[\p{L}\p{M}]`;
/** Invisible characters that shape what stands next to them. Each is kept only alone, so none can spell a message. */
const SHAPING = [
  String.raw`(?<=\p{ExtPict}|[#*\d](?=.\u20E3))[\uFE0E\uFE0F]`,
  String.raw`(?<=\p{ExtPict}[\uFE0F\p{EMod}]?)\u200D(?=\p{ExtPict})`,
  String.raw`(?<=${JOINING_LETTER})[\u200C\u200D](?=${JOINING_LETTER})`,
  // The flags of England, Scotland and Wales.
  String.raw`\u{1F3F4}\u{E0067}\u{E0062}(?:\u{E0065}\u{E006E}\u{E0067}|\u{E0073}\u{E0063}\u{E0074}|\u{E0077}\u{E006C}\u{E0073})\u{E007F}`,
].join('|');
const HIDDEN = String.raw`(?![\t\n])[\p{DI}\p{Cc}\p{Cs}\uFFF9-\uFFFB]`;
const INVISIBLE = new RegExp(`(${SHAPING})|${HIDDEN}`, 'gu');
const INVISIBLE_RUN = new RegExp(String.raw`(${SHAPING})|(?:${HIDDEN}|[\u2028\u2029])+`, 'gu');
const LONGEST_SPELLED_RUN = 4;
/** `[//]: # (text)`, the link definition that people use as a comment. */
const COMMENT_DEFINITION = /^\[[^\]]*\]:\s*(?:#|<>)\s/;

export function withoutInvisibles(text: string): string {
  return withUnixLines(text)
    .replace(/[\u0085\u2028\u2029]/g, '\n')
    .replace(INVISIBLE, '$1');
}

function withoutComments(text: string): string {
  const last = Math.max(text.lastIndexOf('<!--'), text.lastIndexOf(']:'));
  if (last === -1) return text;
  const tree = parseMarkdown(headThrough(text, last));
  const definitions = tree ? spansOf(tree, ['definition']) : [];
  const remarks = definitions.filter(({ start, end }) => COMMENT_DEFINITION.test(text.slice(start, end)));
  return without(text, [...commentSpans(text, tree), ...remarks]);
}

/** A long run, or the invisible copy of ASCII beyond U+FFFF, could spell a message, so those are only counted. */
function spelledOut(run: string): string {
  const points = Array.from(run, (character) => character.codePointAt(0) ?? 0);
  if (points.length > LONGEST_SPELLED_RUN || points.some((point) => point > 0xffff)) {
    return `[${points.length} invisible]`;
  }
  return points.map((point) => `\\u${point.toString(16).padStart(4, '0')}`).join('');
}

/** In a code sample an invisible character may be the very bug that is reported. */
function withCodeSpelledOut(text: string): string {
  const last = [...text.matchAll(INVISIBLE_RUN)].findLast(([, shaping]) => !shaping);
  const tree = last && parseMarkdown(headThrough(text, last.index));
  if (!tree) return text;
  const tagged = htmlSpans(text, within(spansOf(tree, ['html'])), /<(?:code|pre)\b/, /<\/(?:code|pre)>/);
  const isCode = within([...spansOf(tree, ['code', 'inlineCode']), ...tagged]);
  return text.replace(INVISIBLE_RUN, (run, shaping, offset) => (!shaping && isCode(offset) ? spelledOut(run) : run));
}

/** Leaves only what a maintainer could see on the page, and all of a code sample. */
export function cleanForPrompt(text: string): string {
  // Comments go first, because an invisible character can decide whether a line opens a code block.
  const shown = withoutComments(withUnixLines(text));
  const visible = withoutInvisibles(withCodeSpelledOut(shown));
  return visible === shown ? visible : withoutComments(visible);
}
