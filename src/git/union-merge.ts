import { posix } from 'node:path';
import picomatch from 'picomatch';
import { encodePath } from './path-bytes.ts';

const EXECUTABLE_MODE = '100755';
const PROSE_EXTENSION = /^\.(md|mdx|markdown|mdown|txt|text|rst|adoc|asciidoc|rdoc|textile|org|\d+)$/i;
const LONGER_NAME = /^(?:[a-z]|[_-][a-z]{3})/i;

export interface Conflict {
  path: string;
  mode: string;
}

/** A pattern that ends in `*` leaves the extension open, and then takes only prose: `History*` is not `History.tsx`. */
export function matchesUnion({ path, mode }: Conflict, patterns: readonly string[]): boolean {
  const extension = posix.extname(path);
  const isProse = extension ? PROSE_EXTENSION.test(extension) : mode !== EXECUTABLE_MODE;
  return patterns.some((pattern) => {
    if (pattern === '' || (pattern.endsWith('*') && !isProse)) return false;
    const subject = pattern.includes('/') ? path : posix.basename(path);
    const glob = pattern.replace(/^\.?\/(?=.)/, '');
    // In another case the name has to end where the pattern's does: `NEWS*` takes `news.md`, and not `newsletter.md`.
    const nocase = !/^\w+\*$/.test(glob) || !LONGER_NAME.test(subject.slice(glob.length - 1));
    return picomatch.isMatch(subject, glob, { dot: true, nocase, nonegate: true });
  });
}

/** An attributes file that has git keep both sides of exactly these files. */
export function unionAttributes(paths: string[]): string {
  const lines = paths.map((path) => {
    const bytes = encodePath(`/${path.replace(/[\\*?[]/g, '\\$&')}`);
    const quoted = bytes.toString('latin1').replace(/[^\w./-]/g, (char) => {
      return `\\${char.charCodeAt(0).toString(8).padStart(3, '0')}`;
    });
    return `"${quoted}" merge=union\n`;
  });
  return lines.join('');
}
