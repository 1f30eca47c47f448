import { posix } from 'node:path';
import { parse } from 'yaml';
import { z } from 'zod';
import { parseMarkdown, spansOf, without } from './markdown.ts';

const FRONT_MATTER = /^---\n(?<yaml>[\s\S]*?)\n---(?:\n|$)/;
const IMPORT = /(?<!\S)@(?<path>(?:\\ |\S)+)/g;
const Scoped = z.object({
  paths: z.union([z.array(z.string()), z.string().transform((list) => list.split(/,(?![^{]*\})/))]),
});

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

/** The globs to which a rule's front matter limits it; null for a rule that always holds. */
export function scopeOf(text: string): string[] | null {
  const yaml = FRONT_MATTER.exec(text)?.groups?.yaml;
  try {
    return (yaml && Scoped.safeParse(parse(yaml)).data?.paths.map((glob) => glob.trim())) || null;
  } catch {
    return null;
  }
}
