import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xf700;
const ESCAPED = /[\uf780-\uf7ff]/;
const C_ESCAPES: Record<string, string> = { a: '\x07', b: '\b', t: '\t', n: '\n', v: '\v', f: '\f', r: '\r' };

/**
 * A file name as text. In a name that is not UTF-8, each high byte becomes a private-use character, so that it
 * still matches globs, can be stored as JSON, and turns back into the same bytes.
 */
export function decodePath(bytes: Buffer): string {
  const text = bytes.toString();
  if (isUtf8(bytes) && !ESCAPED.test(text)) return text;
  return Array.from(bytes, (byte) => String.fromCharCode(byte < 0x80 ? byte : ESCAPE_BASE + byte)).join('');
}

/** A name from a diff's header, where git writes all but plain ASCII with C's escapes. */
export function unescapePath(name: string): string {
  const bytes = Buffer.from(name)
    .toString('latin1')
    .replace(/\\([0-7]{3}|.)/g, (_, code: string) =>
      code.length === 3 ? String.fromCharCode(Number.parseInt(code, 8)) : (C_ESCAPES[code] ?? code),
    );
  return decodePath(Buffer.from(bytes, 'latin1'));
}

export function encodePath(path: string): Buffer {
  if (!ESCAPED.test(path)) return Buffer.from(path);
  return Buffer.concat(
    Array.from(path, (char) => (ESCAPED.test(char) ? Buffer.of(char.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(char))),
  );
}

/** The records of git's `-z` output. */
export function splitRecords(output: Buffer): string[] {
  const records: string[] = [];
  for (let start = 0, end = output.indexOf(0); end >= 0; start = end + 1, end = output.indexOf(0, start)) {
    records.push(decodePath(output.subarray(start, end)));
  }
  return records;
}

export function joinRecords(records: string[]): Buffer {
  return Buffer.concat(records.map((record) => encodePath(`${record}\0`)));
}
