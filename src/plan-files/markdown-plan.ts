import type { Code, RootContent } from 'mdast';
import { InputError } from '../../schemas/errors.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { abridgedList } from '../render/layout.ts';
import { checkTaskCount, loosePlan, type TaskRecord } from './assemble.ts';
import { looseId, referenceResolver } from './id-references.ts';
import { type Fields, itemsAt, quoted, textAt } from './loose-fields.ts';
import { fieldsOf } from './markdown-fields.ts';
import { type Item, itemsIn, seriesOf } from './markdown-items.ts';
import { isStage, type Selection, selectTasks } from './markdown-tasks.ts';
import { headingsOf, lineOf, type Markdown, parseMarkdown, sectionOf, sourceOf, wordsOf } from './markdown-tree.ts';
import type { Files, PlanContent, Warn } from './reading.ts';

/** YAML or JSON that a Markdown file holds in place of tasks, on the lines that it has there. */
interface EmbeddedData {
  kind: 'data';
  text: string;
}

const ITEM_START = /^[ \t>]*(?:#+ |[-*+] |\d+[.)] |\|)/gm;
const NUMBERED_ITEM = /^(?:#+|[-*] \[.\]|\|)[ *`]*([A-Z]+-?\d[\w.]*)/gm;
const MOST_ITEMS = 10_000;
const NAMED_IN_A_WARNING = 3;
const PLAN_KEY =
  /^(?:(?:phases|tasks):[ \t]*(?:#.*)?(?:$(?!\s*[-*] \[.?\] )|\[)|workflow:\s*\n(?:[ \t].*\n)*? +phases:|\s*\{?\s*"(?:phases|tasks)":)/m;
const INLINE_DEPENDENCIES = / ?[(（[](?:depends(?: on)?|deps|after|依赖)[:：]?\s*([^)）\]]*)[)）\]]/gi;

/** Tasks are headings, table rows or list items. Where a document has several of these, they fill each other in. */
export function readMarkdownPlan(path: string, text: string, { warn }: Files): PlanContent | EmbeddedData {
  // Parsing that many takes seconds, so it is refused before that.
  if ((text.match(ITEM_START)?.length ?? 0) > MOST_ITEMS) {
    throw new InputError(
      `${path}: it is over the limit of ${MOST_ITEMS} headings, list items and rows. Split the plan.`,
    );
  }
  checkTaskCount(path, longestNumbering(text));
  const markdown = parseMarkdown(text);
  const blocks = markdown.blocks.filter((block): block is Code => block.type === 'code' && PLAN_KEY.test(block.value));
  const bare = bareData(markdown, text);
  if (bare) return { kind: 'data', text: bare };
  const { main, more, leftOut } = selectTasks(markdown, itemsIn(markdown));
  const data = main.some(({ id }) => id) ? undefined : blocks.shift();
  for (const block of blocks)
    warn(`${path}:${lineOf(block)}: the plan in this code block is left out, as the file has another.`);
  if (data) {
    const items = [...main, ...more, ...[...leftOut.values()].flat()];
    warnOfLeftOut(path, new Map([[`the plan is the code block at line ${lineOf(data)}`, items]]), warn);
    const isFenced = /^ {0,3}(?:```|~~~)/.test(sourceOf(markdown, [data]));
    return { kind: 'data', text: '\n'.repeat(lineOf(data) - (isFenced ? 0 : 1)) + data.value };
  }
  if (main.length === 0) {
    const [reason, [item] = []] = [...leftOut][0] ?? [];
    const cause = item ? ` ${quoted(item.text)} at line ${item.line} is none, as ${reason}.` : '';
    throw new InputError(
      `${path}: no tasks found.${cause} Write each as a heading (## T1: Title), a checkbox (- [ ] Title) or a table row with an id.`,
    );
  }
  const plan = loosePlan(path, gather(path, markdown, main, more), overviewOf(markdown), warn);
  warnOfLeftOut(path, leftOut, warn);
  return plan;
}

/** The count of ids in the file's longest numbering, if that is so far past the limit that parsing is of no use. */
function longestNumbering(text: string): number {
  const counts = new Map<string, number>();
  for (const id of new Set(Array.from(text.matchAll(NUMBERED_ITEM), ([, name = '']) => name))) {
    counts.set(seriesOf(id), (counts.get(seriesOf(id)) ?? 0) + 1);
  }
  return Math.max(1, ...[...counts.values()].filter((count) => count > 5 * LIMITS.planTasks));
}

/** YAML outside any code block: the front matter, or all from the paragraph that opens it. */
function bareData(markdown: Markdown, whole: string): string | null {
  if (/^(?:phases|workflow):/m.test(markdown.frontMatter) && PLAN_KEY.test(markdown.frontMatter)) {
    const hasTasks = selectTasks(markdown, itemsIn(markdown)).main.length > 0;
    if (!hasTasks) return markdown.frontMatter;
  }
  const paragraphs = markdown.blocks.filter(({ type }) => type === 'paragraph');
  // A checklist may follow the word "tasks:", so the next line decides.
  const opens = ({ position }: RootContent): boolean =>
    PLAN_KEY.test(markdown.text.slice(position?.start.offset, (position?.end.offset ?? 0) + 20));
  if (!paragraphs.some(opens)) return null;
  const first = paragraphs.find((block) => /^(?:[\w-]+:(?:\s|$)|\{)/.test(sourceOf(markdown, [block])));
  const above = first ? lineOf(first) - 1 : 0;
  return '\n'.repeat(above) + whole.split('\n').slice(above).join('\n');
}

function warnOfLeftOut(path: string, leftOut: Selection['leftOut'], warn: Warn): void {
  for (const [reason, items] of leftOut) {
    // Comments cut a long warning short, so all lines come before the first titles.
    const names = abridgedList(
      items.map(({ id, text }) => quoted(text || id)),
      NAMED_IN_A_WARNING,
    );
    const lines = items.length > 1 ? ` (lines ${items.map(({ line }) => line).join(', ')})` : '';
    if (items[0]) warn(`${path}:${items[0].line}: left out, as ${reason}${lines}: ${names}.`);
  }
}

function gather(path: string, markdown: Markdown, main: Item[], more: Item[]): TaskRecord[] {
  const listed = new Set(main.map(({ id }) => looseId(id)));
  const isRepeat = ({ id }: Item): boolean => id !== '' && listed.has(looseId(id));
  // A task that only a summary above the main listing names goes last.
  const position = ({ line }: Item): number => (line < (main[0]?.line ?? 0) ? line + markdown.text.length : line);
  const inOrder = [...main, ...more.filter((item) => !isRepeat(item))].sort((a, b) => position(a) - position(b));
  const items = [...inOrder, ...more.filter(isRepeat)];
  const ids = idsOf(items);
  checkTaskCount(path, new Set(ids.map(looseId)).size);
  const resolve = referenceResolver([...new Set(ids)]);
  const nodes = new Set(items.map(({ node }) => node));
  const tasks: { record: Fields; place: string; item: Item }[] = [];
  const byId = new Map<string, (typeof tasks)[number]>();
  for (const [index, item] of items.entries()) {
    const id = ids[index] ?? '';
    const record = taskRecord(markdown, item, id, nodes, (text) => resolve(text).found.length > 0);
    const subtasks = items.filter(({ parents }) => parents.at(-1) === item);
    // A heading has no box of its own to tick.
    if (item.kind === 'heading' && subtasks.length > 0 && subtasks.every(({ done }) => done)) record.status ||= 'done';
    const earlier = byId.get(looseId(id));
    const titles = [earlier?.record, record].map((each) => textAt(each, 'title'));
    // Two titles under one id in the main listing are two tasks, which `assemble` refuses.
    const clashes = main.includes(item) && titles.every(Boolean) && titles[0] !== titles[1];
    if (earlier && !clashes) earlier.record = merge(earlier.record, record);
    else {
      const task = { record, place: `${path}:${item.line}`, item };
      tasks.push(task);
      byId.set(looseId(id), task);
    }
  }
  for (const [index, { record, item }] of tasks.entries()) {
    const isStep =
      item.kind === 'heading'
        ? item.id
          ? /^\W*step\b/i.test(item.text)
          : isStage(item)
        : item.kind === 'bullet' && item.isOrdered;
    if (isStep && itemsAt(record, 'depends_on').length === 0) record.depends_on = tasks[index - 1]?.record.id;
  }
  return tasks;
}

/** An item without an id gets the number of its heading, or else the next free one. */
function idsOf(items: Item[]): string[] {
  const taken = new Set(items.map(({ id }) => looseId(id)));
  let count = 0;
  return items.map(({ id, kind, text }) => {
    if (id) return id;
    let free = (kind === 'heading' && /^\d+(?:\.\d+)*(?=[.)]? )/.exec(text)?.[0]) || '';
    while (!free || taken.has(looseId(free))) free = `T${++count}`;
    taken.add(looseId(free));
    return free;
  });
}

function merge(earlier: Fields, later: Fields): Fields {
  const lists = ['depends_on', 'files', 'criteria', 'verification', 'implementation', 'description'];
  const joined = lists.map((field) => [field, [...itemsAt(earlier, field), ...itemsAt(later, field)]]);
  const title = textAt(earlier, 'title') || textAt(later, 'title');
  const status = textAt(earlier, 'status') || textAt(later, 'status');
  return { ...later, ...earlier, ...Object.fromEntries(joined), title, status };
}

function taskRecord(
  markdown: Markdown,
  item: Item,
  id: string,
  tasks: ReadonlySet<Item['node']>,
  namesTask: (text: string) => boolean,
): Fields {
  const inline: string[] = [];
  // "Retry (after a timeout)" is a title; only an aside that names a task is a dependency.
  const title = item.title.replace(INLINE_DEPENDENCIES, (aside, text: string) => {
    if (!namesTask(text) || /^ ?.after \d+ \p{L}/iu.test(aside)) return aside;
    inline.push(text);
    return '';
  });
  if (item.cells) {
    const depends_on = [...inline, ...itemsAt(item.cells, 'depends_on')];
    return { ...item.cells, id, title: textAt(item.cells, 'title') || title.trim(), depends_on };
  }
  const { status = [], depends_on = [], description = [], ...fields } = fieldsOf(markdown, ownBlocks(item, tasks));
  const isUnderDone =
    item.kind === 'bullet' && /^\W*(?:completed|done|finished)\b/i.test(item.parents.at(-1)?.text ?? '');
  return {
    ...fields,
    id,
    title: title.trim(),
    description: description.join('\n\n').replace(/^( *- .*)\n(?=\n *- )/gm, '$1'),
    depends_on: [...inline, ...depends_on],
    status: item.done || isUnderDone ? 'done' : (status[0] ?? ''),
  };
}

/** What describes an item, less the tasks among it. */
function ownBlocks(item: Item, tasks: ReadonlySet<Item['node']>): RootContent[] {
  let innerDepth = Number.POSITIVE_INFINITY;
  return item.body().flatMap((block) => {
    if (block.type === 'heading' && block.depth <= innerDepth) {
      innerDepth = tasks.has(block) ? block.depth : Number.POSITIVE_INFINITY;
    }
    if (Number.isFinite(innerDepth)) return [];
    return block.type === 'list' ? { ...block, children: block.children.filter((child) => !tasks.has(child)) } : block;
  });
}

function overviewOf(markdown: Markdown): Fields {
  const title = headingsOf(markdown).find(({ depth }) => depth === 1);
  const topics = /^(?:(?:executive|requirements) summary|overview|goals?|approach|architecture|constraints|概述|目标)/i;
  const topical = headingsOf(markdown).filter((heading) => topics.test(wordsOf(heading).replace(/^[^\p{L}]+/u, '')));
  const approach = topical
    .filter((heading) => heading !== title && heading.depth === topical[0]?.depth)
    .map((heading) =>
      sourceOf(markdown, [heading, ...sectionOf(markdown, heading)])
        .replace(/\n---$/, '')
        .trim(),
    );
  return { summary: title && wordsOf(title).replace(/^(?:implementation plan|plan|tasks)[:：]\s*/i, ''), approach };
}
