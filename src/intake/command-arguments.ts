import { distance } from 'fastest-levenshtein';
import { InputError } from '../../schemas/errors.ts';
import { nearest } from './nearest.ts';
import { readPriority } from './priority.ts';

/** `switch` takes no value, `value` one word, and `list` every word up to the next flag. */
type Flags = Record<string, 'switch' | 'value' | 'list'>;

interface Arguments {
  flags: Map<string, string>;
  /** What is left without the flags, following lines included. */
  text: string;
}

const WORD = /(?:--[\w-]+=)?(?:"[^"]*"|“[^“”]*”|`[^`]*`|'[^']*')(?!\S)|\S+/g;

export function unquoted(text: string): string {
  return /^(?:"[^"]*"|“[^”]*”|`[^`]*`|'[^']*')$/.test(text) ? text.slice(1, -1) : text;
}

/** Phones turn two hyphens into a dash. */
function flagIn(word: string): { name: string; value: string | undefined } | null {
  if (word.toLowerCase() === '-y') return { name: 'yes', value: undefined };
  const { name, value } = /^(?:--|[—–])(?<name>[a-z][a-z-]{0,30})(?:=(?<value>.*))?$/i.exec(word)?.groups ?? {};
  return name ? { name: name.toLowerCase(), value } : null;
}

/** The flag at `words[at]` with its value, and the index of the word after it. */
function takeFlag(words: string[], at: number, known: Flags): { name: string; value: string; next: number } | null {
  const flag = flagIn(words[at] ?? '');
  if (!flag || !Object.hasOwn(known, flag.name)) return null;
  const most = { switch: 0, value: flag.value === undefined ? 1 : 0, list: words.length }[known[flag.name] ?? 'switch'];
  let next = at + 1;
  while (next < words.length && next - at <= most && !flagIn(words[next] ?? '')) next++;
  const values = [flag.value ?? '', ...words.slice(at + 1, next)].filter(Boolean);
  return { name: flag.name, value: values.map(unquoted).join(' '), next };
}

function takeFlags(words: string[], from: number, known: Flags): { flags: [string, string][]; next: number } {
  const flags: [string, string][] = [];
  let next = from;
  for (let flag = takeFlag(words, next, known); flag; flag = takeFlag(words, next, known)) {
    flags.push([flag.name, flag.value]);
    next = flag.next;
  }
  return { flags, next };
}

/** Flags count only at either end of the first line, so that "use apt-get -y here" skips no approval. */
export function readArguments(argument: string, known: Flags): Arguments {
  const [line = '', ...below] = argument.split('\n');
  const matches = [...line.matchAll(WORD)];
  const words = matches.map(([word]) => word);
  const leading = takeFlags(words, 0, known);

  let end = leading.next;
  let trailing = takeFlags(words, end, known);
  while (trailing.next < words.length) {
    end = trailing.next + 1;
    trailing = takeFlags(words, end, known);
  }

  // At the end of the line a flag may belong to the text, unless it is a slip away from a known one.
  const last = end > leading.next ? flagIn(words[end - 1] ?? '') : null;
  const isSlip = last && Object.keys(known).some((name) => distance(name, last.name) <= 1);
  const stray = flagIn(words[leading.next] ?? '') ?? (isSlip ? last : null);
  if (stray) {
    const guess = nearest(stray.name, Object.keys(known));
    throw new InputError(`There is no option \`--${stray.name}\`.${guess ? ` Did you mean \`--${guess}\`?` : ''}`);
  }

  const rest = line.slice(matches[leading.next]?.index ?? line.length, matches[end]?.index ?? line.length);
  return { flags: new Map([...leading.flags, ...trailing.flags]), text: [rest.trimEnd(), ...below].join('\n').trim() };
}

export function firstLine(text: string): string {
  return (text.split('\n')[0] ?? '').trim();
}

export function required(value: string | undefined, problem: string): string {
  if (!value) throw new InputError(problem);
  return value;
}

export function counted(text: string, problem: string): number {
  const number = Number(/^#?(\d{1,9})$/.exec(text)?.[1] ?? 0);
  if (number < 1) throw new InputError(problem);
  return number;
}

export function priorityIn(text: string): number {
  const priority = readPriority(text);
  if (priority === null) throw new InputError('A priority is a number from 1 (the highest) to 5.');
  return priority;
}
