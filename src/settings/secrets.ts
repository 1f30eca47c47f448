const MASK = '[redacted]';
const SHORTEST_SECRET = 8;
const PLAIN_WORD = /^[A-Z]?[a-z]{1,15}$/;
const REMEMBERED_TOKENS = 500;
const TOKEN_SHAPES =
  /\b(?:gh[pousr]_[\w.-]{20,}|github_pat_\w{20,}|sk-ant-[\w-]{16,})|-----BEGIN [A-Z ]*PRIVATE KEY-----[\s\S]{0,8192}?-----END [A-Z ]*PRIVATE KEY-----/g;

function spellings(secret: string): string[] {
  const base64 = (text: string): string => Buffer.from(text).toString('base64');
  return [secret, JSON.stringify(secret).slice(1, -1), base64(secret), base64(`x-access-token:${secret}`)];
}

/** The secrets that this process knows, to be removed from all that it logs, stores or posts. */
export class Secrets {
  readonly #lasting = new Set<string>();
  readonly #tokens: string[][] = [];

  add(given: string | null | undefined): void {
    // A value from a file often ends with a line break, which a command that prints it drops.
    const secret = given?.trim();
    if (!secret || secret.length < SHORTEST_SECRET) return;
    // A password such as `postgres` is a word in issues and code too, so it counts only where a URL holds it.
    const all = PLAIN_WORD.test(secret) ? [`:${secret}@`] : [given ?? secret, secret].flatMap(spellings);
    for (const spelling of all) this.#lasting.add(spelling);
  }

  /** For short-lived tokens, of which only the newest are remembered. */
  addToken(token: string): void {
    this.#tokens.push([...new Set(spellings(token))]);
    if (this.#tokens.length > REMEMBERED_TOKENS) this.#tokens.shift();
  }

  redact(text: string): string {
    if (text.length < SHORTEST_SECRET) return text;
    let clean = text;
    // The longest goes first, since masking a part of it would leave the rest in sight.
    const found = this.#known().filter((secret) => text.includes(secret));
    for (const secret of found.sort((one, other) => other.length - one.length)) clean = clean.replaceAll(secret, MASK);
    return clean.replace(TOKEN_SHAPES, MASK);
  }

  /** A copy of JSON data with each of its strings redacted. */
  redactAll<T>(value: T): T {
    return JSON.parse(JSON.stringify(value, (_key, part) => (typeof part === 'string' ? this.redact(part) : part)));
  }

  /** Whether the text holds one of the very secrets, as opposed to something of their shape. */
  foundIn(text: string): boolean {
    return this.#known().some((secret) => text.includes(secret));
  }

  #known(): string[] {
    return [...this.#lasting, ...this.#tokens.flat()];
  }
}
