import { analyse } from 'chardet';

interface CodePage {
  label: string;
  name: string;
  /** Nearly any bytes decode in any code page; this says whether the result is spelled as its languages are. */
  fits(text: string, bytes: string): boolean;
  /** It shares its bytes with GBK, so its spelling alone proves nothing. */
  needsStatistics?: true;
}

const CODE_PAGES: readonly CodePage[] = [
  { label: 'windows-1252', name: 'Windows-1252 (Western European)', fits: looksWestern },
  { label: 'windows-1251', name: 'Windows-1251 (Cyrillic)', fits: looksCyrillic },
  { label: 'shift_jis', name: 'Shift JIS (Japanese)', fits: looksJapanese },
  { label: 'gb18030', name: 'GBK (Simplified Chinese)', fits: (_, bytes) => looksChinese(bytes) },
  { label: 'euc-kr', name: 'EUC-KR (Korean)', fits: looksKorean, needsStatistics: true },
];
const SAMPLE_BYTES = 16_384;

/**
 * The legacy code page of the bytes, or null where that is in doubt. chardet's statistics decide when they are clear.
 * On a few words they are not, and then the spelling must fit exactly one code page.
 */
export function guessCodePage(bytes: Uint8Array): { name: string; text: string } | null {
  // ASCII says nothing about the code page, and a repeated word says nothing new.
  const words = new Set(
    Buffer.from(bytes)
      .toString('latin1')
      .match(/[^\0-/]+/g),
  );
  const sample = [...words].filter((word) => /[\x80-\xff]/.test(word)).join(' ');
  const [best, ...others] = analyse(Buffer.from(` ${sample.slice(0, SAMPLE_BYTES)} `, 'latin1')).flatMap(
    ({ name, confidence }) => {
      const text = /^(?:UTF|ASCII)/.test(name) ? null : decodeOrNull(bytes, name);
      return text === null ? [] : [{ name, confidence, text }];
    },
  );
  const lead = best ? best.confidence - (others.find(({ text }) => text !== best.text)?.confidence ?? 0) : 0;
  const isLong = new Set(sample.match(/[\x80-\xff]/g)).size >= 16;
  const readings = CODE_PAGES.flatMap((page) => {
    const text = decodeOrNull(bytes, page.label);
    const isClear = lead >= 30 && text === best?.text;
    const fits = text !== null && page.fits(text, sample);
    if (text === null || !(page.needsStatistics ? isClear && fits : fits || (isClear && isLong))) return [];
    return [{ name: page.name, text, isClear }];
  });
  return readings.find(({ isClear }) => isClear) ?? (lead < 30 && readings.length === 1 ? readings[0] : null) ?? null;
}

function decodeOrNull(bytes: Uint8Array, label: string): string | null {
  try {
    const decoder = new TextDecoder(label, { fatal: true });
    // In one call, some Node versions decode Windows-1252 as Latin-1 and lose the euro sign and the dashes.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return null;
  }
}

function looksWestern(text: string): boolean {
  const unusualCharacter = /[^\p{ASCII}À-ÏÑ-Üß-ïñ-üœŒ\u00a0¡¿£¥§©®™°±²³µ·ªº«»€‘’“”„–—…•½¼÷]/u;
  const longRun = /[À-ÿ]{3}|[¡-ÿ]{4}/u;
  const signOrCapitalInWord = /\p{L}[¡¿£¥§©®±²³«»„½¼÷]\p{Ll}|\p{Ll}[À-ÖØ-Ü]|[“”–—…•™€][À-ÿ]{2}/u;
  const loneHanzi = /(?<![A-Za-z¡-ÿ])[°-×][¡-þ](?![A-Za-z¡-ÿ])/u;
  return ![unusualCharacter, longRun, signOrCapitalInWord, loneHanzi].some((pattern) => pattern.test(text));
}

function looksCyrillic(text: string): boolean {
  const words = (text.replace(/\\[nrt]/g, ' ').match(/\p{L}+/gu) ?? []).filter((word) => /\p{sc=Cyrillic}/u.test(word));
  const letters = words.join('');
  // Greek and Hebrew decode to Cyrillic letters as well, but not with this share of the commonest ones.
  return (
    /[а-я]{3}/u.test(letters) &&
    words.every((word) => /^(?:[А-ЯЁІЇЄ]?[а-яёіїєґ]+|[А-ЯЁІЇЄ]+)$/u.test(word)) &&
    (letters.match(/[оеаинтср]/giu) ?? []).length >= letters.length * 0.45
  );
}

function looksJapanese(text: string): boolean {
  return /[ぁ-ヶ]{2}|[一-龠][ぁ-ん]/u.test(text) && !/[\uFF61-\uFF9F]/u.test(text);
}

/** Everyday hanzi have the lead bytes B0 to D7. Hangul shares them, but stops at C8. */
function looksChinese(bytes: string): boolean {
  const pairs = bytes.match(/[\x80-\xff][\s\S]?/g) ?? [];
  const count = (pattern: RegExp): number => pairs.filter((pair) => pattern.test(pair)).length;
  return (
    count(/^[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]/) >= pairs.length * 0.95 &&
    count(/^[\xb0-\xc8]/) > 0 &&
    count(/^[\xc9-\xd7]/) > pairs.length / 10
  );
}

/** Read as Korean, four in ten hanzi become hanja, and the rest run on without the spaces of Korean. */
function looksKorean(text: string): boolean {
  return new Set(text.match(/[가-힣]/g)).size >= 12 && /[가-힣] [가-힣]/.test(text) && !/[가-힣]\p{sc=Han}/u.test(text);
}
