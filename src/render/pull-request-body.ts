import { parseMarkdown, withUnixLines } from '../intake/markdown.ts';
import { paragraphs } from './layout.ts';
import { marker } from './markers.ts';
import { closingNothing, fit } from './text.ts';

const BEGIN = marker('begin');
const END = /<!-- swell:pull:\S* -->/;
/** How a description began before it had the first marker. */
const VERDICT_LINE = /^[^\s\w]+ \*\*.+\*\*\r?$/mu;
const SUMMARY_HEADING = /\b(?:summary|description|overview|what|changes)\b/i;
const BODY_BYTES = 64_000;
const LEAST_BLOCK_BYTES = 2000;

/** `own` ends with the marker that closes the block. It gets the room that people's text leaves. */
function around(before: string, own: string, after: string): string {
  const room = Math.max(LEAST_BLOCK_BYTES, BODY_BYTES - Buffer.byteLength(before + after));
  return `${before}${BEGIN}\n\n${fit(own, room)}${after}`;
}

/** A new description. Swell's block goes under the template's heading for a summary, and no box is ticked. */
export function firstBody(own: string, template: string): string {
  // An example such as "Fixes #123" must close nothing.
  const text = closingNothing(withUnixLines(template)).trim();
  const heading = parseMarkdown(text)?.children.find(
    ({ type, position }) =>
      type === 'heading' && SUMMARY_HEADING.test(text.slice(position?.start.offset, position?.end.offset)),
  );
  const at = heading?.position?.end.offset ?? 0;
  const [before, after] = [text.slice(0, at), text.slice(at).replace(/^\n+/, '')];
  return around(before && `${before}\n\n`, own, after && `\n\n${after}`);
}

/**
 * The description with Swell's block replaced, and all else as people left it. Without a block it stays as it is,
 * since someone has removed that, unless this is the `first` time that Swell writes there.
 */
export function withOwnBlock(body: string, own: string, first: boolean): string {
  const end = END.exec(body);
  if (!end) return first || body.trim() === '' ? paragraphs(body, around('', own, '')) : body;
  const head = body.slice(0, end.index);
  const begin = head.includes(BEGIN) ? head.lastIndexOf(BEGIN) : head.search(VERDICT_LINE);
  return begin < 0 ? body : around(head.slice(0, begin), own, body.slice(end.index + end[0].length));
}
