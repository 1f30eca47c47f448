import { append } from '../domain/queue/ordered-groups.ts';

const NOTHING = /^(?:[\s\p{P}]*$|(?:none|nothing|no|n\/?a|null|nil)\b|无)/iu;

type References = { found: string[]; unknown: string[] };

/** Finds the ids that a piece of text names, as in `T1; t2`, `IMPL-1 (schema)`, `T1 to T4` or a whole title. */
export function referenceResolver(ids: string[], titles: string[] = []): (text: string) => References {
  const exact = new Set(ids);
  const positions = new Map(ids.map((id, position) => [looseId(id), position]));
  const byTitle = new Map<string | undefined, string[]>();
  for (const [index, id] of ids.entries()) append(byTitle, titles[index], id);
  const find = (token: string): string | undefined =>
    exact.has(token) ? token : ids[positions.get(looseId(token)) ?? -1];

  const expandRange = (whole: string, from: string, to: string): string => {
    const [start, end] = [positions.get(looseId(from)), positions.get(looseId(to))];
    return start !== undefined && end !== undefined && start < end ? ids.slice(start, end + 1).join(';') : whole;
  };

  function resolvePart(part: string): References {
    const whole = find(part);
    if (whole !== undefined) return { found: [whole], unknown: [] };
    if (NOTHING.test(part)) return { found: [], unknown: [] };
    const tokens = (part.match(/[\w.-]+/g) ?? []).map((token) => token.replace(/\.$/, ''));
    const found = tokens.flatMap((token) => find(token) ?? []);
    const unknown = tokens.filter((token) => /\d/.test(token) && find(token) === undefined);
    return { found, unknown: found.length + unknown.length > 0 ? unknown : [part] };
  }

  return (text) => {
    if (exact.has(text)) return { found: [text], unknown: [] };
    const titled = byTitle.get(text);
    if (titled?.length === 1 && find(text) === undefined) return { found: titled, unknown: [] };
    if (/^\W*(?:none\b(?![\w-])|无)/i.test(text)) return { found: [], unknown: [] };
    const results = text
      .replace(/[(（][^()（）]*[)）]|[`*"[\]]/g, ' ')
      .replace(/(?<![\w.-])([\w-]+(?:\.\w+)*) *(?: to | through |\.\.|[~–]) *([\w.-]+)/g, expandRange)
      .split(/[;,|\n；，、]/)
      .map((part) => resolvePart(part.trim()));
    return { found: results.flatMap(({ found }) => found), unknown: results.flatMap(({ unknown }) => unknown) };
  };
}

/** People write `impl-1` for `IMPL-001`, and spreadsheets `2.0` for `2`. */
export function looseId(id: string): string {
  return id
    .toLowerCase()
    .replace(/^(\d+)\.0+$/, '$1')
    .replace(/(?<!\d)0+(?=\d)/g, '');
}
