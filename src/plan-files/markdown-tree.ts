import type { Heading, Nodes, RootContent } from 'mdast';
import { fromMarkdown } from 'mdast-util-from-markdown';
import { gfmTableFromMarkdown } from 'mdast-util-gfm-table';
import { gfmTable } from 'micromark-extension-gfm-table';

export interface Markdown {
  text: string;
  blocks: RootContent[];
  /** The YAML between the opening `---` lines, after an empty line so that line numbers hold. */
  frontMatter: string;
}

export function parseMarkdown(saved: string): Markdown {
  // Text from a web page has no-break spaces, and to Markdown a `#` or `-` before one starts nothing.
  const whole = saved.replace(/[\u00a0\u202f]/g, ' ');
  const [matched = '', frontMatter = ''] = /^---[ \t]*(\n[\w#"'][\s\S]*?\n)---[ \t]*(?:\n|$)/.exec(whole) ?? [];
  const text = matched.replace(/[^\n]/g, '') + whole.slice(matched.length);
  const tree = fromMarkdown(text, { extensions: [gfmTable()], mdastExtensions: [gfmTableFromMarkdown()] });
  return { text, blocks: tree.children, frontMatter };
}

export function lineOf(node: Nodes): number {
  return node.position?.start.line ?? 1;
}

/** The Markdown of a run of nodes, as written. */
export function sourceOf({ text }: Markdown, nodes: Nodes[]): string {
  return text.slice(nodes[0]?.position?.start.offset ?? 0, nodes.at(-1)?.position?.end.offset ?? 0);
}

/** A node's words without emphasis and link targets. Code keeps its backticks, which mark commands and paths. */
export function wordsOf(node: Nodes): string {
  if (node.type === 'inlineCode') return `\`${node.value}\``;
  if (node.type === 'break' || (node.type === 'html' && /^<br/i.test(node.value))) return '\n';
  if (node.type === 'html' && node.value.startsWith('<!--')) return '';
  if ('value' in node) return node.value;
  return 'children' in node ? node.children.map(wordsOf).join('') : '';
}

/** The blocks under a heading, up to the next one of its level or above. */
export function sectionOf({ blocks }: Markdown, heading: Heading): RootContent[] {
  const start = blocks.indexOf(heading) + 1;
  let end = start;
  for (let block = blocks[end]; block && (block.type !== 'heading' || block.depth > heading.depth); ) {
    block = blocks[++end];
  }
  return blocks.slice(start, end);
}

export function headingsOf({ blocks }: Markdown): Heading[] {
  return blocks.filter((block) => block.type === 'heading');
}
