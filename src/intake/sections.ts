import { parseMarkdown, spansOf, within } from './markdown.ts';

const NAMES = {
  context:
    'context|description|summary|background|overview|problem|problem statement|motivation|details|additional context|describe the (?:bug|problem|feature)|bug description|背景|描述|问题描述|概要|описание|beschreibung|descripción',
  expected:
    'expected(?: (?:behaviou?r|results?|outcome|output))?|desired (?:behaviou?r|outcome)|what (?:did you expect(?: to (?:happen|see))?|should happen)|acceptance criteria|success criteria|proposed solution|describe the solution you.d like|(?:预期|期望)(?:行为|结果)?|期待(?:する|される)(?:動作|結果)|ожидаем(?:ое поведение|ый результат)|erwartetes verhalten|comportamiento esperado|comportement attendu',
  actual:
    '(?:actual|observed)(?: (?:behaviou?r|results?|outcome|output))?|current behaviou?r|what (?:actually )?happen(?:ed|s)(?: instead)?|what did you see instead|实际(?:行为|结果)?|実際の(?:動作|結果)|фактическ(?:ое поведение|ий результат)|tatsächliches verhalten|comportamiento actual|comportement actuel',
  steps:
    '(?:repro(?:duction)? )?steps(?: to reproduce(?: the (?:problem|bug|issue|behaviou?r))?)?|(?:how )?to reproduce|repro(?:duction)?|(?:复现|重现)步骤|再現手順|шаги(?: для)? воспроизведения|schritte zum reproduzieren|pasos para reproducir|étapes pour reproduire',
  components: '(?:affected )?(?:components?|modules?|areas?|files?)(?: affected)?|affected|affects|影响范围|影響範囲',
  labels: 'labels?|tags?|标签',
  priority: 'priority|优先级|優先度|приоритет|priorität|prioridad|priorité',
  dependencies:
    'dependenc(?:y|ies)|depends on|blocked by|prerequisites|依赖(?:关系|项)?|依存関係|зависимости|abhängigkeiten|dependencias|dépendances',
  testStrategy: 'test(?:ing)? strategy',
  regressionScope: 'regression scope',
  acceptanceType: 'acceptance type',
  commitStrategy: 'commit strategy',
} as const;

export type Field = keyof typeof NAMES;
export type Sections = Record<Field, string>;

const FIELDS = Object.keys(NAMES) as Field[];
const PATTERNS = FIELDS.map((field) => ({ field, pattern: new RegExp(`^(?:${NAMES[field]})$`, 'u') }));
/** Their value is a line or a list, so the text after it is no part of it. */
const SHORT_FIELDS: Field[] = FIELDS.filter((field) => !['context', 'expected', 'actual', 'steps'].includes(field));

const HEADING = /^ {0,3}#{1,6}[ \t]+(?<label>[^:：]*)(?:[:：](?<value>.*))?$/;
const BOLD_LABEL = /^ {0,3}(?:[-*+] )?(\*\*|__)(?<label>[^*]{1,80}?)\1(?:[ \t]*[:：]|(?<=[:：]..)|\s*$)(?<value>.*)$/;
const PLAIN_LABEL = /^ {0,3}(?:[-*+] )?(?<label>[^:：]{1,60})[:：](?<value>.*)$/;
const UNDERLINE = /^ {0,3}(?:={3,}|-{3,})\s*$/;
const LABEL_IN_A_LINE =
  /(?:(?<=[.!?;,]) |(?<=[。；，]))(?=(?:\*\*)?(?:(?:expected|actual)(?: \w+)?|steps(?: to reproduce)?|affects|priority|labels|预期|期望|实际)(?:\*\*)?[:：])/gi;
const EMPTY_ANSWER = /^(?:#+ .*\n+)?(?:_No response_|None|N\/A)$/i;

function fieldNamed(label: string): Field | null {
  const words = label.toLowerCase().replace(/\([^()]*\)/g, '');
  const name = (words.match(/\p{L}[\p{L}\p{M}]*/gu) ?? []).join(' ');
  return PATTERNS.find(({ pattern }) => pattern.test(name))?.field ?? null;
}

/** Null for a line that opens no section. A heading of no known field ends the section before it. */
function openedBy(line: string, next: string): { field: Field; value: string; heading: boolean } | null {
  const heading = HEADING.exec(line)?.groups ?? (line.trim() && UNDERLINE.test(next) ? { label: line } : null);
  const { label = '', value = '' } = heading ?? (BOLD_LABEL.exec(line) ?? PLAIN_LABEL.exec(line))?.groups ?? {};
  const field = fieldNamed(label);
  if (field) return { field, value: value.trim(), heading: heading !== null };
  const standsAlone = heading !== null || (BOLD_LABEL.test(line) && !value.trim());
  return standsAlone ? { field: 'context', value: line, heading: false } : null;
}

/** The text with its code and quotes blanked out, line for line. */
export function ownWords(text: string): string {
  const tree = /[`~>\t]| {4}/.test(text) ? parseMarkdown(text) : null;
  if (!tree) return text;
  const isForeign = within(spansOf(tree, ['code', 'inlineCode', 'blockquote']));
  return text.replace(/[^\n]/g, (character, offset: number) => (isForeign(offset) ? '\0' : character));
}

function linesOf(text: string): { line: string; literal: boolean }[] {
  const masked = ownWords(text).split('\n');
  return text.split('\n').flatMap((line, row) => {
    const mask = masked[row] ?? '';
    const cuts = [0, ...[...mask.matchAll(LABEL_IN_A_LINE)].map((match) => match.index + match[0].length)];
    return cuts.map((cut, index) => ({
      line: line.slice(cut, cuts[index + 1]),
      literal: mask.slice(cut).trimStart().startsWith('\0'),
    }));
  });
}

/** Sorts a text by its headings, form fields and labels. What belongs to no other field is context. */
export function readSections(text: string): Sections {
  const parts: { field: Field; lines: string[] }[] = [];
  let part: (typeof parts)[number] = { field: 'context', lines: [] };
  let endsAt: 'line' | 'blank' | 'section' = 'section';
  const open = (field: Field, lines: string[]): void => {
    parts.push(part);
    part = { field, lines };
  };

  const lines = linesOf(text);
  for (const [index, { line, literal }] of lines.entries()) {
    const opened = literal ? null : openedBy(line, lines[index + 1]?.line ?? '');
    if (opened) {
      open(opened.field, opened.value ? [opened.value] : []);
      const isShort = SHORT_FIELDS.includes(opened.field);
      if (opened.value && opened.field !== 'context') endsAt = isShort ? 'line' : 'blank';
      else endsAt = isShort && !opened.heading ? 'blank' : 'section';
    } else if (endsAt === 'line' || (endsAt === 'blank' && !line.trim() && part.lines.length > 0)) {
      open('context', [line]);
      endsAt = 'section';
    } else if (part.lines.length > 0 || (line.trim() && !UNDERLINE.test(line))) {
      part.lines.push(line);
    }
  }
  parts.push(part);

  const textOf = (field: Field): string =>
    parts
      .filter((candidate) => candidate.field === field)
      .map((found) => found.lines.join('\n').trim())
      .filter((answer) => answer && !EMPTY_ANSWER.test(answer))
      .join('\n\n');
  return Object.fromEntries(FIELDS.map((field) => [field, textOf(field)])) as Sections;
}
