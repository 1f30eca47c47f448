import { createHash } from 'node:crypto';

const MARKER = /<!-- swell:once [0-9a-f]{32} -->/g;

/** An invisible line by which a text that Swell wrote is found again. */
export function markerFor(key: string): string {
  return `<!-- swell:once ${createHash('sha256').update(key).digest('hex').slice(0, 32)} -->`;
}

export function marked(body: string, key: string): string {
  return `${body}\n\n${markerFor(key)}`;
}

/** Swell's marker comes last, so one that was quoted before it does not count. */
export function markerOf(body: string | null | undefined): string | undefined {
  return body?.match(MARKER)?.at(-1);
}

export function unmarked(body: string): string {
  return body.replace(new RegExp(`\\s*${MARKER.source}`, 'g'), '');
}
