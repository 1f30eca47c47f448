import { posix } from 'node:path';
import picomatch from 'picomatch';

const UNCLEAN = /(^|\/)\.{0,2}(\/|$)/;
const EXCEPTION = /^!(?!\()/;

export type PathTest = (path: string) => boolean;

/** The form that git uses: no `./`, no doubled or trailing slash. The root is the empty string. */
export function cleanPath(path: string): string {
  if (!UNCLEAN.test(path)) return path;
  const clean = posix.normalize(path).replace(/\/$/, '');
  return clean === '.' ? '' : clean;
}

/** A path as a plan or a configuration may spell it, where a leading slash means the repository's root. */
export function fromRoot(path: string): string {
  return cleanPath(path.trim()).replace(/^\//, '');
}

/** Whether a clean path names something in the repository. */
export function isInside(path: string): boolean {
  return !/^(\.\.(\/|$)|$)|\0/.test(path);
}

/** The path and each folder above it. */
export function withFolders(path: string): string[] {
  return path.split('/').map((_, index, parts) => parts.slice(0, index + 1).join('/'));
}

/** Brackets and parentheses are also read as plain text, since routers name folders `[id]` and `(shop)`. */
export function globMatcher(glob: string, anyCase = false): PathTest {
  // Compiled on first use: most patterns are told apart by a plain folder before it comes to that.
  let matches: PathTest | undefined;
  // `s`, because a file name can hold a line break.
  const options = { dot: true, nonegate: true, windows: false, flags: anyCase ? 'is' : 's' };
  return (path) => {
    matches ??= picomatch([...new Set([glob, glob.replace(/[[\]()]/g, '\\$&')])], options);
    return path === glob || matches(path);
  };
}

/** As in `.gitignore`, a pattern that names a folder names all that is below it. `!` makes an exception. */
export function matching(patterns: readonly string[], { anyCase = false } = {}): PathTest {
  const compile = (pattern: string): PathTest => globMatcher(fromRoot(pattern).normalize() || '**', anyCase);
  const included = patterns.filter((pattern) => pattern !== '' && !EXCEPTION.test(pattern)).map(compile);
  const excepted = patterns.filter((pattern) => EXCEPTION.test(pattern)).map((pattern) => compile(pattern.slice(1)));
  return (path) => {
    const places = withFolders(cleanPath(path).normalize());
    const names = (test: PathTest): boolean => places.some((place) => test(place));
    return included.some(names) && !excepted.some(names);
  };
}

/** `matching`, for a single path. */
export function matchesAny(path: string, patterns: readonly string[]): boolean {
  return matching(patterns)(path);
}
