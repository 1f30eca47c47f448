import { posix } from 'node:path';
import { InputError } from '../../schemas/errors.ts';
import type { Mirror } from '../git/mirror.ts';
import type { FileSource } from '../plan-files/read-plan-file.ts';

function normalise(path: string): string {
  return posix.normalize(`/${path.replaceAll('\\', '/')}`).replace(/^\/|\/$/g, '');
}

/** Lets the plan file readers see one commit as a folder. */
export async function treeSource(mirror: Mirror, commit: string): Promise<FileSource> {
  const files = new Set((await mirror.listFiles(commit)).map((file) => file.path));
  const below = (folder: string): string[] => {
    const prefix = folder === '' ? '' : `${folder}/`;
    return [...files].filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length));
  };
  return {
    async kind(path) {
      if (files.has(normalise(path))) return 'file';
      return below(normalise(path)).length > 0 ? 'folder' : null;
    },
    async list(folder) {
      return [...new Set(below(normalise(folder)).map((path) => path.replace(/\/.*/s, '')))];
    },
    async read(path, maxBytes) {
      const bytes = await mirror.readFile(commit, normalise(path), maxBytes);
      if (!bytes) throw new InputError(`${path} is not a file in the repository. Commit it, or correct the path.`);
      return bytes;
    },
  };
}
