import { withUnixLines } from '../intake/markdown.ts';
import { paragraphs, section } from './layout.ts';
import { marker } from './markers.ts';
import { findPlaces, type Topic } from './pull-request-template.ts';
import { closingNothing, fit } from './text.ts';

const BEGIN = marker('begin');
const END = /<!-- swell:pull:\S* -->/;
/** A part of Swell's text that stands under a heading of the template. */
const SECTION = /<!-- swell:begin:(\w+) -->(?:(?!<!-- swell:)[\s\S])*<!-- swell:end:\1 -->/g;
/** How a description began before it had the first marker. */
const VERDICT_LINE = /^[^\s\w]+ \*\*.+\*\*\r?$/mu;
const BODY_BYTES = 64_000;
const LEAST_BLOCK_BYTES = 2000;
const LEAST_SECTION_BYTES = 300;

/** Markdown that is already safe. The last piece of a description is the marker that closes Swell's block. */
export interface Piece {
  text: string;
  /** Left out where the template's heading says the same. */
  title?: string;
  topic?: Topic;
  /** It says nothing new, and is only for a template that asks. */
  onRequest?: boolean;
}

/** All that has no section of its own. */
export function blockText(pieces: Piece[], placed: string[] = []): string {
  const own = pieces.filter(({ topic = 'summary', onRequest }) => !onRequest && !placed.includes(topic));
  return paragraphs(...own.map(({ title, text }) => (title ? section(title, text) : text)));
}

function sectionOf(topic: string, text = ''): string {
  return paragraphs(marker(`begin:${topic}`), text, marker(`end:${topic}`));
}

function sectionText(pieces: Piece[], topic: string): string {
  const own = pieces.filter((piece) => piece.topic === topic);
  return paragraphs(...own.map(({ title, text }, index) => (title && index > 0 ? section(title, text) : text)));
}

/** Writes Swell's block between two texts, and its sections in them. They get the room that people's text leaves. */
function around(before: string, pieces: Piece[], after: string): string {
  const placed: string[] = [];
  let room = BODY_BYTES - Buffer.byteLength((before + after).replace(SECTION, (_, topic) => sectionOf(topic)));
  const fill = (text: string): string =>
    text.replace(SECTION, (_, topic: string) => {
      const own = fit(sectionText(pieces, topic), Math.max(LEAST_SECTION_BYTES, Math.floor(room / 3)));
      placed.push(topic);
      room -= Buffer.byteLength(own);
      return sectionOf(topic, own);
    });
  const [head, tail] = [fill(before), fill(after)];
  return `${head}${BEGIN}\n\n${fit(blockText(pieces, placed), Math.max(LEAST_BLOCK_BYTES, room))}${tail}`;
}

/** A new description: the template, with Swell's text under the headings that ask for it. No box is ticked. */
export function firstBody(pieces: Piece[], template: string): string {
  // An example such as "Fixes #123" must close nothing, and a template copied from a description holds no block.
  const text = closingNothing(withUnixLines(template).replace(/<!-- swell:\S* -->/g, '')).trim();
  const places = findPlaces(text);
  const ordered = [...new Map([['summary', { start: 0, end: 0 }], ...places] as const)].sort(
    ([, one], [, other]) => one.start - other.start,
  );
  const between = (from: number, to?: number): string => text.slice(from, to).replace(/^\n+/, '').trimEnd();
  const parts = ordered.flatMap(([topic, { start }], index) => [
    between(ordered[index - 1]?.[1].end ?? 0, start),
    topic === 'summary' ? BEGIN : sectionOf(topic),
  ]);
  const [before = '', after = ''] = paragraphs(...parts, between(ordered.at(-1)?.[1].end ?? 0)).split(BEGIN);
  return around(before, pieces, after);
}

/**
 * The description with Swell's text replaced, and all else as people left it. Without a block it stays as it is,
 * since someone has removed that, unless this is the `first` time that Swell writes there.
 */
export function withOwnBlock(body: string, pieces: Piece[], first: boolean): string {
  const end = END.exec(body);
  if (!end) return first || body.trim() === '' ? around(body.trim() && `${body}\n\n`, pieces, '') : body;
  const head = body.slice(0, end.index);
  const begin = head.includes(BEGIN) ? head.lastIndexOf(BEGIN) : head.search(VERDICT_LINE);
  return begin < 0 ? body : around(head.slice(0, begin), pieces, body.slice(end.index + end[0].length));
}
