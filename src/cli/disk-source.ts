import { readdir, readFile, stat } from 'node:fs/promises';
import { hasCode, InputError, messageOf } from '../../schemas/errors.ts';
import type { FileSource } from '../plan-files/reading.ts';

/** Plan files on this machine. Relative paths start at the working directory. */
export function diskSource(): FileSource {
  return {
    async kind(path) {
      try {
        return (await stat(path)).isDirectory() ? 'folder' : 'file';
      } catch (error) {
        return hasCode(error, 'ENOENT') || hasCode(error, 'ENOTDIR') ? null : refuse(path, error);
      }
    },
    list: (folder) => readdir(folder).catch((error) => refuse(folder, error)),
    async read(path, maxBytes) {
      const stats = await stat(path).catch((error) => refuse(path, error));
      // A pipe or a device may never end.
      if (!stats.isFile())
        throw new InputError(`${path} is not a regular file. Save the plan to a file and name that.`);
      if (stats.size > maxBytes) {
        throw new InputError(`${path} is over the limit of ${maxBytes / 2 ** 20} MB for a plan. Split it.`);
      }
      return readFile(path).catch((error) => refuse(path, error));
    },
  };
}

function refuse(path: string, cause: unknown): never {
  throw new InputError(`${path} cannot be read (${messageOf(cause)}). Check the path and its permissions.`, { cause });
}
