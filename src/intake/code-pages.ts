interface CodePage {
  label: string;
  name: string;
  /** Nearly any bytes decode in any code page; this says whether the result reads as its languages do. */
  fits(text: string, bytes: Uint8Array): boolean;
}

const CODE_PAGES: readonly CodePage[] = [
  { label: 'windows-1252', name: 'Windows-1252 (Western European)', fits: looksWestern },
  { label: 'windows-1251', name: 'Windows-1251 (Cyrillic)', fits: looksCyrillic },
  { label: 'gb18030', name: 'GBK (Simplified Chinese)', fits: (_, bytes) => doubleByteLanguage(bytes) === 'chinese' },
  { label: 'euc-kr', name: 'EUC-KR (Korean)', fits: (_, bytes) => doubleByteLanguage(bytes) === 'korean' },
  { label: 'shift_jis', name: 'Shift JIS (Japanese)', fits: looksJapanese },
];

/** The one legacy code page that fits the bytes; null when none or several do. */
export function guessCodePage(bytes: Uint8Array): { name: string; text: string } | null {
  const fitting = CODE_PAGES.flatMap(({ label, name, fits }) => {
    const text = decodeOrNull(bytes, label);
    return text !== null && fits(text, bytes) ? [{ name, text }] : [];
  });
  return fitting.length === 1 ? (fitting[0] ?? null) : null;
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
  return ![unusualCharacter, longRun, signOrCapitalInWord].some((pattern) => pattern.test(text));
}

function looksCyrillic(text: string): boolean {
  const words = (text.replace(/\\[nrt]/g, ' ').match(/\p{L}+/gu) ?? []).filter((word) => /\p{sc=Cyrillic}/u.test(word));
  const wellFormed = words.filter((word) => /^(?:[А-ЯЁІЇЄ]?[а-яёіїєґ]+|[А-ЯЁІЇЄ]+)$/u.test(word));
  // Greek and Hebrew decode to Cyrillic letters as well, but not with this share of the commonest ones.
  const letters = wellFormed.join('');
  const common = letters.match(/[оеаинтср]/giu) ?? [];
  return (
    wellFormed.some((word) => /[а-я]{3}/u.test(word)) &&
    wellFormed.length >= words.length * 0.95 &&
    common.length >= letters.length * 0.45
  );
}

function looksJapanese(text: string): boolean {
  return /[ぁ-ヶ]{2}|[一-龠][ぁ-ん]/u.test(text) && !/[\uFF61-\uFF9F]/u.test(text);
}

/** Everyday hanzi have the lead bytes B0 to D7. Hangul shares them, but stops at C8. */
function doubleByteLanguage(bytes: Uint8Array): 'chinese' | 'korean' | null {
  const count = { shared: 0, hanzi: 0, other: 0 };
  for (let at = 0; at < bytes.length; at++) {
    const lead = bytes[at] ?? 0;
    if (lead < 0x80) continue;
    const trail = bytes[++at] ?? 0;
    if (trail < 0xa1) count.other++;
    else if (lead >= 0xb0 && lead <= 0xc8) count.shared++;
    else if (lead >= 0xc9 && lead <= 0xd7) count.hanzi++;
    else if (lead < 0xa1 || lead > 0xa3) count.other++;
  }
  const everyday = count.shared + count.hanzi;
  if (count.other > everyday / 20) return null;
  if (count.shared > 0 && count.hanzi > everyday / 10) return 'chinese';
  return count.hanzi === 0 && count.shared >= 16 ? 'korean' : null;
}
