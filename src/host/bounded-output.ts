import { StringDecoder } from 'node:string_decoder';

const LONGEST_NOTICE_BYTES = 48;

function isContinuation(byte: number | undefined): boolean {
  return byte !== undefined && (byte & 0xc0) === 0x80;
}

/** Keeps the start and the end of a stream of any length in a fixed amount of memory. */
export class BoundedOutput {
  readonly #head: Buffer;
  readonly #ring: Buffer;
  #total = 0;

  constructor(maxBytes: number) {
    this.#head = Buffer.allocUnsafe(Math.floor(maxBytes / 2));
    this.#ring = Buffer.allocUnsafe(Math.max(1, maxBytes - this.#head.length));
  }

  add(chunk: Buffer): void {
    for (let taken = 0; taken < chunk.length; ) {
      const past = this.#total - this.#head.length;
      const copied =
        past < 0 ? chunk.copy(this.#head, this.#total, taken) : chunk.copy(this.#ring, past % this.#ring.length, taken);
      taken += copied;
      this.#total += copied;
    }
  }

  text(): string {
    const head = this.#head.subarray(0, this.#total);
    const past = this.#total - head.length;
    if (past <= this.#ring.length) return Buffer.concat([head, this.#ring.subarray(0, past)]).toString();

    const seam = past % this.#ring.length;
    const tail = Buffer.concat([this.#ring.subarray(seam), this.#ring.subarray(0, seam)]);
    let from = Math.min(LONGEST_NOTICE_BYTES, Math.floor(tail.length / 2));
    while (isContinuation(tail[from])) from += 1;
    const notice = `\n[… ${past - tail.length + from} bytes left out …]\n`;
    // The decoder holds back a character that the cut split.
    return new StringDecoder().write(head) + notice + tail.toString('utf8', from);
  }
}
