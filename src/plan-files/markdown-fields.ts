import type { List, Nodes, Paragraph, RootContent } from 'mdast';
import { fieldNamed } from './columns.ts';
import { type Markdown, sourceOf, wordsOf } from './markdown-tree.ts';

type TaskFields = Record<string, string[]>;

export const CHECKBOX = /^\[(?<mark>[ xX~/-]?)\]\s+/;
const LABEL = /^(?<label>[^:：`]{1,30})[:：]\s*(?<value>.*)$/s;

/**
 * The fields of a task from the blocks that describe it. A label such as `**Files**:` or a sub-heading owns the
 * text after it and the list or code below it. Other checkboxes are criteria, and the rest is the description.
 */
export function fieldsOf(markdown: Markdown, blocks: RootContent[]): TaskFields {
  const fields: TaskFields = {};
  const add = (field: string, text: string): void => {
    const parts = field === 'files' ? text.split(/[,;，、]\s*(?=`|[\w./-]+\.\w)/) : [text];
    if (text.trim()) fields[field] = [...(fields[field] ?? []), ...parts];
  };

  /** Gives the field that the paragraph leaves open for the block below it. */
  function readParagraph(paragraph: Paragraph, owner: string | undefined, bullet: string): string | undefined {
    let open: string | undefined;
    let rest: string[] = [];
    const flush = (): void => {
      const text = rest.join('\n');
      const field = owner ?? (CHECKBOX.test(text) ? 'criteria' : 'description');
      if (text) add(field, field === 'description' ? bullet + text : text.replace(CHECKBOX, ''));
      rest = [];
    };
    for (const line of wordsOf(paragraph).split(/\n| \| (?=[^:：`|]{1,30}[:：])/)) {
      const { label = /[.。]$/.test(line) ? '' : line, value = '' } = LABEL.exec(line)?.groups ?? {};
      const field = bullet && owner ? undefined : labelField(label);
      open = field && !value ? field : undefined;
      if (!field) rest.push(line);
      else {
        flush();
        add(field, value);
      }
    }
    flush();
    return open;
  }

  function readList(list: List, owner: string | undefined, indent: string): void {
    for (const item of list.children) readBlocks(item.children, owner, indent);
  }

  function readBlocks(nodes: Nodes[], inherited: string | undefined, indent?: string): void {
    let section = inherited;
    let open: string | undefined;
    for (const node of nodes) {
      const owner = open ?? section;
      open = undefined;
      if (node.type === 'heading') {
        section = labelField(wordsOf(node));
        if (!section) add('description', sourceOf(markdown, [node]));
      } else if (node.type === 'paragraph')
        open = readParagraph(node, owner, indent === undefined ? '' : `${indent}- `);
      else if (node.type === 'list') readList(node, owner, indent === undefined ? '' : `${indent}  `);
      else if (node.type === 'code' && (owner === 'verification' || owner === 'test_commands')) {
        add(owner, node.value.replace(/^\s*#.*\n/gm, ''));
      } else if (node.type === 'table' && owner === 'files') {
        for (const row of node.children.slice(1)) add(owner, row.children.map(wordsOf).join(' '));
      } else if (node.type !== 'thematicBreak' && node.type !== 'html') add('description', sourceOf(markdown, [node]));
    }
  }

  readBlocks(blocks, undefined);
  return fields;
}

function labelField(label: string): string | undefined {
  const field = fieldNamed(label);
  return field === 'id' || field === 'title' || field === 'task' ? undefined : field;
}
