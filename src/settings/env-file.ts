import { readFileSync } from 'node:fs';
import { parse } from 'dotenv';
import { hasCode, InputError, messageOf } from '../../schemas/errors.ts';
import { decodeText } from '../intake/decode.ts';

const ASSIGNMENT = /^\s*(?:export\s+)?(?<name>\w+)(?<rest>.*)$/;

function mistakeIn(name: string, rest: string, value: string | undefined): string | null {
  if (value === undefined) return `${name} is not followed by "=". Write ${name}=value.`;
  if (/^\s*=\s*[“”‘’„]/.test(rest)) return `${name} is in curly quotes. Use straight quotes.`;
  if (/^\s*=\s*["']/.test(rest) && /^["']/.test(value)) return `${name} opens a quote that is never closed. Close it.`;
  if (/^\s*=\s*[^\s"'`#]+#/.test(rest)) return `${name} holds a "#", which starts a comment. Put the value in quotes.`;
  return null;
}

/** The variables of a `.env` file. A line that would silently lose a value of ours is an error. */
export function readEnvFile(path: string, isOurs: (name: string) => boolean): Record<string, string> {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    // A folder of that name is usually a Python environment.
    if (hasCode(error, 'ENOENT') || hasCode(error, 'EISDIR')) return {};
    throw new InputError(`Cannot read ${path} (${messageOf(error)}). Make it readable, or remove it.`);
  }
  const text = decodeText(bytes, path);
  const values = parse(text);
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const { name = '', rest = '' } = ASSIGNMENT.exec(line)?.groups ?? {};
    const mistake = isOurs(name) && mistakeIn(name, rest, values[name]);
    if (mistake) throw new InputError(`${path}, line ${index + 1}: ${mistake}`);
  }
  return values;
}
