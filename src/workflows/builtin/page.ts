import GithubSlugger from 'github-slugger';
import { fromMarkdown } from 'mdast-util-from-markdown';
import { toString as textOf } from 'mdast-util-to-string';
import { visit } from 'unist-util-visit';
import { isTooIntricate } from '../../intake/markdown.ts';

/** Past this many, matching brackets and emphasis would stall the process. */
const MOST_MARKS = 8000;
const FRONT_MATTER = /^---\n[\s\S]*?\n---(?=\n|$)/;

export interface Mention {
  text: string;
  line: number;
}

/** What a Markdown page offers to links, and what it points at. Code blocks hold examples, and count for neither. */
export interface Page {
  headings: string[];
  anchors: Set<string>;
  links: Mention[];
  codeSpans: Mention[];
}

function attributeValues(html: string, names: string): string[] {
  const pattern = new RegExp(`\\s(?:${names})=(?:"([^"]*)"|'([^']*)'|([^\\s>]+))`, 'gi');
  return html.startsWith('<!--') ? [] : [...html.matchAll(pattern)].map((match) => match.slice(1).join(''));
}

/** Null for a page that is too intricate to parse. */
export function readPage(text: string): Page | null {
  if (isTooIntricate(text) || (text.match(/[[\]*]|\b_|_\b/g)?.length ?? 0) > MOST_MARKS) return null;
  const page: Page = { headings: [], anchors: new Set(), links: [], codeSpans: [] };
  const slugger = new GithubSlugger();
  visit(fromMarkdown(text.replace(FRONT_MATTER, (matter) => matter.replace(/.+/g, ''))), (node) => {
    const line = node.position?.start.line ?? 0;
    if (node.type === 'heading') {
      const heading = textOf(node, { includeHtml: false, includeImageAlt: false });
      page.headings.push(heading);
      page.anchors.add(slugger.slug(heading));
    } else if (node.type === 'html') {
      for (const id of attributeValues(node.value, 'id|name')) page.anchors.add(id.toLowerCase());
      for (const url of attributeValues(node.value, 'href|src')) page.links.push({ text: url, line });
    } else if (node.type === 'inlineCode') {
      page.codeSpans.push({ text: node.value, line });
    } else if ('url' in node && !(node.type === 'definition' && node.identifier.startsWith('^'))) {
      page.links.push({ text: node.url, line });
    }
  });
  return page;
}

function headingKey(heading: string): string {
  const unnumbered = heading.replace(/^[#\s]*(?:\d+[.)](?:\d+\.?)*\s+)?/, '');
  return unnumbered.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** Numbering, letter case and punctuation may differ. */
export function missingSections(page: Page, sections: string[]): string[] {
  const present = new Set(page.headings.map(headingKey));
  return sections.filter((section) => !present.has(headingKey(section)));
}
