import { InputError } from '../../schemas/errors.ts';
import { guessCodePage } from './code-pages.ts';

const SAVE_AS_UTF8 = 'Save it as UTF-8 text and try again.';

/**
 * Text as people save it, with LF line ends. A legacy code page is not marked in the file, so it is taken only
 * where it is not in doubt, and `warn` is told which.
 */
export function decodeText(bytes: Uint8Array, name: string, warn?: (message: string) => void): string {
  refuseKnownBinary(bytes, name);
  const text = toLf(decode(bytes, name, warn).replace(/^\uFEFF+/, ''));
  const nul = text.indexOf('\0');
  if (nul >= 0) throw new InputError(`${name}:${lineAt(text, nul)}: this is binary data, not text. ${SAVE_AS_UTF8}`);
  // DOS tools end a file with Ctrl-Z.
  return text.endsWith('\x1a') ? text.slice(0, -1) : text;
}

/** Text copied from a chat often keeps the code fence around it. Its lines are emptied, so that line numbers hold. */
export function unfenced(text: string): string {
  const isFenced = /^\s*```\w*\n/.test(text) && text.trimEnd().endsWith('\n```') && text.match(/^```/gm)?.length === 2;
  return isFenced ? text.replace(/^```\w*/gm, '') : text;
}

/** The line, from 1, that holds an offset of LF text. */
function lineAt(text: string, offset: number): number {
  return text.slice(0, Math.max(0, offset)).split('\n').length;
}

function decode(bytes: Uint8Array, name: string, warn?: (message: string) => void): string {
  const encoding = utf16Order(bytes) ?? 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const lossy = toLf(new TextDecoder(encoding).decode(bytes));
    if (lossy.includes('\0')) return lossy;
    const place = `${name}:${lineAt(lossy, lossy.indexOf('\uFFFD'))}`;
    if (encoding !== 'utf-8') throw new InputError(`${place}: the UTF-16 text is damaged or cut off. ${SAVE_AS_UTF8}`);
    const guess = isMostlyUtf8(bytes, lossy) ? null : guessCodePage(bytes);
    if (!guess) {
      throw new InputError(
        `${place}: the text is not UTF-8, and its encoding cannot be told for sure. ${SAVE_AS_UTF8}`,
      );
    }
    warn?.(`${place}: the text is not UTF-8 and was read as ${guess.name}. If letters look wrong, save it as UTF-8.`);
    return guess.text;
  }
}

function toLf(text: string): string {
  return text.replace(/\r\r?\n|\r/g, '\n');
}

function startsWith(bytes: Uint8Array, ...prefix: number[]): boolean {
  return prefix.every((byte, index) => bytes[index] === byte);
}

function refuseKnownBinary(bytes: Uint8Array, name: string): void {
  if (startsWith(bytes, 0x50, 0x4b, 3, 4) || startsWith(bytes, 0xd0, 0xcf, 0x11, 0xe0)) {
    throw new InputError(`${name}:1: this is a workbook or an archive, not text. Unpack it, or save it as CSV UTF-8.`);
  }
  if (startsWith(bytes, 0xff, 0xfe, 0, 0) || startsWith(bytes, 0, 0, 0xfe, 0xff)) {
    throw new InputError(`${name}:1: the text is UTF-32. ${SAVE_AS_UTF8}`);
  }
}

/** Without a byte-order mark, UTF-16 shows in the zero halves of its ASCII characters. */
function utf16Order(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | null {
  if (startsWith(bytes, 0xff, 0xfe)) return 'utf-16le';
  if (startsWith(bytes, 0xfe, 0xff)) return 'utf-16be';
  const head = bytes.subarray(0, 4096);
  const even = head.filter((byte, index) => byte === 0 && index % 2 === 0).length;
  const odd = head.filter((byte, index) => byte === 0 && index % 2 === 1).length;
  const enough = Math.max(2, head.length / 20);
  if (odd >= enough && odd > even * 4) return 'utf-16le';
  return even >= enough && even > odd * 4 ? 'utf-16be' : null;
}

/** UTF-8 with a few stray bytes: any code page would garble the part that is right. */
function isMostlyUtf8(bytes: Uint8Array, lossy: string): boolean {
  if (startsWith(bytes, 0xef, 0xbb, 0xbf)) return true;
  const wide = lossy.match(/[^\p{ASCII}]/gu) ?? [];
  return wide.filter((character) => character === '\uFFFD').length * 2 <= wide.length;
}
