import { posix } from 'node:path';
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit, type YAMLError } from 'yaml';
import { z } from 'zod';
import { Config } from '../../schemas/config.ts';
import { InputError, messageOf } from '../../schemas/errors.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { decodeText, unfenced } from './decode.ts';
import { nearest } from './nearest.ts';

const FILE = '.github/swell.yml';
const ERRORS_SHOWN = 5;
const KINDS: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: '`true` or `false`',
  array: 'a list, such as `["one", "two"]`',
  object: 'a group of `key: value` lines',
};
const SYNTAX_FIXES: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'YAML does not allow tabs here. Indent with spaces.',
  DUPLICATE_KEY: 'this key is given twice. Keep one.',
  MULTIPLE_DOCS: 'a second document starts here. Remove the `---`.',
};

const NAME_RULES: Record<string, string> = {
  env: 'letters, digits and `_`, and no digit first',
  services: 'up to 64 letters, digits, `_`, `.` and `-`',
};

type Path = readonly PropertyKey[];
interface ValidationError {
  path: Path;
  text: string;
}

function quoted(text: unknown): string {
  return `\`${String(text)
    .replace(/[`\s]+/g, ' ')
    .slice(0, 80)}\``;
}

function schemasAt(path: Path, schema: unknown = Config): unknown[] {
  if (schema instanceof z.ZodPrefault || schema instanceof z.ZodDefault || schema instanceof z.ZodOptional) {
    return schemasAt(path, schema.unwrap());
  }
  if (schema instanceof z.ZodUnion) return schema.options.flatMap((option) => schemasAt(path, option));
  const [key, ...rest] = path;
  if (key === undefined) return [schema];
  if (schema instanceof z.ZodRecord) return schemasAt(rest, schema.valueType);
  const field = schema instanceof z.ZodObject && Object.hasOwn(schema.shape, key) && schema.shape[String(key)];
  return field ? schemasAt(rest, field) : [];
}

function keysAt(path: Path): string[] {
  return schemasAt(path).flatMap((schema) => (schema instanceof z.ZodObject ? Object.keys(schema.shape) : []));
}

function unknownKey(parent: Path, key: string): ValidationError {
  const known = keysAt(parent);
  const owner = keysAt([]).find((group) => keysAt([group]).includes(key));
  const guess = nearest(key, known);
  let fix = `The keys here are ${known.map(quoted).join(', ')}.`;
  if (guess) fix = `Did you mean ${quoted(guess)}?`;
  if (parent.length > 0 && !guess && keysAt([]).includes(key)) fix = `It belongs at the top, not indented. ${fix}`;
  if (owner && parent.length < 2) fix = `It belongs under ${quoted(owner)}, indented.`;
  return { path: [...parent, key], text: `${quoted([...parent, key].join('.'))} is not a setting. ${fix}` };
}

function demandOf(issue: z.core.$ZodIssue): string {
  switch (issue.code) {
    case 'invalid_type':
      if (issue.expected === 'record') {
        return `must be a group of \`${issue.path[0] === 'checks' ? 'name: command' : 'NAME: value'}\` lines`;
      }
      if (issue.expected === 'object' && issue.path.length > 0) {
        return `must be ${KINDS.object}, with keys out of ${keysAt(issue.path).map(quoted).join(', ')}`;
      }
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

function describeIssue(issue: z.core.$ZodIssue, document: Document): ValidationError[] {
  if (issue.code === 'unrecognized_keys') return issue.keys.map((key) => unknownKey(issue.path, key));
  const node = document.getIn(issue.path, true);
  const subject = issue.path.length > 0 ? quoted(issue.path.join('.')) : 'the file';
  if (issue.code === 'invalid_key') {
    const rule = NAME_RULES[String(issue.path.at(-2))] ?? 'at least one letter';
    return [{ path: issue.path, text: `${subject} is not a valid name. Use ${rule}.` }];
  }
  if (!node && issue.code === 'invalid_type' && isMap(document.getIn(issue.path.slice(0, -1), true))) {
    return [{ path: issue.path, text: `${subject} is missing. Add it.` }];
  }
  const found = isScalar(node) && node.source?.trim() ? `, not ${quoted(node.source)}` : '';
  return [{ path: issue.path, text: `${subject} ${demandOf(issue)}${found}.` }];
}

/** A value that fits no form of a setting is judged by the form that it has the shape of, or else by the first. */
function issuesOf(result: z.ZodSafeParseResult<Config>): z.core.$ZodIssue[] {
  const flatten = (issue: z.core.$ZodIssue): z.core.$ZodIssue[] => {
    if (issue.code !== 'invalid_union') return [issue];
    const isOtherShape = ({ code, path }: z.core.$ZodIssue): boolean => code === 'invalid_type' && path.length === 0;
    const form = issue.errors.find((issues) => !issues.some(isOtherShape)) ?? issue.errors[0] ?? [];
    return form.flatMap((inner) => flatten({ ...inner, path: [...issue.path, ...inner.path] }));
  };
  return result.error?.issues.flatMap(flatten) ?? [];
}

/** `..` may only lead a path: after a glob or a linked folder, nobody can tell where it goes. */
function leavesRepository(folder: string, path: string): boolean {
  const rest = path.replace(/^(?:\.\.?(?:\/+|$))+/, '');
  if (/^(?:[/~$]|[a-z]:)|\\|[{,(|]\/|(?:^|[/{,(|])\.\.(?:$|[/},)|])/i.test(path[0] === '/' ? path : rest)) return true;
  return posix.join(folder, path).split('/')[0] === '..';
}

export function strayPaths({ checks = {} }: Config): ValidationError[] {
  return Object.entries(checks).flatMap(([name, check]) => {
    if (typeof check === 'string') return [];
    const { cwd = '.', report = '.' } = check;
    const stray = (key: string, value: string, fix: string): ValidationError[] => {
      const text = `${quoted(`checks.${name}.${key}`)} must stay inside the repository, not ${quoted(value)}. ${fix}`;
      return [{ path: ['checks', name, key], text }];
    };
    if (leavesRepository('.', cwd)) return stray('cwd', cwd, 'Give a path from its root, such as `apps/web`.');
    if (!leavesRepository(cwd, report)) return [];
    return stray('report', report, "Give a path from the check's folder, such as `build/junit.xml`.");
  });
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
  const number = issue.path[0] === 'coverage' ? source.replace(/ ?%$/, '') : source;
  if (issue.expected === 'number' && /^\d+(?:\.\d+)?$/.test(number)) node.value = Number(number);
  if (issue.expected === 'boolean' && /^(?:yes|on|true)$/i.test(source)) node.value = true;
  if (issue.expected === 'boolean' && /^(?:no|off|false)$/i.test(source)) node.value = false;
}

/** To a program every variable is text, so `010` and `1.10` must reach it as they are written. */
function keepVariablesAsWritten(settings: unknown, text: string): void {
  const restore = (owner: unknown, written: { env?: object } | undefined): void => {
    if (Object(owner).env?.constructor !== Object) return;
    Object(owner).env = Object.fromEntries(
      Object.entries(written?.env ?? {}).map(([name, value]) => [name, value ?? '']),
    );
  };
  const written = parseDocument(text, { schema: 'failsafe', merge: true, logLevel: 'silent' }).toJS();
  restore(settings, written);
  for (const [name, service] of Object.entries(Object(settings).services ?? {}))
    restore(service, written.services[name]);
}

function validate(document: Document, text: string): z.ZodSafeParseResult<Config> {
  const data: unknown = document.toJS() ?? {};
  if (!isMap(document.contents)) return Config.safeParse(data);
  // A key whose lines are all commented out is as good as absent.
  const given = Object.entries(data as object).filter(([key, value]) => value !== null || !(key in Config.shape));
  const settings = Object.fromEntries(given);
  keepVariablesAsWritten(settings, text);
  return Config.safeParse(settings);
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
  const text = unfenced(decodeText(bytes, FILE)).replaceAll('\u00A0', ' ');
  const lines = new LineCounter();
  const document = readDocument(text, lines);
  for (const issue of issuesOf(validate(document, text))) retype(document, issue);
  const result = validate(document, text);
  const found = result.success
    ? strayPaths(result.data)
    : issuesOf(result).flatMap((issue) => describeIssue(issue, document));
  if (result.success && found.length === 0) return result.data;

  const errors = found
    .slice(0, ERRORS_SHOWN)
    .map(({ path, text }) => ({ line: lines.linePos(offsetOf(document, path)).line, text }))
    .sort((a, b) => a.line - b.line);
  throw new InputError(errors.map(({ line, text }) => `\`${FILE}\`, line ${line}: ${text}`).join('\n'));
}
