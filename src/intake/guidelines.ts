import { posix } from 'node:path';
import { parse } from 'yaml';
import { z } from 'zod';
import { parseMarkdown, spansOf, without } from './markdown.ts';

const FRONT_MATTER = /^---[ \t]*\n(?<yaml>[\s\S]*?)\n---[ \t]*(?:\n|$)/;
const IMPORT = /(?<!\S)@(?<path>(?:\\ |\S)+)/g;
const Scoped = z.object({
  paths: z.union([z.array(z.string()), z.string().transform((list) => list.split(/,(?![^{]*\})/))]),
});
const SkillHead = z
  .object({ description: z.string(), when_to_use: z.string(), 'disable-model-invocation': z.boolean() })
  .partial();

/** The files that a guideline imports with `@path` outside code, from the repository's root. None lies outside it. */
export function importsOf(path: string, text: string): string[] {
  const tree = parseMarkdown(text);
  const prose = tree ? without(text, spansOf(tree, ['code', 'inlineCode', 'html'])) : text;
  return [...prose.matchAll(IMPORT)]
    .map(({ groups }) => (groups?.path ?? '').replaceAll('\\ ', ' ').replace(/#.*|[.,;:!?)]+$/, ''))
    .filter((named) => !/^[/~]/.test(named))
    .map((named) => posix.join(posix.dirname(path), named))
    .filter((imported) => !imported.startsWith('../'));
}

function frontMatter(text: string): unknown {
  try {
    return parse(FRONT_MATTER.exec(text)?.groups?.yaml ?? '');
  } catch {
    return null;
  }
}

/** What a skill is for; null for one that only a person may start. Claude Code too falls back on the first paragraph. */
export function purposeOf(skill: string): string | null {
  const head = SkillHead.safeParse(frontMatter(skill)).data;
  if (head?.['disable-model-invocation']) return null;
  // A description with a colon in it is no YAML, and Claude Code takes it all the same.
  const written = head?.description ?? /^description: *(.+)/m.exec(FRONT_MATTER.exec(skill)?.[0] ?? '')?.[1];
  return [written ?? skill.replace(FRONT_MATTER, '').trim().split('\n\n')[0], head?.when_to_use].join(' ').trim();
}

/** The globs to which a rule's front matter limits it; null for a rule that always holds. */
export function scopeOf(text: string): string[] | null {
  return Scoped.safeParse(frontMatter(text)).data?.paths.map((glob) => glob.trim()) ?? null;
}
