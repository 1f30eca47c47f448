import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit, type YAMLError } from 'yaml';
import { z } from 'zod';
import { Config } from '../../schemas/config.ts';
import { InputError, messageOf } from '../../schemas/errors.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { decodeText } from './decode.ts';
import { withUnixLines } from './markdown.ts';
import { nearest } from './nearest.ts';

const FILE = '.github/swell.yml';
const MISTAKES_SHOWN = 5;
const KINDS: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: '`true` or `false`',
  array: 'a list, such as `["one", "two"]`',
  object: 'a group of `key: value` lines',
  record: 'a group of `name: command` lines',
};
const SYNTAX_FIXES: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'YAML does not allow tabs here. Indent with spaces.',
  DUPLICATE_KEY: 'this key is given twice. Keep one.',
  MULTIPLE_DOCS: 'a second document starts here. Remove the `---`.',
};

type Path = readonly PropertyKey[];
interface Mistake {
  path: Path;
  text: string;
}

function quoted(text: unknown): string {
  return `\`${String(text)
    .replace(/[`\s]+/g, ' ')
    .slice(0, 80)}\``;
}

function keysAt(path: Path): string[] {
  let schema: unknown = Config;
  for (const key of path) {
    if (schema instanceof z.ZodObject) schema = schema.shape[String(key)];
    if (schema instanceof z.ZodPrefault) schema = schema.unwrap();
  }
  return schema instanceof z.ZodObject ? Object.keys(schema.shape) : [];
}

function unknownKey(parent: Path, key: string): Mistake {
  const known = keysAt(parent);
  const owner = keysAt([]).find((group) => keysAt([group]).includes(key));
  const guess = nearest(key, known);
  let fix = `The keys here are ${known.map(quoted).join(', ')}.`;
  if (guess) fix = `Did you mean ${quoted(guess)}?`;
  if (owner) fix = `It belongs under ${quoted(owner)}, indented.`;
  return { path: [...parent, key], text: `${quoted([...parent, key].join('.'))} is not a setting. ${fix}` };
}

function demandOf(issue: z.core.$ZodIssue): string {
  switch (issue.code) {
    case 'invalid_type':
      return `must be ${KINDS[issue.expected] ?? issue.expected}`;
    case 'invalid_value':
      return `must be ${issue.values.map(quoted).join(' or ')}`;
    case 'too_big':
      return `must be at most ${issue.maximum}`;
    case 'too_small':
      if (issue.origin === 'string') return 'must not be empty';
      return `must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}`;
    default:
      return `is not valid (${issue.message})`;
  }
}

function mistakesOf(issue: z.core.$ZodIssue, document: Document): Mistake[] {
  if (issue.code === 'unrecognized_keys') return issue.keys.map((key) => unknownKey(issue.path, key));
  const node = document.getIn(issue.path, true);
  const subject = issue.path.length > 0 ? quoted(issue.path.join('.')) : 'the file';
  const found = isScalar(node) && node.source?.trim() ? `, not ${quoted(node.source)}` : '';
  return [{ path: issue.path, text: `${subject} ${demandOf(issue)}${found}.` }];
}

/** Where the deepest key of the path that is in the file stands. */
function offsetOf(document: Document, path: Path): number {
  if (path.length === 0) return document.contents?.range?.[0] ?? 0;
  const parent = document.getIn(path.slice(0, -1), true);
  const key = String(path.at(-1));
  let node: unknown;
  if (isMap(parent)) node = parent.items.find((pair) => String(pair.key) === key)?.key;
  if (isSeq(parent)) node = parent.items[Number(key)];
  return isNode(node) && node.range ? node.range[0] : offsetOf(document, path.slice(0, -1));
}

/** YAML guesses a type from the spelling: `base: 1.10` is a number to it, and `review: no` is text. */
function retype(document: Document, issue: z.core.$ZodIssue): void {
  const node = document.getIn(issue.path, true);
  if (issue.code !== 'invalid_type' || !isScalar(node)) return;
  const source = node.source ?? '';
  if (issue.expected === 'string' && (typeof node.value === 'number' || node.value === true)) node.value = source;
  if (issue.expected === 'number' && /^\d+(?:\.\d+)?$/.test(source)) node.value = Number(source);
  if (issue.expected === 'boolean' && /^(?:yes|on|true)$/i.test(source)) node.value = true;
  if (issue.expected === 'boolean' && /^(?:no|off|false)$/i.test(source)) node.value = false;
}

function validate(document: Document): z.ZodSafeParseResult<Config> {
  const data: unknown = document.toJS() ?? {};
  if (!isMap(document.contents)) return Config.safeParse(data);
  // A key whose lines are all commented out is as good as absent.
  const given = Object.entries(data as object).filter(([key, value]) => value !== null || !(key in Config.shape));
  return Config.safeParse(Object.fromEntries(given));
}

function readDocument(text: string, lineCounter: LineCounter): Document {
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true, logLevel: 'error' });
  const refuse = (offset: number, problem: string): never => {
    throw new InputError(`\`${FILE}\`, line ${lineCounter.linePos(offset).line}: ${problem}`);
  };
  const error = document.errors[0];
  if (error) {
    const general = `${error.message}. Check the indentation, and put a value that holds \`:\`, \`*\` or \`#\` in quotes.`;
    refuse(error.pos[0], SYNTAX_FIXES[error.code] ?? general);
  }
  visit(document, {
    Scalar(_key, { tag, range }) {
      if (tag?.startsWith('!'))
        refuse(range?.[0] ?? 0, 'YAML drops a word that starts with `!`. Put the value in quotes.');
    },
  });
  const curly = /^(?:[^#\n"']*?(?:: |- |\[))[“‘„]/m.exec(text);
  if (curly) refuse(curly.index, 'a value is in curly quotes. Use straight quotes.');
  try {
    document.toJS();
  } catch (cause) {
    const alias = Math.max(0, text.search(/(?<=[\s[,])\*/));
    refuse(alias, `${messageOf(cause)}. Put a pattern that starts with \`*\` in quotes.`);
  }
  return document;
}

/** Reads `.github/swell.yml`. Null, for a repository without one, gives the defaults. */
export function parseConfig(bytes: Uint8Array | null): Config {
  if (bytes === null) return Config.parse({});
  if (bytes.length > LIMITS.configBytes) {
    throw new InputError(`\`${FILE}\` is over the limit of ${LIMITS.configBytes / 1024} KB. Shorten it.`);
  }
  // Text copied from a web page is often spaced with no-break spaces.
  const text = withUnixLines(decodeText(bytes, FILE)).replaceAll('\u00A0', ' ');
  const lines = new LineCounter();
  const document = readDocument(text, lines);
  for (const issue of validate(document).error?.issues ?? []) retype(document, issue);
  const result = validate(document);
  if (result.success) return result.data;

  const mistakes = result.error.issues
    .flatMap((issue) => mistakesOf(issue, document))
    .slice(0, MISTAKES_SHOWN)
    .map(({ path, text }) => ({ line: lines.linePos(offsetOf(document, path)).line, text }))
    .sort((a, b) => a.line - b.line);
  throw new InputError(mistakes.map(({ line, text }) => `\`${FILE}\`, line ${line}: ${text}`).join('\n'));
}
