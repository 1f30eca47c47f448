import { posix } from 'node:path';
import GithubSlugger from 'github-slugger';
import { fromMarkdown } from 'mdast-util-from-markdown';
import { toString as textOf } from 'mdast-util-to-string';
import { visit } from 'unist-util-visit';
import { isTooIntricate } from '../../intake/markdown.ts';
import { isMarkdown, type Tree } from './commit-tree.ts';

/** Past this many, matching brackets and emphasis would stall the process. */
const MOST_MARKS = 8000;
const FRONT_MATTER = /^---\n[\s\S]*?\n---(?=\n|$)/;
const CODE_ENDINGS =
  'c|cc|cpp|cs|dart|exs?|go|h|hpp|java|[cm]?[jt]s|[jt]sx|kt|lua|php|py|rb|rs|scala|sh|svelte|swift|vue';
export const SOURCE_FILE = new RegExp(`[^/.]\\.(?:${CODE_ENDINGS})$`);
const ANY_FILE = new RegExp(`[^/.]\\.(?:${CODE_ENDINGS}|css|html|ini|json|mdx?|proto|sql|toml|txt|xml|ya?ml)$`);
const CITATION = /^(?:\.\/)?(?<path>[\p{L}\p{N}_.][\p{L}\p{N}_.@+[\]/-]*)(?::(?<from>\d+)(?:[-–](?<to>\d+)|:\d+)?)?$/u;
/** Built or installed, a placeholder, or a product or a chain of properties that ends like a file's name. */
const NOT_COMMITTED =
  /^(?:node_modules|dist|build|out|target|coverage|\.git|\.?venv|path\/to)(?:\/|$)|\.\.\.|^(?:[A-Z]\w*|node|next|vue)\.js$|^(?:\w\.)+\w$/;
const HOST = /^[\w-]+(?:\.[\w-]+)+\//;
const GITHUB_TAB = /^(?:\.\.\/)+(?:issues|pulls?|releases|wiki|actions|discussions|security)\b/;

interface Mention {
  text: string;
  line: number;
}

/** What a Markdown page offers to links, and what it points at. Code blocks hold examples, and count for neither. */
interface Page {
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

/** A link or a cited path that points into the repository. */
interface Reference extends Mention {
  /** The files or the folder that it may mean; none when it is broken. */
  targets: string[];
  anchor: string;
  lastLine: number | null;
}

/** Finds files and folders by the ways in which people write them. */
export class Places {
  readonly #all = new Set(['.']);
  readonly #byName = new Map<string, string[]>();

  constructor(files: Iterable<string>) {
    for (const file of files) {
      for (let path = file; !this.#all.has(path); path = posix.dirname(path)) {
        this.#all.add(path);
        const name = posix.basename(path);
        if (!this.#byName.get(name)?.push(path)) this.#byName.set(name, [path]);
      }
    }
  }

  has(path: string): boolean {
    return this.#all.has(path);
  }

  endingIn(path: string): string[] {
    return this.#byName.get(posix.basename(path))?.filter((other) => other.endsWith(`/${path}`)) ?? [];
  }
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function joined(folder: string, path: string): string {
  return posix.join(folder, path).replace(/\/$/, '');
}

function linkOf(mention: Mention, from: string, places: Places): Reference | null {
  if (/^(?:[a-z][a-z\d+.-]*:|\/\/|#?$)|\{\{/i.test(mention.text)) return null;
  const [address = '', anchor = ''] = mention.text.split('#');
  const typed = decoded(address.replace(/\?.*/s, ''));
  const path = typed === '' ? from : joined(typed.startsWith('/') ? '.' : posix.dirname(from), typed);
  if (GITHUB_TAB.test(path)) return null;
  // Site generators link to a page without its ending, or with that of the built one.
  // Their root may also be any folder above the page.
  const folders = from.split('/').map((_, depth, names) => names.slice(0, depth).join('/'));
  const target = (typed.startsWith('/') ? folders.map((root) => joined(root || '.', typed)) : [path])
    .flatMap((each) => [each, `${each.replace(/\.html$/, '')}.md`])
    .find((each) => places.has(each));
  const lines = /^L(\d+)(?:-L(\d+))?$/.exec(anchor);
  const lastLine = lines ? Number(lines[2] ?? lines[1]) : null;
  return { ...mention, targets: target ? [target] : [], anchor: lines ? '' : decoded(anchor), lastLine };
}

function citationOf(mention: Mention, from: string, places: Places): Reference | null {
  const { path: typed, from: first, to } = CITATION.exec(mention.text)?.groups ?? {};
  if (!typed) return null;
  const path = typed.replace(/\/$/, '');
  const exact = [path, joined(posix.dirname(from), path)].find((each) => places.has(each));
  const targets = exact ? [exact] : places.endingIn(path);
  const nested = typed.includes('/');
  const isPath = nested
    ? places.has(path.replace(/\/.*/, '')) || (ANY_FILE.test(path) && !HOST.test(path))
    : (first ? ANY_FILE : SOURCE_FILE).test(path);
  const counts = targets.length > 0 ? nested || path.includes('.') || first : isPath && !NOT_COMMITTED.test(path);
  return counts ? { ...mention, targets, anchor: '', lastLine: first ? Number(to ?? first) : null } : null;
}

function linksOf(page: Page, from: string, places: Places): Reference[] {
  return page.links.flatMap((link) => linkOf(link, from, places) ?? []);
}

/** Those of `paths`, written yet or not, to which the page has no link. */
export function unlinked(page: Page, from: string, paths: string[], tree: Tree): string[] {
  const linked = linksOf(page, from, new Places([...tree.files.keys(), ...paths])).flatMap(({ targets }) => targets);
  return paths.filter((path) => !linked.includes(path));
}

export function referencesOf(page: Page, from: string, places: Places): Reference[] {
  return [...linksOf(page, from, places), ...page.codeSpans.flatMap((span) => citationOf(span, from, places) ?? [])];
}

async function whyBroken({ targets, anchor, lastLine }: Reference, tree: Tree): Promise<string | null> {
  const [target] = targets;
  if (target === undefined) return 'does not exist';
  if (lastLine !== null) {
    const texts = await Promise.all(targets.map((path) => tree.read(path)));
    const length = Math.max(...texts.map((text) => text?.replace(/\n$/, '').split('\n').length ?? Infinity));
    return lastLine >= 1 && lastLine <= length ? null : `is not a line of ${target}, which has ${length}`;
  }
  if (anchor === '' || anchor === 'top' || !isMarkdown(target)) return null;
  const page = readPage((await tree.read(target)) ?? '');
  return !page || page.anchors.has(anchor.toLowerCase()) ? null : `names no heading of ${target}`;
}

/** A sentence for each reference of the page that leads nowhere. Those to `unwritten` pages are not judged yet. */
export async function brokenReferences(page: Page, path: string, tree: Tree, unwritten: string[]): Promise<string[]> {
  const errors: string[] = [];
  for (const reference of referencesOf(page, path, new Places([...tree.files.keys(), ...unwritten]))) {
    if (reference.targets.some((target) => unwritten.includes(target))) continue;
    const why = await whyBroken(reference, tree);
    if (why) errors.push(`${path}:${reference.line}: \`${reference.text}\` ${why}`);
  }
  return errors;
}
