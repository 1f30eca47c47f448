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
