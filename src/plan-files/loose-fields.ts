export type Fields = Record<string, unknown>;

export function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** One spelling for `depends_on`, `dependsOn` and `Depends On`. */
export function plainKey(key: string): string {
  return key.toLowerCase().replace(/[^\p{L}\p{N}#]/gu, '');
}

/** The key as the record spells it. */
export function keyOf(record: unknown, name: string): string | undefined {
  if (!isFields(record)) return undefined;
  if (Object.hasOwn(record, name)) return name;
  // A task is asked for a hundred names, so most keys are ruled out by their initial alone.
  const initials = [name[0]?.toLowerCase(), name[0]?.toUpperCase(), ' '];
  return Object.keys(record).find((key) => initials.includes(key[0]) && plainKey(key) === plainKey(name));
}

/** The values under all of these names, empty ones left out. A dot leads into a nested record. */
export function all(record: unknown, ...names: string[]): unknown[] {
  return names.map((name) => name.split('.').reduce(child, record)).filter((value) => (value ?? '') !== '');
}

export function first(record: unknown, ...names: string[]): unknown {
  return all(record, ...names)[0];
}

/** The first plain value under these names, as trimmed text. */
export function textAt(record: unknown, ...names: string[]): string {
  const plain = all(record, ...names).filter((value) => typeof value !== 'object');
  return plain.map((value) => String(value).trim()).find(Boolean) ?? '';
}

/** The items under all of these names; a single value counts as a list of one. */
export function itemsAt(record: unknown, ...names: string[]): unknown[] {
  return all(record, ...names)
    .flat()
    .filter((item) => (item ?? '') !== '');
}

export function textsAt(record: unknown, ...names: string[]): string[] {
  return unique(
    itemsAt(record, ...names)
      .map(prose)
      .filter(Boolean),
  );
}

/** Any value as readable text, so that content in an unforeseen shape is kept. */
export function prose(value: unknown): string {
  if (Array.isArray(value)) return value.map(prose).filter(Boolean).join('; ');
  if (!isFields(value)) return String(value ?? '').trim();
  return labelled(value).join('; ');
}

/** Markdown bullets of a list, or of a record's fields. */
export function bullets(value: unknown): string {
  const items = isFields(value) ? labelled(value) : [value].flat().map(prose).filter(Boolean);
  return items.map((item) => `- ${item.replaceAll('\n', '\n  ')}`).join('\n');
}

/** A Markdown section for each heading that has content under one of its names. */
export function sections(record: unknown, headings: Record<string, string[]>): string[] {
  return Object.entries(headings).flatMap(([heading, names]) => {
    const parts = all(record, ...names).map((value) => (typeof value === 'object' ? bullets(value) : prose(value)));
    const body = unique(parts.filter(Boolean)).join('\n');
    return body ? [`## ${heading}\n\n${body}`] : [];
  });
}

export function paragraphs(...parts: string[]): string {
  return unique(parts.filter(Boolean)).join('\n\n');
}

export function unique<T>(items: T[]): T[] {
  return [...new Set(items)];
}

export function isYes(value: unknown): boolean {
  return /^(?:true|yes|y|on|1|x|是)$/i.test(prose(value));
}

/** A checkpoint holds unless it is plainly switched off, whatever word names the person who passes it. */
export function hasCheckpoint(record: unknown): boolean {
  return !/^(?:false|no|n|off|0|none|auto(?:matic)?|否)?$/i.test(prose(first(record, 'checkpoint')));
}

/** A line of at most 100 characters that can stand as a title. */
export function headline(text: string): string {
  const characters = [...(text.trim().split('\n', 1)[0] ?? '')];
  return characters.length > 100 ? `${characters.slice(0, 99).join('')}…` : characters.join('');
}

/** Someone's text inside a message: short, on one line and with its ends marked. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}

function child(record: unknown, name: string): unknown {
  const key = keyOf(record, name);
  return key === undefined ? undefined : (record as Fields)[key];
}

function labelled(record: Fields): string[] {
  return Object.entries(record).flatMap(([key, value]) => {
    const text = prose(value);
    return text ? [`${key.replaceAll('_', ' ')}: ${text}`] : [];
  });
}
