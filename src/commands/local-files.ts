import { mkdir, readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { hasCode, InputError, messageOf } from '../../schemas/errors.ts';
import type { FileSource } from '../plan-files/reading.ts';
import type { ExportedFile } from '../plan-files/write.ts';
import { jsonText } from '../render/layout.ts';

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

/** For standard output. A folder of files is printed as one JSON list. */
export function exportedText(files: ExportedFile[]): string {
  const isFolder = files.some(({ path }) => path.includes('/'));
  return isFolder ? jsonText(files.map(({ text }) => JSON.parse(text))) : (files[0]?.text ?? '');
}

export async function saveFiles(files: ExportedFile[], folder: string): Promise<void> {
  const fresh = await missingFiles(files, folder);
  try {
    for (const { path, text } of fresh) {
      await mkdir(dirname(join(folder, path)), { recursive: true });
      await writeFile(join(folder, path), text, { flag: 'wx' });
    }
  } catch (cause) {
    throw new InputError(`${folder} cannot be written to (${messageOf(cause)}). Give --out another folder.`, { cause });
  }
}

/** Refuses before anything is written: no file is overwritten, and no two plans mix in one `.task` folder. */
async function missingFiles(files: ExportedFile[], folder: string): Promise<ExportedFile[]> {
  const inTheWay = (path: string): InputError =>
    new InputError(`${join(folder, path)} is in the way. Remove it, or give --out an empty folder.`);
  if (files.some(({ path }) => path.startsWith('.task/'))) {
    const present = await readdir(join(folder, '.task')).catch(() => []);
    const stray = present.find((name) => /\.json$/i.test(name) && !files.some(({ path }) => path === `.task/${name}`));
    if (stray) throw inTheWay(`.task/${stray}`);
  }
  const missing: ExportedFile[] = [];
  for (const file of files) {
    const present = await readFile(join(folder, file.path), 'utf8').catch(() => null);
    if (present === null) missing.push(file);
    else if (present !== file.text) throw inTheWay(file.path);
  }
  return missing;
}
