import { isMarker } from './markers.ts';

/** Under GitHub's limits for a comment, a body and a check's output, with room for a marker to be added. */
const GITHUB_BYTES = 60_000;
const NOTE = "_Cut here to fit GitHub's size limit._";

interface Open {
  fence: string | null;
  folds: number;
}

function bytesOf(text: string): number {
  return Buffer.byteLength(text);
}

function after(line: string, { fence, folds }: Open): Open {
  if (fence) return { fence: /^ {0,3}`+\s*$/.test(line) && line.includes(fence) ? null : fence, folds };
  if (line.startsWith('<details')) return { fence, folds: folds + 1 };
  if (line.startsWith('</details>')) return { fence, folds: Math.max(0, folds - 1) };
  return { fence: /^(`{3,})[^`]*$/.exec(line)?.[1] ?? null, folds };
}

function closers({ fence, folds }: Open): string {
  return `${fence ? `${fence}\n` : ''}${'\n</details>\n'.repeat(folds)}`;
}

/** As much of an overlong line as is safe. Half a code span would let its content loose. */
function startOf(line: string, bytes: number, open: Open): string {
  const start = new TextDecoder().decode(Buffer.from(line).subarray(0, Math.max(0, bytes)), { stream: true });
  if (open.fence) return start.replace(/^\s*`+\s*$/, '');
  return line.startsWith('|') ? '' : (start.split(/[`<]/)[0] ?? '');
}

/** Cuts Swell's own Markdown from the end, where the least important part is. Markers stay, and what is open is closed. */
export function fit(markdown: string, mostBytes = GITHUB_BYTES): string {
  if (bytesOf(markdown) <= mostBytes) return markdown;
  const lines = markdown.split('\n');
  const markers = lines.filter(isMarker);
  let room = mostBytes - bytesOf(['', '', NOTE, '', ...markers].join('\n'));
  let open: Open = { fence: null, folds: 0 };
  const kept: string[] = [];
  for (const line of lines) {
    const next = after(line, open);
    if (bytesOf(line) + 1 + bytesOf(closers(next)) > room) {
      kept.push(startOf(line, room - 1 - bytesOf(closers(open)), open));
      break;
    }
    kept.push(line);
    room -= bytesOf(line) + 1;
    open = next;
  }
  const lost = markers.filter((line) => !kept.includes(line));
  return [...kept, closers(open), NOTE, '', ...lost].join('\n').trimEnd();
}
