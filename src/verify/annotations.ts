import { posix } from 'node:path';
import type { Annotation } from '../../schemas/evidence.ts';

const MAX_ANNOTATIONS = 10;
const LONGEST_LINE = 500;
/** `path:12`, TypeScript's `path(12,3)` and Python's `File "path", line 12`. */
const PLACE =
  /(?<![^\s"'(<[])(?<path>[^\s"'():<]+)(?::|\()(?<line>\d{1,7})\b|File "(?<file>[^"]+)", line (?<row>\d{1,7})/g;
const FRAME = /^(at |❯ |File "|--> |location: |test at )/;
const COMPLAINT = /^(\w*(Error|Exception)\b|error\b|E {2}|FAIL|not ok|thread .* panicked)/;

/** The lines of tracked files that a failing command's output points at. */
export function findAnnotations(output: string, paths: string[]): Annotation[] {
  const tracked = new Set(paths);
  // Go names a test's file without its folder.
  const byName = new Map<string, string | null>();
  for (const path of paths) byName.set(posix.basename(path), byName.has(posix.basename(path)) ? null : path);

  const found = new Map<string, Annotation>();
  let complaint = '';
  for (const raw of output.split('\n')) {
    const text = Array.from(raw.slice(0, 2 * LONGEST_LINE).trim())
      .slice(0, LONGEST_LINE)
      .join('');
    const isFrame = FRAME.test(text);
    if (!isFrame && COMPLAINT.test(text)) complaint = text;
    for (const { groups = {} } of text.matchAll(PLACE)) {
      const named = posix.normalize(groups.path ?? groups.file ?? '');
      const path = tracked.has(named) ? named : byName.get(named);
      const line = Number(groups.line ?? groups.row);
      const place = `${path}:${line}`;
      // A place that was given bare takes the words of its next mention.
      if (!path || line === 0 || (found.get(place)?.message ?? place) !== place) continue;
      found.set(place, { path, line, message: (isFrame && complaint) || text });
      if (found.size === MAX_ANNOTATIONS) return [...found.values()];
    }
  }
  return [...found.values()];
}
