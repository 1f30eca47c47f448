import { InputError } from '../../../schemas/errors.ts';
import type { Mirror } from '../../git/mirror.ts';
import { decodeText } from '../../intake/decode.ts';
import type { Tree } from '../../workflows/builtin/tree.ts';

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

export async function treeAt(mirror: Mirror, commit: string): Promise<Tree> {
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
