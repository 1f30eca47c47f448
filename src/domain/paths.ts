import { posix } from 'node:path';
import picomatch from 'picomatch';

const GLOB_SIGN = /[*?[\]{}]|[!@+]\(/;
const WILDCARD = /[*{]/;
/** Any number of folders: `**`, or half of a brace list that holds a slash. */
const ANY_DEPTH = /\*\*|\{[^}]*$/;
const UNCLEAN = /(^|\/)\.{0,2}(\/|$)/;
const EXTENSION = /.\.[^*]+$/;
const GLOB_OPTIONS = { dot: true, nonegate: true, windows: false };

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

/** The form that git uses: no `./`, no doubled or trailing slash. The root is the empty string. */
export function cleanPath(path: string): string {
  if (!UNCLEAN.test(path)) return path;
  const clean = posix.normalize(path).replace(/\/$/, '');
  return clean === '.' ? '' : clean;
}

/** Brackets and parentheses are also read as plain text, since routers name folders `[id]` and `(shop)`. */
function globMatcher(glob: string): (path: string) => boolean {
  // Compiled on first use: most patterns are told apart by a plain folder before it comes to that.
  let matches: ((path: string) => boolean) | undefined;
  return (path) => {
    matches ??= picomatch([...new Set([glob, glob.replace(/[[\]()]/g, '\\$&')])], GLOB_OPTIONS);
    return path === glob || matches(path);
  };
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
  if (!pattern.matches) return false;
  for (let end = path.length; end > 0; end = path.lastIndexOf('/', end - 1)) {
    if (pattern.matches(path.slice(0, end))) return true;
  }
  return false;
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

/** Whether a file is named by one of the paths, folders or globs. One that starts with `!` makes an exception. */
export function matchesAny(path: string, globs: readonly string[]): boolean {
  const file = cleanPath(path);
  const isException = (glob: string): boolean => /^![^(]/.test(glob);
  const names = (glob: string): boolean => {
    const pattern = pathPattern(glob);
    // `docs/*` stops at the files directly in `docs`, as it does in a shell.
    return pattern.matches && !glob.endsWith('/') ? pattern.matches(file) : covers(pattern, file);
  };
  return (
    globs.some((glob) => glob !== '' && !isException(glob) && names(glob)) &&
    !globs.some((glob) => isException(glob) && names(glob.slice(1)))
  );
}
