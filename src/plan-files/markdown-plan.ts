import type { Heading, ListItem, RootContent } from 'mdast';
import { InputError } from '../../schemas/errors.ts';
import { checkTaskCount, loosePlan, type TaskRecord } from './assemble.ts';
import { fieldNamed, rowRecord } from './columns.ts';
import { type Fields, itemsAt, textAt } from './fields.ts';
import { CHECKBOX, fieldsOf } from './markdown-fields.ts';
import { headingsOf, lineOf, type Markdown, parseMarkdown, sectionOf, sourceOf, wordsOf } from './markdown-tree.ts';
import type { Files, PlanContent } from './reading.ts';
import { looseId } from './references.ts';

interface Candidate {
  id: string;
  line: number;
  /** One of a numbered sequence. */
  isStep?: boolean;
  /** Put off, as a document can hold far more candidates than a plan may have tasks. */
  record(): Fields;
}

const ID = String.raw`[A-Z]+(?:-[A-Z]+)*[-_]?\d+(?:[.-]\d+)*[A-Za-z]?`;
const NAMED = new RegExp(
  String.raw`^(?:\d+(?:\.\d+)*\.? +)?[^\p{L}\p{N}]*(?:(?:[Tt]ask|TASK|[Ss]tep|任务) *#?(?<number>\d+(?:\.\d+)*|${ID})|(?<id>${ID}))(?![\w-])[\s\x60\]:：.)–—-]*(?<title>.*)`,
  'u',
);
/** Plans also number their risks, requirements, decisions and priorities. */
const NOT_A_TASK = /^(?:ADR|AC|REQ|N?FR|R|RISK|Q|P|V|D|DEC|UTF|ES|HTTP|ISO|RFC)[-_]?\d/;
const SURELY_A_TASK = /^(?:IMPL|TASK|T|FIX)?[-_]?\d/;
const EVIDENT_TASK = /^(?:#+|[-*] \[.\]|\|)[ *`]*((?:IMPL|TASK|T)-?\d[\w.]*)/gm;
const DONE_MARK = / ?(?:✅|\((?:done|completed?)\)|\[(?:done|completed?)\])\s*/iu;
const INLINE_DEPENDENCIES = / ?[(（[](?:depends(?: on)?|deps|after|依赖)[:：]?\s*([^)）\]]*)[)）\]]/i;

/** Tasks are headings, table rows or checkboxes. Where a document has several of these, they fill each other in. */
export function readMarkdownPlan(path: string, text: string, { warn }: Files): PlanContent {
  // Parsing thousands of rows takes seconds, so a plan that is plainly too long is refused before that.
  const evident = new Set(Array.from(text.matchAll(EVIDENT_TASK), ([, id]) => id));
  checkTaskCount(path, Math.max(1, evident.size));
  const markdown = parseMarkdown(text);
  const views = [fromHeadings(markdown), fromTables(markdown), fromChecklists(markdown)].filter((view) => view.length);
  const main = views.find((view) => view.some(({ id }) => SURELY_A_TASK.test(id))) ?? views[0] ?? unnamed(markdown);
  if (main.length === 0) {
    throw new InputError(
      `${path}: no tasks found. Write each as a heading (## T1: Title), a checkbox (- [ ] Title) or a table row with an id.`,
    );
  }
  checkTaskCount(path, main.length);
  const families = new Set(main.map(({ id }) => familyOf(id)));
  const others = views.flatMap((view) => (view === main ? [] : view)).filter(({ id }) => families.has(familyOf(id)));
  return loosePlan(path, gather(path, main, others), overviewOf(markdown), warn);
}

function gather(path: string, main: Candidate[], others: Candidate[]): TaskRecord[] {
  const tasks: { record: Fields; place: string }[] = [];
  const byId = new Map<string, { record: Fields }>();
  for (const [index, candidate] of [...main, ...others].entries()) {
    const task = { record: candidate.record(), place: `${path}:${candidate.line}` };
    const earlier = byId.get(looseId(candidate.id));
    const titles = [earlier?.record, task.record].map((record) => textAt(record, 'title'));
    // Two titles under one id in the main listing are two tasks, which `assemble` refuses.
    const clashes = index < main.length && titles.every(Boolean) && titles[0] !== titles[1];
    if (earlier && !clashes) earlier.record = merge(earlier.record, task.record);
    else {
      tasks.push(task);
      byId.set(looseId(candidate.id), task);
    }
  }
  for (const [index, { id, isStep }] of main.entries()) {
    const step = isStep ? byId.get(looseId(id))?.record : undefined;
    if (step && itemsAt(step, 'depends_on').length === 0) step.depends_on = main[index - 1]?.id;
  }
  return tasks;
}

function familyOf(id: string): string {
  return id.replace(/\d.*/, '');
}

function merge(earlier: Fields, later: Fields): Fields {
  const lists = ['depends_on', 'files', 'criteria', 'verification', 'implementation', 'description'];
  const joined = lists.map((field) => [field, [...itemsAt(earlier, field), ...itemsAt(later, field)]]);
  const title = textAt(earlier, 'title') || textAt(later, 'title');
  const status = textAt(earlier, 'status') || textAt(later, 'status');
  return { ...later, ...earlier, ...Object.fromEntries(joined), title, status };
}

function named(text: string): { id: string; title: string } | null {
  const { number, id = number, title = '' } = NAMED.exec(text)?.groups ?? {};
  if (!id || NOT_A_TASK.test(id)) return null;
  // In "S3 upload" the first word is a name.
  const isWord = !SURELY_A_TASK.test(id) && !id.includes('-') && text.includes(`${id} ${title.slice(0, 1)}`);
  return isWord ? null : { id, title };
}

function taskRecord(markdown: Markdown, id: string, title: string, done: boolean, blocks: RootContent[]): Fields {
  const { status = [], depends_on = [], description = [], ...fields } = fieldsOf(markdown, blocks);
  const inline = INLINE_DEPENDENCIES.exec(title)?.[1];
  return {
    ...fields,
    id,
    // A checklist links each task to its files after an arrow.
    title: title
      .replace(INLINE_DEPENDENCIES, '')
      .replace(DONE_MARK, ' ')
      .replace(/\s(?:->|→)[^\p{L}\p{N}]*$/u, '')
      .trim(),
    description: description.join('\n\n').replace(/^( *- .*)\n(?=\n *- )/gm, '$1'),
    depends_on: inline ? [inline, ...depends_on] : depends_on,
    status: done ? 'done' : (status[0] ?? ''),
  };
}

function fromHeadings(markdown: Markdown): Candidate[] {
  const isTask = (block: RootContent): boolean => block.type === 'heading' && named(wordsOf(block)) !== null;
  const headings = headingsOf(markdown).filter(isTask);
  return headings.flatMap((heading): Candidate[] => {
    const words = wordsOf(heading);
    const name = named(words.replace(CHECKBOX, ''));
    const record = (): Fields => {
      const section = sectionOf(markdown, heading);
      const end = section.findIndex(isTask);
      const blocks = end < 0 ? section : section.slice(0, end);
      return taskRecord(markdown, name?.id ?? '', name?.title ?? '', DONE_MARK.test(words), blocks);
    };
    return name ? [{ id: name.id, line: lineOf(heading), isStep: /^\W*step/i.test(words), record }] : [];
  });
}

function fromTables(markdown: Markdown): Candidate[] {
  return markdown.blocks.flatMap((table) => {
    if (table.type !== 'table') return [];
    const [headers = [], ...rows] = table.children.map((row) => row.children.map(wordsOf));
    const fields = headers.map(fieldNamed);
    if (!fields.includes('id') && !fields.includes('task')) return [];
    return rows.flatMap((cells, index): Candidate[] => {
      const { task, ...row } = rowRecord(headers, cells);
      const stated = textAt(row, 'id').replaceAll('`', '');
      const name = (/^\d*$/.test(stated) ? named(String(task ?? '')) : null) ?? named(stated);
      const isNumbered = /^\d+(?:\.\d+)*$/.test(stated) && (task || fields.includes('depends_on'));
      const id = name?.id ?? (isNumbered ? stated : '');
      const title = textAt(row, 'title') || name?.title || (named(String(task ?? '')) ? '' : String(task ?? ''));
      const hasText = title || row.description || fields.includes('depends_on') || fields.includes('status');
      return id && hasText ? [{ id, line: lineOf(table) + index + 2, record: () => ({ ...row, id, title }) }] : [];
    });
  });
}

function itemsOf(blocks: RootContent[]): ListItem[] {
  return blocks.flatMap((block) => (block.type === 'list' ? block.children : []));
}

function leadOf(item: ListItem): string {
  const [lead] = item.children;
  if (lead?.type !== 'paragraph') return '';
  const arrow = lead.children.findLastIndex((node) => node.type === 'text' && /(?:->|→)\s*$/.test(node.value));
  const links = arrow >= 0 && lead.children[arrow + 1]?.type === 'link';
  return wordsOf(links ? { ...lead, children: lead.children.slice(0, arrow + 1) } : lead);
}

function itemCandidate(markdown: Markdown, item: ListItem, id: string, title: string, below: RootContent[]): Candidate {
  const lead = leadOf(item);
  const done = /x/i.test(CHECKBOX.exec(lead)?.groups?.mark ?? '');
  const value = lead.split('\n').slice(1).join('\n');
  const more: RootContent = { type: 'paragraph', children: [{ type: 'text', value }] };
  return { id, line: lineOf(item), record: () => taskRecord(markdown, id, title, done, [more, ...below]) };
}

function fromChecklists(markdown: Markdown, blocks = markdown.blocks): Candidate[] {
  return itemsOf(blocks).flatMap((item) => {
    const lead = leadOf(item);
    const name = CHECKBOX.test(lead) ? named(lead.replace(CHECKBOX, '')) : null;
    const nested = fromChecklists(markdown, item.children);
    const below = item.children.slice(1).map((block): RootContent => {
      if (block.type !== 'list') return block;
      return {
        ...block,
        children: block.children.filter((child) => !nested.some(({ line }) => line === lineOf(child))),
      };
    });
    return name ? [itemCandidate(markdown, item, name.id, name.title, below), ...nested] : nested;
  });
}

/** With no ids anywhere: the list under a heading such as "Tasks", or else every outermost checkbox. */
function unnamed(markdown: Markdown): Candidate[] {
  const heading = headingLike(markdown, /^(?:tasks?(?: list| breakdown)?|steps|to-?do|任务(?:列表)?)$/i);
  const section = heading ? itemsOf(sectionOf(markdown, heading)) : [];
  const pool = section.length > 0 ? section : itemsOf(markdown.blocks);
  const boxes = pool.filter((item) => CHECKBOX.test(leadOf(item)));
  return (boxes.length > 0 ? boxes : section).map((item, index) => {
    const title = leadOf(item).replace(CHECKBOX, '').split('\n', 1)[0] ?? '';
    const isStep = boxes.length === 0 && /^\d/.test(sourceOf(markdown, [item]));
    return { ...itemCandidate(markdown, item, `T${index + 1}`, title, item.children.slice(1)), isStep };
  });
}

function headingLike(markdown: Markdown, pattern: RegExp): Heading | undefined {
  return headingsOf(markdown).find((heading) => pattern.test(wordsOf(heading).replace(/^[^\p{L}]+/u, '')));
}

function overviewOf(markdown: Markdown): Fields {
  const title = headingsOf(markdown).find(({ depth }) => depth === 1);
  const topics = /^(?:(?:executive|requirements) summary|overview|goals?|approach|architecture|constraints|概述|目标)/i;
  const depth = headingLike(markdown, topics)?.depth;
  const approach = headingsOf(markdown)
    .filter((heading) => heading !== title && heading.depth === depth)
    .filter((heading) => topics.test(wordsOf(heading).replace(/^[^\p{L}]+/u, '')))
    .map((heading) =>
      sourceOf(markdown, [heading, ...sectionOf(markdown, heading)])
        .replace(/\n---$/, '')
        .trim(),
    );
  return { summary: title && wordsOf(title).replace(/^(?:implementation plan|plan|tasks)[:：]\s*/i, ''), approach };
}
