import { posix } from 'node:path';
import { InputError } from '../../../schemas/errors.ts';
import type { PromptContext } from '../../claude/prompts/prompt-context.ts';
import { matching } from '../../domain/path-matcher.ts';
import { pathsOverlap } from '../../domain/paths.ts';
import type { Mirror } from '../../git/mirror.ts';
import { decodeText } from '../../intake/decode.ts';
import { importsOf, scopeOf } from '../../intake/guidelines.ts';
import { loadLinkedFiles } from './load-linked-files.ts';

const FILE_BYTES = 256 * 1024;
const TOTAL_CHARS = 300_000;
const MOST_FILES = 60;
const MOST_NAMED = 200;
const IMPORT_DEPTH = 5;
/** `folder` is the one that it holds for: the root, or a project below it. */
const CLAUDES_OWN = /^(?<folder>(?:.*\/)?)\.claude\/(?:CLAUDE\.md|rules\/.*\.md)$/s;
const NO_ROOM = 'There is no room for this file here. Read it in your checkout.';

/** Null for a link that leads out of the repository. */
export async function readGuideline(mirror: Mirror, commit: string, path: string): Promise<string | null> {
  let bytes: Buffer | null = null;
  try {
    bytes = await mirror.readFile(commit, path, FILE_BYTES);
    return bytes && decodeText(bytes, path);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // Advice with a few wrong letters serves the agent better than none.
    return bytes?.toString('latin1') ?? NO_ROOM;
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
  const files = await loadLinkedFiles(mirror, commit);
  const paths = [...files.keys()];
  const isReached = (place: string): boolean => reach?.some((path) => pathsOverlap(path, place)) ?? true;
  const isNamed = matching(globs);
  const isNamesake = (path: string): boolean =>
    /^(CLAUDE|AGENTS)\.md$/.test(posix.basename(path)) &&
    globs.includes(posix.basename(path)) &&
    isReached(`${posix.dirname(path)}/`);
  const folderOf = (path: string): string | undefined => CLAUDES_OWN.exec(path)?.groups?.folder;
  const ownIn = (isChosen: (folder: string) => boolean): string[] =>
    paths.filter((path) => {
      const folder = globs.includes('CLAUDE.md') ? folderOf(path) : undefined;
      return folder !== undefined && isChosen(folder);
    });
  const depthOf = (path: string): number => path.split('/').length;
  const nested = [...paths.filter(isNamesake), ...ownIn((folder) => folder !== '' && isReached(folder))];
  const wanted = [
    ...paths.filter(isNamed),
    ...ownIn((folder) => folder === ''),
    ...nested.sort((a, b) => depthOf(a) - depthOf(b)),
  ];

  const guidelines: PromptContext['guidelines'] = [];
  const seen = new Set<string>();
  const leftOut: string[] = [];
  let room = TOTAL_CHARS;
  const load = async (path: string, depth: number): Promise<void> => {
    const real = files.get(path);
    if (real === undefined || seen.has(real)) return;
    seen.add(real);
    if (guidelines.length === MOST_FILES) return void leftOut.push(path);
    const text = await readGuideline(mirror, commit, real);
    // One is often a copy of the other.
    if (text === null || (text !== NO_ROOM && guidelines.some((known) => known.text === text))) return;
    const folder = folderOf(path);
    if (folder !== undefined && scopeOf(text)?.some((glob) => isReached(folder + glob)) === false) return;
    const fits = text.length <= room;
    room -= fits ? text.length : 0;
    guidelines.push({ path, text: fits ? text : NO_ROOM });
    // A linked file's imports may be written from either of its places.
    const imports = depth < IMPORT_DEPTH ? [...new Set([path, real])].flatMap((place) => importsOf(place, text)) : [];
    for (const imported of imports) await load(imported, depth + 1);
  };
  for (const path of wanted) await load(path, 0);
  if (leftOut.length === 0) return guidelines;
  const text = `There is no room for these. Read those that bear on your work:\n${leftOut.slice(0, MOST_NAMED).join('\n')}`;
  return [...guidelines, { path: 'Further guidelines', text }];
}
