import { findNodeAtLocation, type Node, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';
import { InputError } from '../../schemas/errors.ts';
import { quoted } from './loose-fields.ts';
import { type Data, type KeyPath, placesIn } from './reading.ts';

const SYNTAX_ERRORS: Readonly<Record<string, string>> = {
  InvalidEscapeCharacter: 'a backslash starts no valid escape. Write it as \\\\',
  InvalidCharacter: 'a string holds a raw tab or control character. Write it as an escape, such as \\t',
  UnexpectedEndOfString: 'a string is not closed on its line. Close it, or write the line break as \\n',
  EndOfFileExpected: 'more text follows the end of the value. Remove it',
  InvalidSymbol: 'text stands outside straight double quotes. Put it in "quotes"',
  CommaExpected: 'a comma is missing before this value. Add it',
  ColonExpected: 'a colon is missing after the key. Add it',
  CloseBraceExpected: 'a } is missing. Check whether the file is cut off',
  CloseBracketExpected: 'a ] is missing. Check whether the file is cut off',
};

/** JSON as people edit it: comments and trailing commas are allowed. */
export function parseJson(text: string, path: string, firstLine = 1): Data {
  const placeAt = placesIn(text, path, firstLine);
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true });
  const [error] = errors;
  if (error || !root) {
    const problem =
      SYNTAX_ERRORS[error ? printParseErrorCode(error.error) : ''] ?? 'a key or a value is missing or malformed';
    throw new InputError(`${placeAt(error?.offset ?? 0)}: not valid JSON: ${problem}.`);
  }
  return { path, value: build(root, text, placeAt), placeOf: (...keys) => placeAt(nearest(root, keys).offset) };
}

/** One value a line, given as a list. */
export function parseJsonLines(text: string, path: string): Data {
  const lines = text
    .split('\n')
    .map((line, index) => ({ line: line.trim(), number: index + 1 }))
    .filter(({ line }) => line && !/^(?:\/\/|#)/.test(line));
  if (/^(?:\[|\{$)/.test(lines[0]?.line ?? '')) return parseJson(text, path);
  const records = lines.map(({ line, number }) => parseJson(line.replace(/,$/, ''), path, number).value);
  return { path, value: records, placeOf: (index) => `${path}:${lines[Number(index ?? 0)]?.number ?? 1}` };
}

function nearest(root: Node, keys: KeyPath): Node {
  const path = keys.map((key) => (typeof key === 'number' ? key : String(key)));
  const node = findNodeAtLocation(root, path);
  if (!node) return nearest(root, keys.slice(0, -1));
  return node.parent?.type === 'property' ? node.parent : node;
}

function build(node: Node, text: string, placeAt: (offset: number) => string): unknown {
  const children = node.children ?? [];
  if (node.type === 'array') return children.map((item) => build(item, text, placeAt));
  if (node.type === 'number') {
    // The id 1.10 is not the id 1.1.
    const written = text.slice(node.offset, node.offset + node.length);
    return String(node.value) === written ? node.value : written;
  }
  if (node.type !== 'object') return node.value;
  const entries = new Map<string, unknown>();
  for (const property of children) {
    const [key, value] = property.children ?? [];
    if (entries.has(key?.value)) {
      throw new InputError(`${placeAt(property.offset)}: the key ${quoted(key?.value)} is given twice. Keep one.`);
    }
    entries.set(key?.value, value && build(value, text, placeAt));
  }
  return Object.fromEntries(entries);
}
