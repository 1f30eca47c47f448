import { posix } from 'node:path';
import { InputError } from '../../../schemas/errors.ts';
import type { PromptContext } from '../../claude/prompts/prompt-context.ts';
import { matching } from '../../domain/path-matcher.ts';
import { pathsOverlap } from '../../domain/paths.ts';
import type { Mirror } from '../../git/mirror.ts';
import { decodeText } from '../../intake/decode.ts';
import { importsOf, scopeOf } from '../../intake/guidelines.ts';

const FILE_BYTES = 256 * 1024;
const TOTAL_CHARS = 300_000;
const MOST_FILES = 60;
const IMPORT_DEPTH = 5;
const isClaudesOwn = matching(['.claude/CLAUDE.md', '.claude/rules/**/*.md']);

/** Null for a file past the limit, or a link that leads out of the repository. */
export async function readGuideline(mirror: Mirror, commit: string, path: string): Promise<string | null> {
  let bytes: Buffer | null = null;
  try {
    bytes = await mirror.readFile(commit, path, FILE_BYTES);
    return bytes && decodeText(bytes, path);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // Advice with a few wrong letters serves the agent better than none.
    return bytes?.toString('latin1') ?? null;
  }
}

/**
 * What Claude Code itself would load from the commit: the named files, their namesakes in the folders that the work
 * reaches, the rules, and what any of them imports. Without `reach`, as for a planner, the work may go anywhere.
 */
export async function loadGuidelines(
  mirror: Mirror,
  commit: string,
  globs: string[],
  reach: string[] | null,
): Promise<PromptContext['guidelines']> {
  const files = new Set((await mirror.listFiles(commit)).map(({ path }) => path));
  const isReached = (place: string): boolean => reach?.some((path) => pathsOverlap(path, place)) ?? true;
  const isNamed = matching(globs);
  const isNamesake = (path: string): boolean =>
    /^(CLAUDE|AGENTS)\.md$/.test(posix.basename(path)) &&
    globs.includes(posix.basename(path)) &&
    isReached(`${posix.dirname(path)}/`);
  const depthOf = (path: string): number => path.split('/').length;
  const wanted = [
    ...[...files].filter(isNamed),
    ...[...files].filter((path) => globs.includes('CLAUDE.md') && isClaudesOwn(path)),
    ...[...files].filter(isNamesake).sort((a, b) => depthOf(a) - depthOf(b)),
  ];

  const guidelines: PromptContext['guidelines'] = [];
  const seen = new Set<string>();
  let room = TOTAL_CHARS;
  const load = async (path: string, depth: number): Promise<void> => {
    if (seen.has(path) || !files.has(path) || guidelines.length === MOST_FILES) return;
    seen.add(path);
    const text = await readGuideline(mirror, commit, path);
    // One is often a link to the other.
    if (text === null || guidelines.some((known) => known.text === text)) return;
    if (isClaudesOwn(path) && scopeOf(text)?.some(isReached) === false) return;
    const fits = text.length <= room;
    room -= fits ? text.length : 0;
    guidelines.push({ path, text: fits ? text : 'There is no room for this file here. Read it in your checkout.' });
    if (depth < IMPORT_DEPTH) for (const imported of importsOf(path, text)) await load(imported, depth + 1);
  };
  for (const path of wanted) await load(path, 0);
  return guidelines;
}
