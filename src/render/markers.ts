/** An HTML comment by which Swell finds its own text again. Sanitised text cannot hold one. */
export function marker(key: string): string {
  const safe = key.replace(/[^\w:.-]|(?<=-)-/gu, (character) => `%${character.codePointAt(0)?.toString(16)};`);
  return `<!-- swell:${safe} -->`;
}

export const statusMarker = marker('status');

export function isMarker(line: string): boolean {
  return /^<!-- swell:\S* -->$/.test(line);
}
