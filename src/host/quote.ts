/** Joins words into a line that a POSIX shell reads back as exactly those words. */
export function quote(...words: string[]): string {
  return words.map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(' ');
}
