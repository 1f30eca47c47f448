import { cleanPath, globMatcher, withFolders } from './path-matcher.ts';

export { cleanPath, matchesAny } from './path-matcher.ts';

const GLOB_SIGN = /[*?[\]{}]|[!@+]\(/;
const WILDCARD = /[*{]/;
/** Any number of folders: `**`, or half of a brace list that holds a slash. */
const ANY_DEPTH = /\*\*|\{[^}]*$/;
const EXTENSION = /.\.[^*]+$/;

interface Segment {
  text: string;
  /** Null for a plain name. */
  matches: ((name: string) => boolean) | null;
  anyDepth: boolean;
}

/** A path, folder or glob, prepared for many comparisons. */
export interface PathPattern {
  text: string;
  segments: Segment[];
  /** Null where it holds no glob. */
  matches: ((path: string) => boolean) | null;
  /** Its last name has an extension, so nothing is expected below it. */
  namesFiles: boolean;
}

function parse(path: string, globSign: RegExp): PathPattern {
  const text = cleanPath(path);
  const isGlob = globSign.test(text);
  const segments = (text === '' ? [] : text.split('/')).map((name) => ({
    text: name,
    matches: isGlob && GLOB_SIGN.test(name) ? globMatcher(name) : null,
    anyDepth: isGlob && ANY_DEPTH.test(name),
  }));
  const namesFiles = !path.endsWith('/') && EXTENSION.test(segments.at(-1)?.text ?? '');
  return { text, segments, matches: isGlob ? globMatcher(text) : null, namesFiles };
}

export function pathPattern(path: string): PathPattern {
  return parse(path, GLOB_SIGN);
}

/** For a path that is meant as one file, where brackets are part of the name. */
export function filePattern(path: string): PathPattern {
  return parse(path, WILDCARD);
}

/** The clean path itself, or the folder above its first glob. Whatever overlaps it lies above or below this. */
export function plainRoot(path: string, isFile: boolean): string {
  const sign = isFile && !WILDCARD.test(path) ? -1 : path.search(GLOB_SIGN);
  return cleanPath(sign < 0 ? path : path.slice(0, path.lastIndexOf('/', sign) + 1));
}

/** Two globs are told apart only by their plain beginnings and ends. */
function namesMeet(a: Segment, b: Segment): boolean {
  if (!a.matches) return b.matches ? b.matches(a.text) : a.text === b.text;
  if (!b.matches) return a.matches(b.text);
  const [partsA, partsB] = [a.text.split(/[*?[\]{}()!@+\\]/), b.text.split(/[*?[\]{}()!@+\\]/)];
  const [headA = '', headB = '', tailA = '', tailB = ''] = [partsA[0], partsB[0], partsA.at(-1), partsB.at(-1)];
  return (headA.startsWith(headB) || headB.startsWith(headA)) && (tailA.endsWith(tailB) || tailB.endsWith(tailA));
}

/** The pattern names the path itself, or a folder above it. */
function covers(pattern: PathPattern, path: string): boolean {
  if (pattern.text === '' || path === pattern.text || path.startsWith(`${pattern.text}/`)) return true;
  return pattern.matches !== null && withFolders(path).some(pattern.matches);
}

function meetAtAnyDepth(a: PathPattern, b: PathPattern): boolean {
  if (!a.matches && a.namesFiles) return covers(b, a.text);
  if (!b.matches && b.namesFiles) return covers(a, b.text);
  const [lastA, lastB] = [a.segments.at(-1), b.segments.at(-1)];
  return !a.namesFiles || !b.namesFiles || !lastA || !lastB || namesMeet(lastA, lastB);
}

export function patternsOverlap(a: PathPattern, b: PathPattern): boolean {
  for (let depth = 0; ; depth++) {
    const left = a.segments[depth];
    const right = b.segments[depth];
    if (!left || !right) return true;
    if (left.anyDepth || right.anyDepth) return meetAtAnyDepth(a, b);
    if (!namesMeet(left, right)) return false;
  }
}

/** Whether edits under two paths, folders or globs can collide. In doubt, they can. */
export function pathsOverlap(a: string, b: string): boolean {
  return patternsOverlap(pathPattern(a), pathPattern(b));
}
