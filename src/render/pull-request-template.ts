import type { RootContent } from 'mdast';
import { parseMarkdown, type Span } from '../intake/markdown.ts';

/** What a template's section asks for. `summary` takes whatever has no section of its own. */
export type Topic = 'summary' | 'issue' | 'why' | 'changes' | 'testing' | 'notes';

/** Only a person can answer these, whatever else their headings say. */
const FOR_PEOPLE =
  /\b(?:check ?list|types?|kinds?|breaking|change ?log|release notes?|screenshots?|user.facing|docs|documentation)\b/i;
/** The first that matches a heading decides. */
const HEADINGS: [Topic, RegExp][] = [
  ['testing', /\b(?:test(?:s|ed|ing)?|verif(?:y|ied|ication)|validat(?:ed?|ion)|qa)\b/i],
  ['summary', /\b(?:summary|description|overview|what(?! (?:issues?|tickets?)\b))\b/i],
  ['issue', /\b(?:issues?|tickets?|fixes|closes|resolves)\b/i],
  ['why', /\b(?:why|motivation|problem|rationale|purpose|background|(?<!(?:additional|other) )context)\b/i],
  ['changes', /\b(?:changes?|changed|solution|implementation|approach|how)\b/i],
  ['notes', /\b(?:notes?|reviewers?|caveats?|risks?|limitations?|additional|anything else)\b/i],
];
/** Many templates have a bold line in place of a heading. */
const BOLD_LINE = /^(\*\*|__)[^\n]+\1:?[ \t]*(?=\n|$)/;
/** A line that waits for an issue's number, such as `Fixes # (issue)`. */
const ISSUE_BLANK =
  /^(?:fix(?:es)?|closes?|resolves?):?[ \t\u200B]*#[ \t]*(?:[\w-]*|\([^\n]*\)|<[^\n]*>|\[[^\n]*\])\.?$/i;

function spanOf({ position }: RootContent): Span {
  return { start: position?.start.offset ?? 0, end: position?.end.offset ?? 0 };
}

/** Where each topic goes: an empty span after its heading, or the blank that it replaces. */
export function findPlaces(template: string): Map<Topic, Span> {
  const blocks = parseMarkdown(template)?.children ?? [];
  const places = new Map<Topic, Span>();
  for (const [index, node] of blocks.entries()) {
    const { start, end } = spanOf(node);
    const text = template.slice(start, end);
    const next = blocks[index + 1];
    if (node.type === 'paragraph' && ISSUE_BLANK.test(text)) places.set('issue', { start, end });
    // A heading that only holds deeper ones is the template's title.
    if (node.type === 'heading' && next?.type === 'heading' && next.depth > node.depth) continue;
    const heading = node.type === 'heading' ? text : node.type === 'paragraph' && BOLD_LINE.exec(text)?.[0];
    if (!heading || FOR_PEOPLE.test(heading)) continue;
    const topic = HEADINGS.find(
      ([each, words]) => words.test(heading) && (each !== 'summary' || !places.has(each)),
    )?.[0];
    if (topic && !places.has(topic)) places.set(topic, { start: start + heading.length, end: start + heading.length });
  }
  const changes = places.get('changes');
  if (changes && !places.has('summary')) places.set('summary', changes).delete('changes');
  return places;
}
