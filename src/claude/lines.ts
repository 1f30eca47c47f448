const NEWLINE = 0x0a;

/** The lines of a stream. One that is longer than `maxBytes` is dropped as it arrives, so memory stays flat. */
export async function* boundedLines(stream: AsyncIterable<Buffer>, maxBytes: number): AsyncGenerator<string> {
  let parts: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of stream) {
    let start = 0;
    while (start < chunk.length) {
      const newline = chunk.indexOf(NEWLINE, start);
      const end = newline < 0 ? chunk.length : newline;
      bytes += end - start;
      if (bytes <= maxBytes) parts.push(chunk.subarray(start, end));
      else parts = [];
      if (newline < 0) break;
      if (parts.length > 0) yield Buffer.concat(parts).toString();
      parts = [];
      bytes = 0;
      start = newline + 1;
    }
  }
  if (parts.length > 0) yield Buffer.concat(parts).toString();
}
