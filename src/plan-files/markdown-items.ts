import type { Heading, ListItem, RootContent, Table } from 'mdast';
import { append } from '../domain/queue/ordered-groups.ts';
import { fieldNamed, rowRecord } from './columns.ts';
import { looseId } from './id-references.ts';
import { type Fields, textAt } from './loose-fields.ts';
import { CHECKBOX } from './markdown-fields.ts';
import { lineOf, type Markdown, sectionOf, wordsOf } from './markdown-tree.ts';

/** Something in a document that could be a task. */
export interface Item {
  kind: 'heading' | 'checkbox' | 'bullet' | 'row';
  node: RootContent;
  line: number;
  /** Its first line, without a checkbox. */
  text: string;
  /** Empty where it has none; `title` is then all of the text. */
  id: string;
  title: string;
  done: boolean;
  /** The headings and list items that it stands under, the innermost last. */
  parents: Item[];
  /** The items of its list or table, or the headings of its level under one parent. */
  siblings: Item[];
  /** The blocks that describe it. */
  body(): RootContent[];
  /** A row's cells by field, and the fields of its table's columns. */
  cells?: Fields;
  columns?: (string | undefined)[];
  isOrdered?: boolean;
}

const ID = String.raw`[A-Z]+(?:-[A-Z]+)*[-_]?\d+(?:[.-]\d+)*[A-Za-z]?`;
const NAMED = new RegExp(
  String.raw`^(?:\d+(?:\.\d+)*\.? +)?[^\p{L}\p{N}]*(?:(?:[Tt]ask|TASK|[Ss]tep|任务) *#?(?<number>\d+(?:\.\d+)*|${ID})|(?<id>${ID}))(?![\w-])(?<gap>[\s\x60\]:：.)–—-]*)(?<title>.*)`,
  'u',
);
/** Only at either end of a heading is such a mark a status. Elsewhere it is a part of the title. */
const DONE_MARK =
  /^✅\s*|\s*(?:[–—-] )?(?:✅(?: ?(?:done|completed?))?|\((?:done|completed?)\)|\[(?:done|completed?)\])$/iu;

/** What the ids of one numbering share. */
export function seriesOf(id: string): string {
  return id.replace(/\d.*/, '');
}

/** Every heading, list item and table row of a document, in its order. */
export function itemsIn(markdown: Markdown): Item[] {
  const items: Item[] = [];
  const add = (item: Pick<Item, 'kind' | 'node' | 'text' | 'parents' | 'siblings'> & Partial<Item>): Item => {
    const whole = { line: lineOf(item.node), id: '', title: item.text, done: false, body: () => [], ...item };
    items.push(whole);
    item.siblings.push(whole);
    return whole;
  };

  function addBlock(block: RootContent, parents: Item[]): void {
    if (block.type === 'blockquote') for (const child of block.children) addBlock(child, parents);
    if (block.type === 'table') for (const row of rowsOf(block, parents)) add(row);
    if (block.type !== 'list') return;
    const siblings: Item[] = [];
    for (const node of block.children) {
      const item = add({ ...listItem(node), node, parents, siblings, isOrdered: block.ordered === true });
      for (const child of node.children) addBlock(child, [...parents, item]);
    }
  }

  let open: Item[] = [];
  for (const block of markdown.blocks) {
    if (block.type !== 'heading') {
      addBlock(block, open);
      continue;
    }
    const parents = open.filter(({ node }) => (node as Heading).depth < block.depth);
    const words = wordsOf(block).trim();
    const text = words.replace(CHECKBOX, '').replace(DONE_MARK, '');
    const done = isTicked(words) || DONE_MARK.test(words);
    const siblings = open.find(({ node }) => (node as Heading).depth === block.depth)?.siblings ?? [];
    const body = (): RootContent[] => sectionOf(markdown, block);
    open = [...parents, add({ kind: 'heading', node: block, text, done, parents, siblings, body })];
  }
  settleIds(items);
  return items;
}

function isTicked(text: string): boolean {
  return /x/i.test(CHECKBOX.exec(text)?.groups?.mark ?? '');
}

function listItem({ children }: ListItem): Pick<Item, 'kind' | 'text' | 'done' | 'body'> {
  const [lead, ...below] = children;
  if (lead?.type !== 'paragraph') return { kind: 'bullet', text: '', done: false, body: () => children };
  // A checklist links each task to its files after an arrow.
  const arrow = lead.children.findLastIndex((node) => node.type === 'text' && /(?:->|→)\s*$/.test(node.value));
  const words =
    arrow >= 0 && lead.children[arrow + 1]?.type === 'link'
      ? wordsOf({ ...lead, children: lead.children.slice(0, arrow + 1) }).replace(/\s*(?:->|→)\s*$/, '')
      : wordsOf(lead);
  const [text = '', ...more] = words.replace(CHECKBOX, '').split('\n');
  return {
    kind: CHECKBOX.test(words) ? 'checkbox' : 'bullet',
    text,
    done: isTicked(words),
    body: () => [{ type: 'paragraph', children: [{ type: 'text', value: more.join('\n') }] }, ...below],
  };
}

function rowsOf(table: Table, parents: Item[]): Item[] {
  const [header, ...rows] = table.children;
  const headers = header?.children.map(wordsOf) ?? [];
  const columns = headers.map(fieldNamed);
  const siblings: Item[] = [];
  return rows.map((node): Item => {
    const texts = node.children.map(wordsOf);
    const { task, ...cells } = rowRecord(headers, texts);
    const stated = textAt(cells, 'id').replaceAll('`', '');
    const text = String(task ?? '') || textAt(cells, 'title') || (columns.includes('id') ? '' : (texts[0] ?? ''));
    // An id column says what the id is, unless it only counts the rows.
    const name = /^\d*$/.test(stated) ? null : NAMED.exec(stated)?.groups;
    const id = name?.number ?? name?.id ?? stated;
    const row = { node, line: lineOf(node), text, id, title: text || name?.title || '', cells, columns };
    return { kind: 'row', ...row, done: false, parents, siblings, body: () => [] };
  });
}

/**
 * "SHA-256 sums" starts like "T001 Set up". A first word is an id where the document uses it as one: it is set off
 * from the title as its neighbours are, or it is one of a numbering.
 */
function settleIds(items: Item[]): void {
  const names = new Map(
    items.flatMap((item) => {
      const { number, id = number, gap = '', title = '' } = NAMED.exec(item.text)?.groups ?? {};
      const isOtherTable = item.columns?.every((field) => field !== 'task' && field !== 'title');
      if (!id || isOtherTable || !/^\d*$/.test(item.id)) return [];
      return [[item, { id, title, isCalledTask: Boolean(number), isSetOff: gap.trim() !== '' || !title }] as const];
    }),
  );
  const known = new Set([...names.values(), ...items].map(({ id }) => looseId(id)));
  const bySeries = new Map<string, string[]>();
  for (const id of known) append(bySeries, seriesOf(id), id);
  const shapes = new Map<Item[], { named: number; series: number }>();
  for (const siblings of new Set(items.map((item) => item.siblings))) {
    const ids = siblings.flatMap((item) => names.get(item)?.id ?? []);
    shapes.set(siblings, { named: ids.length / siblings.length, series: new Set(ids.map(seriesOf)).size });
  }
  for (const [item, { id, title, isCalledTask, isSetOff }] of names) {
    const { named = 0, series = 0 } = shapes.get(item.siblings) ?? {};
    const hasNeighbour = [-1, 1].some((step) =>
      [/\d+/, /\d+(?=\D*$)/].some((digits) => known.has(looseId(id.replace(digits, (n) => `${Number(n) + step}`)))),
    );
    const isNumbered = hasNeighbour || /^\D+0\d/.test(id);
    const isUniform = named === 1 && series === 1 && (item.siblings.length > 1 || /^\D+1$/.test(id));
    // "E2E" and "I18N" are words, unless the file has more of their series.
    const isWord = /\d[A-Z]$/.test(id) && bySeries.get(seriesOf(looseId(id)))?.length === 1;
    const standsOut = isSetOff && !isWord && (item.kind === 'heading' || named > 0.5);
    if (!(isCalledTask || isNumbered || isUniform || standsOut)) continue;
    item.id = id;
    item.title = item.kind === 'heading' ? title.replace(DONE_MARK, '') : title;
    item.done ||= item.title !== title;
  }
}
