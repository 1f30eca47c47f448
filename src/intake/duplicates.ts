interface Written {
  title: string;
  body: string;
}

const BODY_CHARS = 2000;
const LIKELY = 0.6;
const MOST_SHOWN = 3;
/** Grammar, and the headings that every issue of a template shares. */
const FILLER = new Set(
  `a an and are as at be by for from i if in is it of on or should that the this to we when with
  actual behavior behaviour bug context expected issue reproduce response steps`.split(/\s+/),
);

function termsOf(text: string): Set<string> {
  const words = wordsOf(text.slice(0, BODY_CHARS).replace(/^#+ .*$/gm, '')).filter((word) => !FILLER.has(word));
  // Endings differ between two reports of one bug, in most languages that have them.
  return new Set(
    words.map((word) => (/\d/.test(word) ? word : word.replace(/(?<=...)(?:ing|e?[sd]|e)$/, '').slice(0, 6))),
  );
}

function overlap(ours: Set<string>, theirs: Set<string>): number {
  const shared = [...ours].filter((term) => theirs.has(term)).length;
  return shared === 0 ? 0 : shared / (ours.size + theirs.size - shared);
}

/** The few others that most likely say the same as the candidate, the closest first. */
export function likelyDuplicates<T extends Written>(candidate: Written, others: readonly T[]): T[] {
  const title = termsOf(candidate.title);
  const body = termsOf(candidate.body);
  const likeness = (other: T): number => {
    const byTitle = overlap(title, termsOf(other.title));
    // Bodies only add to the likeness of titles, since a template alone makes any two alike.
    return byTitle < 0.25 ? 0 : byTitle + 0.4 * overlap(body, termsOf(other.body));
  };
  return others
    .map((other) => ({ other, score: likeness(other) }))
    .filter(({ score }) => score >= LIKELY)
    .sort((a, b) => b.score - a.score)
    .slice(0, MOST_SHOWN)
    .map(({ other }) => other);
}

const UNSPACED = String.raw`\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}`;
const RUN = new RegExp(
  String.raw`(?<unspaced>(?:(?!\p{P})[${UNSPACED}])+)|(?:(?![${UNSPACED}])[\p{L}\p{M}\p{N}])+`,
  'gu',
);

/** The words of a text in lower case. In scripts without spaces, each pair of neighbouring characters is one. */
export function wordsOf(text: string): string[] {
  return [...text.normalize('NFKC').toLowerCase().matchAll(RUN)].flatMap((run) => {
    const characters = [...run[0]];
    if (!run.groups?.unspaced || characters.length === 1) return run[0];
    return characters.slice(1).map((character, index) => `${characters[index]}${character}`);
  });
}
