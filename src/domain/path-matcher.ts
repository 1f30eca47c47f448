import { posix } from 'node:path';
import picomatch from 'picomatch';

export type PathTest = (path: string) => boolean;

/** A path as a plan or a configuration may spell it, in git's spelling. */
export function cleanPath(path: string): string {
  return posix.normalize(path.trim()).replace(/^\/+|\/+$/g, '');
}

/** Whether a clean path names something in the repository. */
export function isInside(path: string): boolean {
  return !/^(\.\.(\/|$)|$)|\0/.test(path);
}

/** Matches a path if a pattern names it or a folder above it, literally or as a glob. `!` excepts. */
export function matching(patterns: readonly string[], { anyCase = false } = {}): PathTest {
  const excepted = patterns.filter((pattern) => /^!(?!\()/.test(pattern));
  const includes = anyOf(
    patterns.filter((pattern) => !excepted.includes(pattern)),
    anyCase,
  );
  const excludes = anyOf(
    excepted.map((pattern) => pattern.slice(1)),
    anyCase,
  );
  return (path) => includes(path) && !excludes(path);
}

function anyOf(patterns: string[], anyCase: boolean): PathTest {
  const globs = patterns.map((pattern) => cleanPath(pattern).normalize()).map((glob) => glob.replace(/^\.?$/, '**'));
  // `s`, because a file name can hold a line break.
  const isMatch = picomatch(globs, { dot: true, flags: anyCase ? 'is' : 's' });
  return (path) => withFolders(path.normalize()).some((part) => globs.includes(part) || isMatch(part));
}

/** The path and each folder above it. */
export function withFolders(path: string): string[] {
  return path.split('/').map((_, index, parts) => parts.slice(0, index + 1).join('/'));
}
