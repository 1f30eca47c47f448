/** A shorter value, or a plain word, would turn up in packages by chance and spoil them. */
const DISTINCT = /^(?![A-Z]?[a-z]{1,15}$).{8,}$/;

export function distinctSecrets(secrets: string[]): string[] {
  return secrets.filter((secret) => DISTINCT.test(secret));
}

/** Overwrites each secret in a stream, also one that spans two chunks. The length stays as it is. */
export async function* masked(chunks: AsyncIterable<Buffer>, secrets: string[]): AsyncGenerator<Buffer> {
  const needles = secrets.map((secret) => Buffer.from(secret));
  const heldBack = Math.max(1, ...needles.map(({ length }) => length)) - 1;
  let rest = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([rest, chunk]);
    for (const needle of needles) {
      for (let at = bytes.indexOf(needle); at >= 0; at = bytes.indexOf(needle, at + needle.length)) {
        bytes.fill('*', at, at + needle.length);
      }
    }
    const cut = Math.max(0, bytes.length - heldBack);
    rest = bytes.subarray(cut);
    yield bytes.subarray(0, cut);
  }
  yield rest;
}
