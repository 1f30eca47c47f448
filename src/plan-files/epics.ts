import { basename, join } from 'node:path/posix';
import { InputError } from '../../schemas/errors.ts';
import { assembleDrafts, type PlacedDraft } from './assemble.ts';
import { isYes, keyOf, textAt, textsAt, unique } from './loose-fields.ts';
import { headingsOf, lineOf, type Markdown, parseMarkdown, sectionOf, sourceOf, wordsOf } from './markdown-tree.ts';
import type { Files, IssuesContent } from './reading.ts';
import { isFinished, priorityOf } from './status-words.ts';

const EPIC_ID = /\bEPIC[-_ ]?\d+/gi;

/** A folder of epics, or one epic file. */
export async function readEpics(path: string, files: Files): Promise<IssuesContent> {
  const names = (await files.kind(path)) === 'folder' ? await files.list(path) : null;
  const index = names?.find((name) => /^_?index\.md$/i.test(name));
  const arrows = index ? arrowsOf(await files.text(join(path, index))) : [];
  const paths = names
    ?.filter((name) => /^(?![._]|(?:index|readme)\.md$).*\.md$/i.test(name))
    .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))
    .map((name) => join(path, name));
  const entries: PlacedDraft[] = [];
  for (const file of paths ?? [path]) entries.push(await readEpic(file, await files.text(file), arrows));
  return assembleDrafts(path, entries, files.warn);
}

async function readEpic(path: string, text: string, arrows: string[][]): Promise<PlacedDraft> {
  if (!text.trim()) throw new InputError(`${path}:1: the epic is empty. Write it, or remove the file.`);
  const markdown = parseMarkdown(text);
  const front = markdown.frontMatter && (await import('./yaml.ts')).parseYaml(markdown.frontMatter, path).value;
  const [heading] = headingsOf(markdown);
  const words = heading ? wordsOf(heading) : '';
  const stem = basename(path).replace(/\.\w+$/, '');
  const id = epicIds(`${textAt(front, 'id', 'epic_id')} ${words} ${stem}`)[0] ?? (textAt(front, 'id') || stem);
  const stated = (name: string): string => textAt(front, name) || labelled(markdown, name);
  const priority = stated('priority');
  const isMvp = stated('mvp')
    ? isYes(stated('mvp').split(/\s/)[0])
    : /(?<![\w-]|post |non )(?:mvp|must)/i.test(priority);
  const status = stated('status') || 'open';
  const declared = declaredDependencies(markdown, front);
  const draft = {
    id,
    title: words.replace(/^EPIC[-_ ]?\d*\s*[:：–—-]\s*/i, '') || textAt(front, 'title') || stem,
    body: sourceOf(markdown, markdown.blocks.slice(markdown.blocks[0] === heading ? 1 : 0)).trimEnd(),
    status,
    // Generators write `status: complete` once the document is written, before any of the work.
    finished: isFinished(status) && !/^complete$/i.test(status),
    priority: priorityOf(priority || (isMvp ? 'mvp' : '')),
    labels: unique(['epic', ...(isMvp ? ['mvp'] : []), ...textsAt(front, 'labels', 'tags')]),
    depends_on: declared ?? arrows.flatMap(([from, to]) => (from && to === id ? [from] : [])),
    plan: null,
  };
  return { draft, place: `${path}:${heading ? lineOf(heading) : 1}` };
}

function epicIds(text: string): string[] {
  return (text.match(EPIC_ID) ?? []).map((id) => id.toUpperCase().replace(/^EPIC[_ ]?(?=\d)/, 'EPIC-'));
}

/** The value of a line such as `**Priority**: MUST` above the stories, which have such lines of their own. */
function labelled(markdown: Markdown, label: string): string {
  const stories = markdown.blocks.findIndex(
    (block) => block.type === 'heading' && /stor(?:y|ies)/i.test(wordsOf(block)) && block.depth > 1,
  );
  const head = sourceOf(markdown, markdown.blocks.slice(0, stories < 0 ? undefined : stories)).replaceAll('**', '');
  return new RegExp(`^[->| ]*${label} *[:：|] *([^|\\n]*)`, 'im').exec(head)?.[1]?.trim() ?? '';
}

/** Null when the epic does not speak of dependencies. Paths of documents among them name no epic, and drop out. */
function declaredDependencies(markdown: Markdown, front: unknown): string[] | null {
  const heading = headingsOf(markdown).find(
    (node) => node.depth <= 2 && /^[^\p{L}]*(?:dependencies|depends on|依赖(?:关系)?)$/iu.test(wordsOf(node)),
  );
  const section = heading ? sourceOf(markdown, sectionOf(markdown, heading)) : '';
  const line = labelled(markdown, 'dependencies') || labelled(markdown, 'depends on');
  const key = keyOf(front, 'dependencies') ?? keyOf(front, 'depends_on');
  if (!heading && !line && !key) return null;
  const texts = [line, ...neededLines(section), ...(key ? textsAt(front, key) : [])];
  return unique(texts.filter((text) => !/^\W*(?:none|无)/i.test(text)).flatMap(epicIds));
}

/** A dependencies section may also list what this epic blocks: those lines point the other way. */
function neededLines(section: string): string[] {
  let reversed = false;
  return section.split('\n').filter((line) => {
    const lead = line.split(/EPIC[-_ ]?\d/i, 1)[0] ?? '';
    const isReverse =
      /\b(?:blocks|blocking|enables|unblocks|(?:required|needed|used) by|downstream|dependents)\b|被依赖/i.test(lead);
    if (/^#|[:：]\**\s*$/.test(line) || /\b(?:depends on|requires|blocked by)\b/i.test(lead)) reversed = isReverse;
    return !reversed && !isReverse;
  });
}

/** The `A --> B` edges of the index's Mermaid graph. */
function arrowsOf(index: string): string[][] {
  return index.split('\n').flatMap((line) => {
    const ids = line.split('-->').map((side) => epicIds(side)[0] ?? '');
    return ids.slice(1).map((to, at) => [ids[at] ?? '', to]);
  });
}
