/** At most `most` characters. A cut falls between words where it can, and shows. */
export function shorten(text: string, most: number): string {
  if (text.length <= most) return text;
  const start = text.slice(0, most - 1).replace(/[\uD800-\uDBFF]$/, '');
  const space = /\s/.test(text.charAt(start.length)) ? -1 : start.search(/\s\S{0,40}$/);
  return `${space > 0 ? start.slice(0, space) : start}…`;
}
