/** Gives `file:line` for offsets into a text, without counting its lines again for each. */
export function placesIn(text: string, path: string, firstLine = 1): (offset: number) => string {
  let breaks: number[] | undefined;
  return (offset) => {
    breaks ??= Array.from(text.matchAll(/\n/g), ({ index }) => index);
    let [low, high] = [0, breaks.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((breaks[middle] ?? 0) < offset) low = middle + 1;
      else high = middle;
    }
    return `${path}:${firstLine + low}`;
  };
}
