import { posix } from 'node:path';
import { InputError } from '../../../schemas/errors.ts';
import { cleanPath } from '../../domain/paths.ts';
import type { Mirror } from '../../git/mirror.ts';
import { decodeText } from '../../intake/decode.ts';

/** One commit, as the built-in workflows see it. */
export interface Tree {
  /** The size of each file by its path. Symlinks and submodules have the size null. */
  files: ReadonlyMap<string, number | null>;
  /** With LF line ends. Null for what is missing, binary or too large. */
  read(path: string): Promise<string | null>;
  /** The files that hold the text as a whole word. */
  mentioning(word: string): Promise<string[]>;
}

const TEXT_BYTES = 1024 * 1024;

async function readText(mirror: Mirror, commit: string, path: string): Promise<string | null> {
  let bytes: Buffer | null = null;
  try {
    bytes = await mirror.readFile(commit, path, TEXT_BYTES);
    return bytes && decodeText(bytes, path);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // Names and line numbers survive an encoding that cannot be told.
    return bytes && !bytes.includes(0) ? bytes.toString('latin1').replace(/\r\n?/g, '\n') : null;
  }
}

export async function readTree(mirror: Mirror, commit: string): Promise<Tree> {
  const listed = await mirror.listFiles(commit);
  const texts = new Map<string, Promise<string | null>>();
  return {
    files: new Map(listed.map(({ path, mode, size }) => [path, mode.startsWith('100') ? size : null])),
    read(path) {
      const text = texts.get(path) ?? readText(mirror, commit, path);
      texts.set(path, text);
      return text;
    },
    mentioning: (word) => mirror.filesWithWord(commit, word),
  };
}

export function isMarkdown(path: string): boolean {
  return /\.(?:md|mdx|markdown)$/i.test(path);
}

export function isDocumentation(path: string): boolean {
  return isMarkdown(path) || /\.(?:rst|adoc)$|(?:^|\/)docs?\/.*\.(?:png|jpe?g|gif|svg|webp|mmd)$/i.test(path);
}

export function isArtefact(path: string): boolean {
  return path.startsWith('.workflow/');
}

/** The root, which is the empty string, holds everything. */
export function isWithin(path: string, place: string): boolean {
  return place === '' || path === place || path.startsWith(`${place}/`);
}

/** A path as git spells it, or null when it leads out of the repository's files. */
export function repositoryPath(typed: string): string | null {
  const slashed = typed.trim().replaceAll('\\', '/');
  const path = cleanPath(slashed);
  const names = path.toLowerCase().split('/');
  return /^(?:\/|~\/|[a-z]:\/)/i.test(slashed) || names[0] === '..' || names.includes('.git') ? null : path;
}

export function stemOf(path: string): string {
  return posix.parse(path).name;
}

/** Code without the differences that reformatting makes. */
export function squeezed(text: string): string {
  return text.replace(/\s+/g, '');
}

/** The file or folder of the tree that the text names, or null. A leading slash stands for the root. */
export function placeIn({ files }: Tree, typed: string): string | null {
  const place = repositoryPath(typed.replace(/^\/+/, ''));
  return place !== null && [...files.keys()].some((path) => isWithin(path, place)) ? place : null;
}

/** The files that mention a name, other than its `own` and the artefacts. */
export async function findUsers(tree: Tree, name: string, own: string): Promise<string[]> {
  return (await tree.mentioning(name)).filter((path) => path !== own && !isArtefact(path));
}
